import { createRandom } from '../../random.js';
import type { IsingModel } from '../builders.js';
import { deadlineIn } from '../loop.js';
import { certify, safeParameters, type Certificate } from './certificate.js';
import { createCircular, type CircularParameters } from './parameters.js';

/** The defaults are the paper's, but for `tolerance` and `start`, which it does not give. */
export interface UnsupervisedOptions {
  /** How many inputs of pure noise. By default, 5000. */
  readonly examples?: number;
  /** η1 and η2, by default 0.03 and 0.0003. Both are halved after one third of the examples, and after two. */
  readonly alphaRate?: number;
  readonly kappaRate?: number;
  /** By default, 0.7. */
  readonly keepOld?: number;
  /** Each example gets 100 parallel sweeps, or stops once its messages change by less than this: by default, 0.01. */
  readonly tolerance?: number;
  /** By default, `safeParameters`. */
  readonly start?: CircularParameters;
  readonly seed?: number;
  /** Past this, it returns what it has learnt. By default there is no limit. */
  readonly seconds?: number;
}

export interface UnsupervisedFit {
  readonly parameters: CircularParameters;
  /** Of the fitted parameters, which may well have left the certified region. */
  readonly certificate: Certificate;
  /** How many examples were used. */
  readonly examples: number;
}

const SWEEPS = 100;

/** Learns α and κ by rules (14) and (15), from the couplings alone. The model's fields are not read. */
export function fitUnsupervised(model: IsingModel, options: UnsupervisedOptions = {}): UnsupervisedFit {
  const { examples = 5000, alphaRate = 0.03, kappaRate = 0.0003, keepOld = 0.7, tolerance = 0.01 } = options;
  const late = deadlineIn(options.seconds ?? Infinity);
  const parameters = structuredClone(options.start ?? safeParameters(model));
  const { alpha, kappa, gamma } = parameters;
  const circular = createCircular(model, parameters);
  const random = createRandom(options.seed ?? 1);
  const [noise, beliefs] = [0, 1].map(() => new Float64Array(kappa.length));
  let seen = 0;
  for (; seen < examples && !late(); seen++) {
    for (let i = 0; i < noise.length; i++) noise[i] = random.normal();
    circular.run(noise, { keepOld, tolerance, maxIterations: SWEEPS, seconds: Infinity });
    for (let i = 0; i < noise.length; i++) beliefs[i] = kappa[i] * gamma[i] * noise[i];
    model.edges.forEach(([i, j], e) => {
      beliefs[i] += kappa[i] * circular.message(2 * e + 1);
      beliefs[j] += kappa[j] * circular.message(2 * e);
    });

    const decay = 0.5 ** Math.floor((3 * seen) / examples);
    model.edges.forEach(([i, j], e) => {
      const [toJ, toI] = [circular.message(2 * e), circular.message(2 * e + 1)];
      // A step past the rule's own resting point would make α diverge under strong couplings.
      const rate = Math.min(decay * alphaRate, 1 / (toI * toI + toJ * toJ));
      alpha[e] += rate * (toI * (beliefs[i] - alpha[e] * toI) + toJ * (beliefs[j] - alpha[e] * toJ));
    });
    for (let i = 0; i < noise.length; i++) kappa[i] -= decay * kappaRate * noise[i] * (beliefs[i] - noise[i]);
  }
  return { parameters, certificate: certify(model, parameters), examples: seen };
}
