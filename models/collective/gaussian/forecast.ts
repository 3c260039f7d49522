import type { LocalTime } from '../../../records/counts.js';
import type { Occupancy } from '../../../records/estimates.js';
import { positiveParts } from './sites.js';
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

  constructor(private readonly smoother: Smoother) {
    this.belief = smoother.createBelief();
  }

  start({ mean, covariance }: Belief): void {
    this.belief.mean.set(mean);
    this.belief.covariance.set(covariance);
  }

  /** The counts at the step reached so far, never negative. */
  basis(): Float64Array {
    const { mean, covariance } = this.belief;
    return positiveParts(mean, this.smoother.algebra.diagonal(covariance));
  }

  /** @param totalVariance of the change in the site's total, which all zones share in proportion to their counts */
  next(dynamics: Dynamics, totalVariance: number): Pick<Outlook, 'mean' | 'variance'> {
    const { belief, smoother } = this;
    const { algebra } = smoother;
    const { basis, transition } = dynamics;
    const [, movement] = smoother.scratch;
    algebra.extract(transition.matrix, movement);
    smoother.predict(belief, dynamics, belief, movement);
    const [shares, mean] = [new Float64Array(basis.length), new Float64Array(basis.length)];
    let total = 0;
    for (let i = 0; i < basis.length; i++) {
      total += shares[i] = basis[i] + transition.arrive[i];
      mean[i] = Math.max(belief.mean[i], 0);
    }
    algebra.addOuter(belief.covariance, totalVariance / (total ** 2 || 1), shares);
    return { mean, variance: algebra.diagonal(belief.covariance).slice() };
  }
}
