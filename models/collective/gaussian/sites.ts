/** A reading as the Gaussian model takes it: the true count is `value`, give or take √variance. */
export interface GaussianSite {
  readonly value: number;
  readonly variance: number;
}

/** A Gaussian belief about a count can reach below zero. This is a positive count that it does not rule out. */
export function positivePart(mean: number, variance: number): number {
  return Math.max(mean, 0.3 * Math.min(variance, Math.sqrt(variance)), 1e-12);
}

/**
 * Expectation propagation's site for a Poisson reading of `count` individuals, whose variance is perHead·count.
 * The cavity is given the gamma distribution with its moments, which is conjugate and positive. This site matches
 * the tilted mean exactly, and the tilted variance on average over readings. Matching the variance of each reading
 * would trust low counts more than high ones, and so lose people wherever zones are nearly empty.
 */
export function poissonSite(
  count: number,
  perHead: number,
  cavityMean: number,
  cavityVariance: number,
): GaussianSite {
  const mean = positivePart(cavityMean, cavityVariance);
  // A cavity far wider than its mean says little of the count's size, so the reading has to.
  const vagueness = Math.max(0, 1 - (4 * (mean + perHead) ** 2) / cavityVariance) || 0;
  return { value: count, variance: perHead * (mean + vagueness * (Math.max(count, perHead) - mean)) };
}

/** `positivePart` of each zone. */
export function positiveParts(means: Float64Array, variances: Float64Array): Float64Array {
  const counts = new Float64Array(means.length);
  for (let i = 0; i < counts.length; i++) counts[i] = positivePart(means[i], variances[i]);
  return counts;
}
