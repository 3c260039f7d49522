import { InputError } from '../../../records/errors.js';
import type { FactorGraph, Findings } from '../../../records/factors.js';
import { createRandom } from '../../random.js';
import { DEFAULT_SETTINGS, type Settings } from '../method.js';
import { createPropagation, type Propagation } from '../propagation.js';
import { createAverage, type Estimate } from './average.js';
import { createSampledReduction, decode, worthSampling } from './sampling.js';

/** The defaults are the paper's: 5 samples, 20 sweeps, and `keepOld` (its 1 − γ) at 0.8. */
export interface SamplingOptions extends Partial<Omit<Settings, 'bytes' | 'schedule'>> {
  /** Joint states drawn for each update of a factor (L_BP). */
  readonly samples?: number;
  /** How many factors are refreshed before the variables are. By default, all. */
  readonly batch?: number;
}

export interface StochasticOptions extends SamplingOptions {
  /** Adaptive damping: after about every 20 batches, `keepOld` becomes this accuracy of the likeliest states. */
  readonly adapt?: (states: Int32Array) => number;
}

export const PAPER_SAMPLES = 5;
export const PAPER_SWEEPS = 20;
const BATCHES_PER_ADAPTATION = 20;
/** At 1 the messages would freeze, and pass for settled. */
const MOST_KEPT = 0.99;
/** A count of draws or bins past this is a mistake. */
const MAX_COUNT = 2 ** 20;

export function checkCounts(counts: Readonly<Record<string, number>>): void {
  for (const [name, count] of Object.entries(counts)) {
    if (!Number.isInteger(count) || count < 1 || count > MAX_COUNT)
      throw new InputError(`${name} must be a whole number from 1 to ${MAX_COUNT}, not ${count}`);
  }
}

/** BP that damps chances, and samples each factor for which that is the cheaper way. */
export function sampledPropagation(
  graph: FactorGraph,
  findings: Findings,
  samples: number,
  seed: number,
): Propagation {
  const random = createRandom(seed, 1);
  return createPropagation(graph, {
    findings,
    domain: 'chances',
    replace: (factor) =>
      worthSampling(graph, factor, samples)
        ? createSampledReduction(graph, factor, samples, random)
        : undefined,
  });
}

/** Stochastic belief propagation (Khoshaman, Castiglione and Srinivasa, Algorithm 1), for any number of states. */
export function stochasticBp(
  graph: FactorGraph,
  findings: Findings = new Map(),
  options: StochasticOptions = {},
): Estimate {
  const { samples = PAPER_SAMPLES, maxIterations = PAPER_SWEEPS, batch, adapt } = options;
  const { tolerance = DEFAULT_SETTINGS.tolerance, seconds = Infinity, seed = 1 } = options;
  checkCounts({ samples, batch: batch ?? 1 });
  let { keepOld = 0.8 } = options;
  const propagation = sampledPropagation(graph, findings, samples, seed);
  const common = { schedule: 'parallel', batch } as const;
  if (!adapt && !graph.factors.some((factor) => worthSampling(graph, factor, samples))) {
    const { converged, iterations, residual } = propagation.solve({
      ...common,
      keepOld,
      maxIterations,
      tolerance,
      seconds,
      seed,
    });
    const notes = ['Every factor was cheaper to sum than to sample, so this is damped BP.'];
    return { converged, iterations, residual, marginals: propagation.marginals(), notes };
  }

  const average = createAverage(maxIterations, tolerance);
  const batches = batch ? Math.ceil(graph.factors.length / batch) : 1;
  const spell = adapt ? Math.ceil(BATCHES_PER_ADAPTATION / Math.max(1, batches)) : maxIterations;
  const start = seconds === Infinity ? 0 : performance.now();
  for (let done = 0, settled = false; done < maxIterations && !settled; done += spell) {
    if (adapt && done > 0) keepOld = Math.min(MOST_KEPT, adapt(decode(propagation.marginals())));
    const { iterations } = propagation.solve({
      ...common,
      keepOld,
      seed: seed + done,
      // A sweep of draws that happen to change nothing is no reason to stop.
      tolerance: -1,
      maxIterations: Math.min(spell, maxIterations - done),
      seconds: seconds === Infinity ? seconds : seconds - (performance.now() - start) / 1000,
      afterSweep: () => (settled = average.add(propagation.marginals())),
    });
    if (iterations < spell || (seconds < Infinity && performance.now() - start > 1000 * seconds)) break;
  }
  return average.result(propagation.marginals());
}
