import type { LocalTime } from '../../../records/counts.js';
import type { Occupancy } from '../../../records/estimates.js';
import type { Blocked } from './blocks.js';
import { positivePart } from './sites.js';
import type { Belief, Dynamics, Smoother } from './smoother.js';

/** The counts at a later step, by zone. */
export interface Outlook extends LocalTime {
  readonly mean: Float64Array;
  readonly variance: Float64Array;
}

/** The 95th percentile of the standard normal. */
const Z_90 = 1.6448536269514722;

/** A count with its central 90% interval. */
export function withInterval(zone: string, count: number, variance: number): Occupancy {
  const reach = Z_90 * Math.sqrt(variance);
  return { zone, count, lower: Math.max(0, count - reach), upper: count + reach };
}

/** Carries a belief forward without readings. */
export class Forecaster {
  private readonly belief: Belief;
  private readonly scratch: readonly [Blocked, Blocked];

  constructor(private readonly smoother: Smoother) {
    this.belief = smoother.createBelief();
    this.scratch = [smoother.algebra.create(), smoother.algebra.create()];
  }

  start({ mean, covariance }: Belief): void {
    this.belief.mean.set(mean);
    this.smoother.algebra.copy(covariance, this.belief.covariance);
  }

  /** The counts at the step reached so far, never negative. */
  basis(): Float64Array {
    const { mean, covariance } = this.belief;
    return mean.map((count, i) => positivePart(count, this.smoother.algebra.at(covariance, i, i)));
  }

  /** @param totalVariance of the change in the site's total, which all zones share in proportion to their counts */
  next(dynamics: Dynamics, totalVariance: number): Pick<Outlook, 'mean' | 'variance'> {
    const { belief, smoother } = this;
    smoother.predict(belief, dynamics, belief, ...this.scratch);
    const shares = dynamics.basis.map((count, i) => count + dynamics.transition.arrive[i]);
    smoother.algebra.addOuter(
      belief.covariance,
      totalVariance / (shares.reduce((a, b) => a + b, 0) ** 2 || 1),
      shares,
    );
    return {
      mean: belief.mean.map((count) => Math.max(count, 0)),
      variance: smoother.algebra.diagonal(belief.covariance, new Float64Array(belief.mean.length)),
    };
  }
}
