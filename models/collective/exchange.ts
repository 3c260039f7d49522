/** How many are expected to come from outside, and to go there, between two steps. */
export interface Exchange {
  readonly arrivals: number;
  readonly departures: number;
}

/** Candidates for the variance of the total's change in a step, per individual. The first means "closed". */
const RATES = Array.from({ length: 24 }, (_, k) => 1e-5 * 4 ** k);
/** In nats: how much more likely the totals must be before a population counts as open. */
const CLOSED_BONUS = 3;
/** What one step can cost a candidate, so that a single jump is forgotten in time. */
const WORST_SURPRISE = 50;
const RETENTION = 0.995;

/** One local-level Kalman filter of a site's total for each candidate rate. */
export interface TotalTracker {
  /** The last reading of each counter, which stands in for it while it is silent. */
  latest: number[];
  readonly levels: Float64Array;
  readonly variances: Float64Array;
  readonly scores: Float64Array;
}

/** `scores` carries over what an earlier pass found out about the rates. */
export function createTotalTracker(scores?: Float64Array): TotalTracker {
  const blank = (): Float64Array => new Float64Array(RATES.length);
  return { latest: [], levels: blank(), variances: blank(), scores: scores?.slice() ?? blank() };
}

/**
 * Takes a step's readings, as numbers of individuals, and returns the exchange that leads up to that step:
 * the part of the total's change that noise does not explain, on top of a two-way turnover of like size.
 */
export function trackTotal(
  tracker: TotalTracker,
  readings: Float64Array,
  noiseOf: (count: number) => number,
): Exchange {
  const { latest, levels, variances, scores } = tracker;
  let [total, noise, newcomers, newNoise] = [0, 0, 0, 0];
  readings.forEach((reading, i) => {
    const known = latest[i] >= 0;
    latest[i] = Number.isNaN(reading) ? (latest[i] ?? -1) : reading;
    if (latest[i] < 0) return;
    total += latest[i];
    noise += noiseOf(latest[i]);
    // A counter that starts reporting shows people who were there already.
    if (!known) [newcomers, newNoise] = [newcomers + reading, newNoise + noiseOf(reading)];
  });

  let [best, exchange] = [-Infinity, { arrivals: 0, departures: 0 }];
  RATES.forEach((rate, k) => {
    const level = levels[k] + newcomers;
    const drift = rate * Math.max(level, 1);
    const prior = variances[k] + newNoise + drift;
    const [innovation, spread] = [total - level, prior + noise - newNoise];
    const gain = prior / (prior + noise);
    levels[k] = level + gain * innovation;
    variances[k] = newcomers === total ? noise : (1 - gain) * prior;
    scores[k] =
      RETENTION * scores[k] - Math.log(spread) / 2 - Math.min(innovation ** 2 / spread / 2, WORST_SURPRISE);

    const score = scores[k] + (k === 0 ? CLOSED_BONUS : 0);
    if (score <= best) return;
    const [turnover, change] = [Math.min(drift / 2, Math.sqrt(drift)) / 2, (drift / spread) * innovation];
    best = score;
    exchange = { arrivals: turnover + Math.max(change, 0), departures: turnover + Math.max(-change, 0) };
  });
  return exchange;
}
