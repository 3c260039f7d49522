import { formula } from '../../../compute/device/formula.js';
import type { Run } from '../../../compute/device/runs.js';
import type { Scalar } from '../../../compute/device/workspace.js';
import type { Vector } from '../../../compute/kernels.js';
import type { LocalTime } from '../../../records/counts.js';
import type { Occupancy } from '../../../records/estimates.js';
import type { Transition } from '../chain.js';
import type { Blocked } from './blocks.js';
import { POSITIVE_PARTS } from './sites.js';
import type { Belief, Smoother } from './smoother.js';

/** The counts at a later step, by zone. */
export interface Outlook extends LocalTime {
  readonly mean: Float64Array;
  readonly variance: Float64Array;
}

/** The 95th percentile of the standard normal. */
const Z_90 = 1.6448536269514722;

const TOTAL = formula(({ add }, basis, arrive) => ({ sum: [add(basis, arrive)] }));
const SHARES = formula(({ add, div }, basis, arrive, total) => ({ out: [div(add(basis, arrive), total)] }));

/** A count with its central 90% interval. */
export function withInterval(zone: string, count: number, variance: number): Occupancy {
  const reach = Z_90 * Math.sqrt(variance);
  return { zone, count, lower: Math.max(0, count - reach), upper: count + reach };
}

/** Carries a belief forward without readings. */
export class Forecaster {
  /** The counts at the step that the last `advancing` reached, never negative. */
  readonly basis: Vector;
  private readonly belief: Belief;
  private readonly movement: Blocked;
  private readonly variances: Vector;
  private readonly total: Scalar;
  private from: Belief;

  constructor(private readonly smoother: Smoother) {
    const { algebra } = smoother;
    this.from = this.belief = smoother.createBelief();
    this.movement = algebra.create();
    [this.basis, this.variances, this.total] = [algebra.vector(), algebra.vector(), algebra.vector(1)];
  }

  start(belief: Belief): void {
    this.from = belief;
  }

  /** @param totalVariance of the change in the site's total, which all zones share in proportion to their counts */
  *advancing(
    transition: Transition,
    groupSize: number,
    totalVariance: number,
  ): Run<Pick<Outlook, 'mean' | 'variance'>> {
    const { from, belief, basis, movement, variances, total, smoother } = this;
    const { algebra, queue } = smoother;
    const { workspace } = algebra;
    const describe = ({ mean, covariance }: Belief): void => {
      algebra.diagonal(covariance, variances);
      workspace.map(POSITIVE_PARTS, [mean, variances], [basis]);
    };
    const work = (): void => {
      if (from !== belief) describe(from);
      smoother.predict(from, { transition, groupSize, basis }, belief, movement);
      if (totalVariance !== 0) {
        workspace.map(TOTAL, [basis, transition.arrive], [total]);
        workspace.map(SHARES, [basis, transition.arrive, total], [basis]);
        algebra.addOuter(belief.covariance, totalVariance, basis);
      }
      describe(belief);
    };
    algebra.extract(transition.matrix, movement);
    queue.add({ work, wanted: [belief.mean, variances, basis] });
    yield* queue.flushing();
    this.from = belief;
    const mean = belief.mean.slice();
    for (let i = 0; i < mean.length; i++) mean[i] = Math.max(mean[i], 0);
    return { mean, variance: variances.slice() };
  }
}
