/** What a counter would read if all were well. */
export interface Usual {
  readonly mean: number;
  /** What it has read at this hour of other days, if that is known. */
  readonly atThisHour?: number;
  /** The squared relative error of its forecasts, beyond Poisson's. */
  readonly spread: number;
  /** The chance that it reads zero, or nothing, out of habit. */
  readonly zeroHabit: number;
  readonly missingHabit: number;
  /** The chance that it reads nothing if it is down. */
  readonly missingIfDown: number;
}

/** For each way in which a zone may be amiss, how many times likelier a reading is than if all were well. */
export interface Ratios {
  /** The counter is down. */
  down: number;
  /** People have left, but for some stragglers. */
  thin: number;
  /** Everyone has left. */
  bare: number;
}

/** The shares of its people that a thinned zone may keep, each as likely as the next. */
const KEPT = [0.03, 0.08, 0.18, 0.35];
const KEPT_SPREAD = 0.15;
/** The chance that a counter fails part of the way through a step, and so gives some share of its count. */
const CUT_SHORT = 0.05;
/** Nothing is taken as less likely than this, so that no one reading is beyond doubt. */
const WILD = 1e-7;

/** Stirling's series, from an argument that is raised until it is good to 1e-9. */
function logGamma(x: number): number {
  let product = 1;
  for (; x < 7; x++) product *= x;
  const series = (1 / 12 - (1 / 360 - 1 / (1260 * x * x)) / (x * x)) / x;
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series - Math.log(product);
}

/** The negative binomial chance of a count, with the variance mean + spread · mean². */
export function countChance(count: number, given: number, spread: number): number {
  const [mean, shape] = [Math.max(given, 0.01), 1 / spread];
  const ways = logGamma(count + shape) - logGamma(shape) - logGamma(count + 1);
  return Math.exp(ways - shape * Math.log1p(mean / shape) - count * Math.log1p(shape / mean));
}

/** @param count undefined for a missing reading */
export function ratiosOf(count: number | undefined, usual: Usual): Ratios {
  if (count === undefined) return { down: usual.missingIfDown / usual.missingHabit, thin: 1, bare: 1 };
  const { mean, atThisHour = mean, spread, zeroHabit } = usual;
  const forecast =
    0.8 * countChance(count, mean, spread) +
    0.15 * countChance(count, atThisHour, spread + 0.02) +
    0.05 * countChance(count, mean, spread + 0.3);
  const well = Math.max(forecast, count === 0 ? zeroHabit : 0, WILD / (1 + mean));
  const thin =
    KEPT.reduce((sum, share) => sum + countChance(count, share * mean, KEPT_SPREAD), 0) / KEPT.length;
  const down = count === 0 ? 1 : count < mean ? CUT_SHORT / mean : 0;
  return { down: down / well, thin: thin / well, bare: count === 0 ? 1 / well : 0 };
}

/**
 * The log of how much likelier the other zones' gain is if `lost` people left than if their counters failed. Those
 * who leave may all turn up elsewhere, or half, or none. The error of the gain is Student's t, with 6 degrees.
 */
export function logGainRatio(gain: number, lost: number, variance: number): number {
  const density = (share: number): number => (1 + (gain - share * lost) ** 2 / (6 * variance)) ** -3.5;
  return Math.log((0.6 * density(1) + 0.2 * density(0.5)) / density(0) + 0.2);
}
