import { finish, type Run } from '../../../compute/device/runs.js';
import type { PortableWorkspace } from '../../../compute/device/workspace.js';
import type { Vector } from '../../../compute/kernels.js';
import type { Convergence } from '../../../records/estimates.js';
import { type ChainStep, createChainStep, type Transition } from '../chain.js';
import { createEvidence } from '../evidence.js';
import type { Coupling } from '../flows.js';
import { Sinkhorn } from '../sinkhorn.js';

/** The margins are only estimates, and may disagree by about this much on the totals of districts far apart. */
const TOLERANCE = 2e-5;

/**
 * The moves between two estimates of occupancy. The Gaussian model's own edge means are m·P·(1 + g·(rⱼ − r̄ᵢ)),
 * which can be negative. Sinkhorn's scaling of P to the same two margins agrees with them to first order, and cannot.
 */
export class Bridge {
  private readonly solver: Sinkhorn;
  private readonly ends: readonly Omit<ChainStep, 'transition'>[];
  private readonly pull: Vector;

  constructor(workspace: PortableWorkspace, zones: number, transition: Transition) {
    this.solver = new Sinkhorn(workspace, zones, 2);
    this.ends = [0, 1].map(() =>
      createChainStep(workspace, createEvidence(workspace, { kind: 'exact' }, zones), transition),
    );
    this.pull = workspace.vector(zones);
  }

  between(...ends: Parameters<Bridge['spanning']>): Coupling & { solver: Convergence } {
    return finish(this.spanning(...ends));
  }

  /** @param tilt a first guess at the log of each zone's pull. The result is valid until the next call. */
  *spanning(
    from: Float64Array,
    to: Float64Array,
    transition: Transition,
    tilt: Float64Array,
  ): Run<Coupling & { solver: Convergence }> {
    const [first, second] = this.ends.map((end) => ({ ...end, transition }));
    first.forward.fill(1);
    first.evidence.readings.set(from);
    second.evidence.readings.set(to);
    this.pull.set(tilt.map((power) => Math.exp(Math.max(-3, Math.min(power, 3)))));
    transition.matrix.multiply(this.pull, first.backward);
    first.backward.set(first.backward.map((message, i) => message + transition.leave[i]));
    const solver = yield* this.solver.solving({ steps: [first, second] }, { tolerance: TOLERANCE });
    return { transition, occupancy: from, pull: second.evidence.scaling, normaliser: first.backward, solver };
  }
}

/** A Gaussian mean as counts: never negative, and with the same total, or that of a closed population. */
export function asCounts(mean: Float64Array, population?: number): Float64Array {
  const counts = new Float64Array(mean.length);
  let signed = 0;
  let total = 0;
  for (let i = 0; i < mean.length; i++) {
    signed += mean[i];
    total += counts[i] = Math.max(mean[i], 0);
  }
  const factor = total > 0 ? Math.max(population ?? signed, 0) / total : 0;
  for (let i = 0; i < counts.length; i++) counts[i] = counts[i] * factor < 1e-9 ? 0 : counts[i] * factor;
  return counts;
}
