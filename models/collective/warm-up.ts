/** What the first steps say about a site, before any movement model is known. */
export interface WarmUp {
  /** The usual count at each counter; NaN where it never reported. */
  readonly levels: Float64Array;
  /** The count at the first step; NaN where it never reported. */
  readonly initial: Float64Array;
  /** The share of independent movers that would make counts change as fast as they do. It can exceed 1. */
  readonly volatility: number;
  /** The share that must have moved to make the counts' net changes. */
  readonly netShare: number;
  /** The part of the noise's variance that does not grow with the count. */
  readonly variance: number;
}

/** The variance of a reading of n individuals is perHead·n + variance. An absent `variance` is estimated. */
export interface NoiseLevel {
  readonly perHead: number;
  readonly variance?: number;
}

/** With too few steps to tell, a tenth move. The spread is in log units. */
const USUAL_SHARE = 0.1;
const SHARE_SPREAD = 1.5;
/** Counters used for the search; more would only cost time. */
const SAMPLE = 500;
/** Faster change than this is more often crowds that move together than so many independent movers. */
const CREDIBLE_SHARE = 0.3;
export const MAX_SHARE = 0.9;

/** A local-level Kalman filter, run from the last step to the first. */
function follow(
  series: Float64Array,
  drift: number,
  noise: number,
): { cost: number; level: number; travel: number } {
  let [level, variance, cost, travel] = [NaN, 0, 0, 0];
  for (let t = series.length - 1; t >= 0; t--) {
    variance += drift;
    if (Number.isNaN(series[t])) continue;
    if (Number.isNaN(level)) {
      [level, variance] = [series[t], noise];
      continue;
    }
    const [innovation, spread] = [series[t] - level, variance + noise];
    cost += (Math.log(spread) + innovation ** 2 / spread) / 2;
    level += (variance / spread) * innovation;
    travel += (variance / spread) * Math.abs(innovation);
    variance *= noise / spread;
  }
  return { cost, level, travel };
}

/** Scans a range on a log scale, and then ever finer around the best point. */
function minimise(cost: (x: number) => number, low: number, high: number): number {
  let [best, reach] = [Math.sqrt(low * high), Math.log(high / low) / 2];
  for (let round = 0; round < 4; round++, reach /= 5) {
    const points = Array.from({ length: 11 }, (_, k) => best * Math.exp((reach * (k - 5)) / 5));
    const costs = points.map((x) => (x < low * 0.999 || x > high * 1.001 ? Infinity : cost(x)));
    best = points[costs.indexOf(Math.min(...costs))];
  }
  return best;
}

/**
 * If a share s of a zone's m occupants leave and as many arrive, its count changes with variance 2·s·m.
 * This finds s, and the noise if it is unknown, by the marginal likelihood of each counter on its own.
 *
 * @param steps numbers of individuals by step and counter, with NaN for no reading
 */
export function studyWarmUp(steps: readonly Float64Array[], noise: NoiseLevel): WarmUp {
  const series = Array.from(steps[0], (_, i) => Float64Array.from(steps, (step) => step[i]));
  const levels = Float64Array.from(series, (values) => {
    const seen = values.filter((value) => !Number.isNaN(value));
    return seen.reduce((a, b) => a + b, 0) / seen.length;
  });
  const active = [...levels.keys()].filter((i) => levels[i] > 0);
  const sample = active.filter((_, k) => k % Math.ceil(active.length / SAMPLE) === 0);
  const typical = active.reduce((sum, i) => sum + levels[i], 0) / active.length || 1;

  const run = (i: number, share: number, variance: number): ReturnType<typeof follow> =>
    follow(series[i], 2 * share * levels[i] + 1e-12, noise.perHead * levels[i] + variance);
  const cost = (share: number, variance: number): number =>
    sample.reduce(
      (sum, i) => sum + run(i, share, variance).cost,
      (Math.log(share / USUAL_SHARE) / SHARE_SPREAD) ** 2 / 2,
    );
  const bestShare = (variance: number): number =>
    minimise((share) => cost(share, variance), 1e-3, Math.max(1, 100 * typical));

  const weakPrior = (v: number): number => (Math.log(v / typical) / 5) ** 2 / 2;
  const variance =
    noise.variance ??
    minimise((v) => cost(bestShare(v), v) + weakPrior(v), 1e-4 * typical, 100 * (1 + typical) ** 2);
  const volatility = bestShare(variance);
  const runs = series.map((_, i) => run(i, volatility, variance));
  const travel = runs.reduce((sum, { travel }) => sum + travel, 0);
  return {
    levels,
    initial: Float64Array.from(runs, ({ level }) => level),
    volatility,
    netShare: travel / (2 * typical * Math.max(1, active.length * (steps.length - 1))),
    variance,
  };
}

/** The share that moves. Beyond a credible share, volatility counts only as far as net changes bear it out. */
export function likelyShare({ volatility, netShare }: WarmUp): number {
  return Math.min(volatility, Math.max(CREDIBLE_SHARE, 2 * netShare), MAX_SHARE);
}
