import type { Random } from '../../random.js';

/** The values that a message to or from a two-state variable may take, evenly spaced in log-odds. */
export interface Bins {
  /** K, which is odd, so that the middle bin is an even chance. */
  readonly count: number;
  readonly step: number;
  /** By state and then by bin, the chance that the message gives that state. */
  readonly chances: readonly [Float64Array, Float64Array];
  /** The nearest bin to some log-odds. */
  readonly nearest: (logOdds: number) => number;
}

/** The outermost bins' log-odds. No message is surer than 1 in 2,982. */
const RANGE = 8;

export function createBins(count: number): Bins {
  const middle = (count - 1) / 2;
  const step = RANGE / middle;
  const of = (sign: number): Float64Array =>
    Float64Array.from({ length: count }, (_, b) => 1 / (1 + Math.exp(-sign * (b - middle) * step)));
  return {
    count,
    step,
    chances: [of(-1), of(1)],
    nearest: (logOdds) => middle + Math.round(Math.max(-middle, Math.min(middle, logOdds / step))),
  };
}

/** The chance that a survey's mean message gives a state. */
export function meanChance({ chances }: Bins, survey: Float64Array, state: number): number {
  let mean = 0;
  for (let b = 0; b < survey.length; b++) mean += survey[b] * chances[state][b];
  return mean;
}

/** Draws `count` bins from a survey, each on its own. */
export function drawBins(survey: Float64Array, count: number, random: Random): Int32Array {
  const below = survey.slice();
  for (let b = 1; b < below.length; b++) below[b] += below[b - 1];
  const drawn = new Int32Array(count);
  for (let k = 0; k < count; k++) {
    const target = random.uniform(0, below[below.length - 1]);
    for (let high = below.length - 1; drawn[k] < high;) {
      const middle = (drawn[k] + high) >> 1;
      if (below[middle] > target) high = middle;
      else drawn[k] = middle + 1;
    }
  }
  return drawn;
}
