import { calibrate, type Calibration, logLikelihood, sampleOf } from './calibration.js';
import { type Candidate, crossFit, type Models, type Setting } from './folds.js';
import { priorsFor } from './priors.js';

/** A candidate, fitted, cross-validated and calibrated. */
export interface Trial extends Models {
  /** Held out. */
  readonly logits: Float32Array;
  readonly calibration: Calibration;
  /** The log-likelihood of the held-out labels, less that under the classes' shares alone. 0 is no skill. */
  readonly gain: number;
  /** How many labels that is over. */
  readonly scored: number;
}

export async function tryCandidate(setting: Setting, candidate: Candidate, from?: Models): Promise<Trial> {
  const fitted = await crossFit(setting, candidate, from);
  const nodes = sampleOf(setting.labels, setting.lots);
  return {
    ...fitted,
    ...score(setting, fitted.model, fitted.logits, nodes),
    scored: Math.max(1, nodes.length),
  };
}

/** Unlike the share of labels matched, the likelihood moves smoothly, and a wrong label costs it a bounded amount. */
export function score(
  setting: Setting,
  candidate: Candidate,
  logits: Float32Array,
  nodes: Int32Array,
): Pick<Trial, 'calibration' | 'gain'> {
  const { labels } = setting;
  const calibration = calibrate(logits, labels, nodes, priorsFor(setting, candidate, logits, nodes));
  const counts = new Float64Array(labels.classes);
  for (const node of nodes) counts[labels.given[node]]++;
  const guessing = counts.reduce((sum, count) => sum + (count && count * Math.log(count / nodes.length)), 0);
  return { calibration, gain: logLikelihood(calibration, logits, labels, nodes) - guessing };
}
