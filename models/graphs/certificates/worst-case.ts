import { walkChooser } from './best-walk.js';
import type { Threat } from './threat.js';
import { relax, type Walk } from './walk.js';

const MOST_ITERATIONS = 200;

export interface WorstCase {
  /** By node: its least margin, Π·lead, over all allowed graphs. */
  readonly margins: Float64Array;
  /** No margin is further than this from the true one, converged or not. */
  readonly error: number;
  /** The one graph that is worst for every node. */
  readonly walk: Walk;
  readonly iterations: number;
  readonly converged: boolean;
}

export interface Solving {
  /** The error to reach, as a share of the largest lead. At least 1e-10. */
  readonly tolerance?: number;
  /** The margins of a similar problem. */
  readonly from?: Float64Array;
}

/** By node: how far its own logit for `label` is above that for `rival`. */
export function leadOf(
  logits: ArrayLike<number>,
  classes: number,
  label: number,
  rival: number,
): Float64Array {
  const lead = new Float64Array(logits.length / classes);
  for (let i = 0; i < lead.length; i++) lead[i] = logits[i * classes + label] - logits[i * classes + rival];
  return lead;
}

/**
 * Policy iteration for the PageRank certificate (Bojchevski's Algorithm 7.1), on (1 − α) times his x. Choosing the
 * best edges is an α-contraction, so what it still changes, over 1 − α, bounds the distance to the optimum.
 */
export function worstCase(
  threat: Threat,
  alpha: number,
  lead: Float64Array,
  { tolerance = 1e-7, from = lead }: Solving = {},
): WorstCase {
  const size = lead.length;
  const [reward, values, means] = [new Float64Array(size), new Float64Array(size), new Float64Array(size)];
  let scale = 1e-30;
  for (let i = 0; i < size; i++) {
    reward[i] = -lead[i];
    values[i] = -from[i];
    scale = Math.max(scale, Math.abs(lead[i]), Math.abs(from[i]));
  }
  if (!Number.isFinite(scale)) throw new RangeError('A certificate needs finite logits.');
  const goal = Math.max(tolerance, 1e-10) * scale * (1 - alpha);
  // A slack near the goal would let nearly equal choices take turns for ever.
  const { walk, choose } = walkChooser(threat, 1e-12 * scale);
  for (let iterations = 1; ; iterations++) {
    choose(values, means);
    let residual = 0;
    for (let i = 0; i < size; i++)
      residual = Math.max(residual, Math.abs((1 - alpha) * reward[i] + alpha * means[i] - values[i]));
    // The other half of the goal covers the chooser's slack, and rounding.
    const converged = residual <= goal / 2;
    if (converged || iterations === MOST_ITERATIONS) {
      for (let i = 0; i < size; i++) values[i] = -values[i];
      return { margins: values, error: (residual + goal / 2) / (1 - alpha), walk, iterations, converged };
    }
    // An early choice of edges will not last, so it is not worth a full solve.
    relax(walk, alpha, reward, values, Math.max(goal / 4, residual / 100));
  }
}
