/** How many are expected to come from outside, and to go there, between two steps. */
export interface Exchange {
  readonly arrivals: number;
  readonly departures: number;
  /** Those who come from outside as a new zone starts to be counted. */
  readonly joined?: number;
  /** How much the total is thought to vary from one step to the next. */
  readonly variance?: number;
}

/** Candidates for the variance of the total's change in a step, per individual. The first means "closed". */
const RATES = Array.from({ length: 24 }, (_, k) => 1e-5 * 4 ** k);
/** In nats: how much more likely the totals must be before a population counts as open. */
const CLOSED_BONUS = 3;
/** A step this unlikely under the favoured rate, in nats, is a jump. */
const NEW_REGIME = 10;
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

/** Stops following a counter. Its next reading counts as a first one. */
export function forgetCounter({ latest, levels }: TotalTracker, counter: number): void {
  levels.forEach((level, k) => (levels[k] = level - Math.max(latest[counter], 0)));
  latest[counter] = -1;
}

function favoured(scores: Float64Array): number {
  const withBonus = scores.map((score, k) => score + (k === 0 ? CLOSED_BONUS : 0));
  return withBonus.indexOf(Math.max(...withBonus));
}

/**
 * Takes a step's readings, as numbers of individuals, and returns the exchange that leads up to that step:
 * the part of the total's change that noise does not explain, on top of a two-way turnover of like size.
 *
 * @param firstNew counters from this index on are zones that the site has just gained
 */
export function trackTotal(
  tracker: TotalTracker,
  readings: Float64Array,
  noiseOf: (count: number) => number,
  firstNew = readings.length,
): Exchange {
  const { latest, levels, variances, scores } = tracker;
  let [total, noise, newcomers, newNoise] = [0, 0, 0, 0];
  readings.forEach((reading, i) => {
    const known = latest[i] >= 0 || i >= firstNew;
    latest[i] = Number.isNaN(reading) ? (latest[i] ?? -1) : reading;
    if (latest[i] < 0) return;
    total += latest[i];
    noise += noiseOf(latest[i]);
    // A zone that was silent so far shows people who were there already.
    if (!known) [newcomers, newNoise] = [newcomers + reading, newNoise + noiseOf(reading)];
  });

  const inNewZones = readings.subarray(firstNew).reduce((sum, count) => sum + (count || 0), 0);
  const outcomes = RATES.map((rate, k) => {
    const joined = Math.min(Math.max(total - levels[k] - newcomers, 0), inNewZones);
    const level = levels[k] + newcomers + joined;
    const drift = rate * Math.max(level, total, 1);
    const prior = variances[k] + newNoise + drift;
    const [innovation, spread] = [total - level, prior + noise - newNoise];
    const gain = prior / (prior + noise);
    levels[k] = level + gain * innovation;
    variances[k] = newcomers === total ? noise : (1 - gain) * prior + (joined > 0 ? noiseOf(joined) : 0);
    return { joined, drift, spread, innovation, surprise: innovation ** 2 / spread / 2 };
  });

  const usual = favoured(scores);
  const fits = Float64Array.from(
    outcomes,
    ({ spread, surprise }) => -Math.log(spread) / 2 - Math.min(surprise, 5 * NEW_REGIME),
  );
  const jumped = outcomes[usual].surprise > NEW_REGIME;
  // One jump in a closed population says little about the steps to come, so the rates start nearly level after it.
  // It still counts for more than CLOSED_BONUS, or a total that keeps changing would never be found open.
  fits.forEach((fit, k) => (scores[k] = jumped && usual === 0 ? fit / 8 : RETENTION * scores[k] + fit));
  const best = favoured(jumped ? fits : scores);
  if (jumped) {
    levels.fill(levels[best]);
    variances.fill(variances[best]);
  }
  const { joined, drift, spread, innovation } = outcomes[best];
  const [turnover, change] = [
    Math.min(drift / 2, Math.sqrt(drift), (total + 1) / 2) / 2,
    (drift / spread) * innovation,
  ];
  return {
    arrivals: turnover + Math.max(change, 0),
    departures: turnover + Math.max(-change, 0),
    joined,
    variance: drift,
  };
}
