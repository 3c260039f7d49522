import { patternSearch } from '../search.js';
import { sum } from '../sum.js';

/** What the first steps say about a site, before any movement model is known. */
export interface WarmUp {
  /** The usual count at each counter; NaN where it never reported. */
  readonly levels: Float64Array;
  /** The count at the first step; NaN where it never reported. */
  readonly initial: Float64Array;
  readonly moveShare: number;
  /** How much more the counts vary than they would if that share moved independently. At least 1. */
  readonly groupSize: number;
  /** The part of the noise's variance that does not grow with the count. */
  readonly variance: number;
}

/** The variance of a reading of n individuals is perHead·n + variance. An absent `variance` is estimated. */
export interface NoiseLevel {
  readonly perHead: number;
  readonly variance?: number;
}

/** With too few steps to tell, a tenth move, one by one. The spreads are in log units. */
const USUAL_SHARE = 0.1;
const SHARE_SPREAD = 1;
const GROUP_SPREAD = 2;
const NOISE_SPREAD = 5;
/** Counters used for the search; more would only cost time. */
const SAMPLE = 300;
export const MAX_SHARE = 0.9;

/**
 * A Kalman filter of one counter, run from the last step to the first. The count is an unknown constant plus
 * a deviation of variance `spread`, of which the share that moves is renewed at each step.
 */
function follow(
  series: Float64Array,
  share: number,
  spread: number,
  noise: number,
): { cost: number; count: number; travel: number } {
  const keep = 1 - share;
  let [base, deviation, baseVariance, covariance, variance, cost, travel] = [NaN, 0, 0, 0, 0, 0, 0];
  for (let t = series.length - 1; t >= 0; t--) {
    const last = base + deviation;
    deviation *= keep;
    covariance *= keep;
    variance = keep * keep * (variance - spread) + spread;
    if (Number.isNaN(series[t])) continue;
    if (Number.isNaN(base)) {
      [base, baseVariance, covariance, variance] = [series[t], spread + noise, -spread, spread];
      continue;
    }
    const [toBase, toDeviation] = [baseVariance + covariance, covariance + variance];
    const [innovation, total] = [series[t] - base - deviation, toBase + toDeviation + noise];
    cost += (Math.log(total) + innovation ** 2 / total) / 2;
    base += (toBase * innovation) / total;
    deviation += (toDeviation * innovation) / total;
    baseVariance -= toBase ** 2 / total;
    covariance -= (toBase * toDeviation) / total;
    variance -= toDeviation ** 2 / total;
    travel += Math.abs(base + deviation - last);
  }
  return { cost, count: Math.max(0, base + deviation), travel };
}

/**
 * If a share s of a zone's m occupants is replaced at each step, in groups of g, its count has variance g·m
 * and autocorrelation 1 − s. This finds s, g and any unknown noise by each counter's marginal likelihood.
 *
 * @param steps numbers of individuals by step and counter, with NaN for no reading
 */
export function studyWarmUp(steps: readonly Float64Array[], noise: NoiseLevel): WarmUp {
  const series = Array.from(steps[0], (_, i) => Float64Array.from(steps, (step) => step[i]));
  const levels = Float64Array.from(series, (values) => {
    const seen = values.filter((value) => !Number.isNaN(value));
    return sum(seen) / seen.length;
  });
  const active = [...levels.keys()].filter((i) => levels[i] > 0);
  const sample = active.filter((_, k) => k % Math.ceil(active.length / SAMPLE) === 0);
  const typical = active.reduce((sum, i) => sum + levels[i], 0) / active.length || 1;

  // The search is over log (s·g), which the counts tell best, then log g and log variance.
  const read = ([logProduct, logGroup, logVariance]: number[]): Omit<WarmUp, 'levels' | 'initial'> => {
    const moveShare = Math.min(Math.exp(logProduct - Math.max(0, logGroup)), MAX_SHARE);
    const variance = noise.variance ?? typical * (Math.exp(logVariance) + 1e-4);
    return { moveShare, groupSize: Math.exp(logProduct) / moveShare, variance };
  };
  const run = (
    i: number,
    { moveShare, groupSize, variance }: ReturnType<typeof read>,
  ): ReturnType<typeof follow> =>
    follow(series[i], moveShare, groupSize * levels[i] + 1e-9, noise.perHead * levels[i] + variance);
  const cost = (point: number[]): number => {
    const [logProduct, logGroup, logVariance = 0] = point;
    const distances = [
      (logProduct - logGroup - Math.log(USUAL_SHARE)) / SHARE_SPREAD,
      logGroup / GROUP_SPREAD,
      logVariance / NOISE_SPREAD,
    ];
    const values = read(point);
    return sample.reduce((sum, i) => sum + run(i, values).cost, Math.hypot(...distances) ** 2 / 2);
  };
  const start = [Math.log(USUAL_SHARE), 0, ...(noise.variance === undefined ? [0] : [])];
  const found = read(patternSearch(cost, start, 1, 0.03));

  // Whatever the likelihood says, enough must move to make the counts' net changes. Where crowds
  // move together, arrivals hide some of the departures, so half as many again.
  const runs = series.map((_, i) => run(i, found));
  const travel = runs.reduce((sum, counter) => sum + counter.travel, 0);
  const netShare = travel / (2 * typical * Math.max(1, active.length * (steps.length - 1)));
  const needed = netShare * (1.5 - 0.5 / found.groupSize);
  const moveShare = Math.min(Math.max(found.moveShare, needed, 1e-3), MAX_SHARE);
  return {
    levels,
    initial: Float64Array.from(runs, ({ count }) => count),
    moveShare,
    groupSize: Math.max(1, (found.groupSize * found.moveShare) / moveShare),
    variance: found.variance,
  };
}
