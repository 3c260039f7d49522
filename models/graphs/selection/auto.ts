// The search behind `auto`. It starts from what usually wins, and leaves that only on evidence.
import { InputError } from '../../../records/errors.js';
import { labelledNodes } from '../graph.js';
import type { Options } from '../method.js';
import { encodingOf } from '../methods/diffusion/design.js';
import { defaults, WEIGHTINGS } from '../methods/diffusion/options.js';
import { sampleOf } from './calibration.js';
import { type Candidate, foldCount, logitsOf, type Setting, trainFold, withoutFold } from './folds.js';
import { smooths } from './priors.js';
import { score, type Trial, tryCandidate } from './trial.js';

/** By how much a challenger must raise the log-likelihood: prior odds of 20 to 1 against it. */
const MARGIN = 3;
const RIDGE_STEP = 4;
const MAX_RIDGE_STEPS = 4;
/** Below this estimate of the noise, labels count as clean. */
const CLEAN = 0.1;
/** With fewer labels, a fold cannot show that a network is better; or, up to the second, better than a sound model. */
const FEWEST_FOR_NETWORKS = [60, 300];

/** Other ways to use the edges than the default's. */
const SHAPES: readonly Options[] = [{ teleport: 1 }, { own: 0.5, teleport: 0, steps: 1 }, { own: 0.5 }];

/** What one candidate scored. */
export interface Finding extends Candidate {
  /** The gain in log-likelihood over guessing, for each held-out label. */
  readonly skill: number;
  /** Set if it was dropped after one fold, which is then all that `skill` covers. */
  readonly dropped?: boolean;
  /** Why the method would not take the problem, such as its size. */
  readonly refused?: string;
}

export async function choose(setting: Setting): Promise<{ best: Trial; findings: Finding[] }> {
  const { graph, labels } = setting;
  const findings: Finding[] = [];
  const attempt = async (candidate: Candidate, noise?: number): Promise<Trial> => {
    const trial = await tryCandidate({ ...setting, noise }, candidate);
    findings.push({ ...candidate, skill: trial.gain / trial.scored });
    return trial;
  };
  const vary = (from: Trial, change: Options): Promise<Trial> =>
    attempt({ method: 'diffusion', options: { ...from.model.options, ...change } });
  const better = (holder: Trial, challenger: Trial, margin: number): Trial =>
    challenger.gain > holder.gain + margin ? challenger : holder;

  const usual = await attempt({ method: 'diffusion', options: defaults });
  let rival: Trial | undefined;
  // Without features, a node's own channel knows nothing of a held-out node.
  for (const shape of graph.bare ? [SHAPES[1], { teleport: 0.3 }] : SHAPES) {
    const trial = await vary(usual, shape);
    rival = better(rival ?? trial, trial, 1);
  }
  let best = better(usual, rival ?? usual, MARGIN);

  // The default ridge is set for wrong labels. Where a model with skill finds few, a lighter one is the favourite.
  const clean = best.calibration.noise < CLEAN && best.gain > MARGIN;
  for (const factor of [1 / RIDGE_STEP, RIDGE_STEP]) {
    const start = best;
    for (let step = 0, last; step < MAX_RIDGE_STEPS && best !== last; step++) {
      last = best;
      const margin = clean && factor < 1 && step === 0 ? -MARGIN : 1;
      best = better(best, await vary(best, { ridge: Number(best.model.options.ridge) * factor }), margin);
    }
    if (best !== start) break;
  }
  if (!graph.bare) {
    const tried = encodingOf(graph, defaults).unit ? 'words' : 'plain';
    // Favouring rare words is known to help only once they are spread. Otherwise no weighting is the favourite.
    const [others, margin] = smooths(best.model) ? [['words', 'plain'], MARGIN] : [WEIGHTINGS, 0];
    for (const weighting of others)
      if (weighting !== tried) best = better(best, await vary(best, { weighting }), margin);
  }
  // Where edges join like with like, self-training nearly always helps, so it has the benefit of the doubt.
  best = better(best, await vary(best, { rounds: 2 }), smooths(best.model) ? -MARGIN : MARGIN);

  const sound = smooths(best.model) && best.gain > MARGIN;
  if (labelledNodes(labels.given).length < FEWEST_FOR_NETWORKS[Number(sound)]) return { best, findings };
  for (const network of networks(best)) {
    try {
      const { skill, behind } = await firstFold(setting, network, best);
      if (behind) findings.push({ ...network, skill, dropped: true });
      else best = better(best, await attempt(network, best.calibration.noise), 2 * MARGIN);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      findings.push({ ...network, skill: 0, refused: error.reason });
    }
  }
  return { best, findings };
}

/** Narrower and shorter than the defaults, as each is trained up to five times. */
function networks({ calibration, model }: Trial): Candidate[] {
  const unitRows = model.weights.unit.values[0] > 0;
  const noise = Math.min(0.3, Math.round(calibration.noise * 20) / 20);
  return [
    { method: 'gcn', options: { width: 32, epochs: 60, rate: 0.03 } },
    {
      method: 'gbpn',
      options: { width: 16, epochs: 40, rounds: 3, dropout: unitRows ? 0.5 : 0.1, unitRows, noise },
    },
  ];
}

/** A quarter of a full trial's cost shows whether a network stands a chance. */
async function firstFold(
  setting: Setting,
  network: Candidate,
  leader: Trial,
): Promise<{ skill: number; behind: boolean }> {
  const rest = withoutFold(setting, 0, foldCount(network.method, setting.labels));
  const nodes = sampleOf(setting.labels, setting.lots).filter((node) => rest.labels.given[node] < 0);
  const { gain } = score(setting, network, logitsOf(await trainFold(setting, network, 0), rest), nodes);
  return {
    skill: gain / (nodes.length || 1),
    behind: gain <= score(setting, leader.model, leader.logits, nodes).gain + 1,
  };
}
