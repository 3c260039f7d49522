import { type Condition, formula, type Operations, type Term } from '../../../compute/device/formula.js';

/** A reading this many standard deviations from its prediction is a shock: more moved than the model allows. */
const SHOCK = 4.5;
const EP_DAMPING = 0.8;
const [SHARE_OF_SPREAD, LEAST_COUNT] = [0.3, 1e-12];

/** A Gaussian belief about a count can reach below zero. This is a positive count that it does not rule out. */
export function positivePart(mean: number, variance: number): number {
  return Math.max(mean, SHARE_OF_SPREAD * Math.min(variance, Math.sqrt(variance)), LEAST_COUNT);
}

function positive({ max, min, mul, sqrt }: Operations, mean: Term, variance: Term): Term {
  return max(max(mean, mul(SHARE_OF_SPREAD, min(variance, sqrt(variance)))), LEAST_COUNT);
}

/** `positivePart` of each zone. */
export const POSITIVE_PARTS = formula((operations, mean, variance) => ({
  out: [positive(operations, mean, variance)],
}));

const isCount = ({ and, not, missing, less }: Operations, reading: Term): Condition =>
  and(not(missing(reading)), not(less(reading, 0)));

/**
 * A site stands for a reading in the Gaussian model: the true count is the reading, give or take the root of this.
 *
 * For a Poisson reading, whose variance is perHead·count, it is expectation propagation's. The cavity is given the
 * gamma distribution with its moments, which is conjugate and positive. The site matches the tilted mean exactly,
 * and the tilted variance on average over readings. Matching the variance of each reading would trust low counts
 * more than high ones, and so lose people wherever zones are nearly empty.
 */
function siteVariance(
  operations: Operations,
  [reading, perHead, variance]: readonly Term[],
  cavityMean: Term,
  cavityVariance: Term,
): Term {
  const { add, sub, mul, div, max, less, and, select } = operations;
  const mean = positive(operations, cavityMean, cavityVariance);
  // A cavity far wider than its mean says little of the count's size, so the reading has to.
  const size = add(mean, perHead);
  const wide = mul(4, mul(size, size));
  const vagueness = select(less(wide, cavityVariance), sub(1, div(wide, cavityVariance)), 0);
  const poisson = mul(perHead, add(mean, mul(vagueness, sub(max(reading, perHead), mean))));
  return select(and(less(0, perHead), isCount(operations, reading)), poisson, variance);
}

/** Each site's variance, with the prediction for its cavity. */
export const FIRST_SITES = formula((operations, reading, perHead, variance, mean, spread) => ({
  out: [siteVariance(operations, [reading, perHead, variance], mean, spread)],
}));

/** Each site's variance, moved towards that for the smoothed belief without it. */
export const REFINED_SITES = formula((operations, reading, perHead, variance, mean, spread, noise) => {
  const { add, sub, mul, div, less, and, select } = operations;
  const precision = div(1, noise);
  const cavity = sub(div(1, spread), precision);
  const isProper = and(and(less(0, spread), less(0, noise)), less(mul(1e-4, precision), cavity));
  const changes = and(isCount(operations, reading), isProper);
  const cavityMean = add(mean, div(mul(sub(mean, reading), precision), cavity));
  const fresh = siteVariance(operations, [reading, perHead, variance], cavityMean, div(1, cavity));
  const taken = div(EP_DAMPING, fresh);
  const both = add(mul(1 - EP_DAMPING, precision), taken);
  return { out: [select(changes, div(1, both), noise)] };
});

/** The squared gap between reading and prediction, where that is a shock, and 0 elsewhere. */
export const SHOCKS = formula((operations, reading, perHead, variance, mean, spread) => {
  const { add, sub, mul, div, max, less, missing, select } = operations;
  const seen = select(missing(reading), mean, reading);
  const expected = max(mean, 0);
  const size = add(max(expected, div(add(mul(2, expected), seen), 3)), div(perHead, 2));
  const noise = add(mul(perHead, size), variance);
  const miss = sub(seen, mean);
  const gap = mul(miss, miss);
  return { out: [select(less(mul(SHOCK ** 2, add(add(spread, noise), 0.05)), gap), gap, 0)] };
});
