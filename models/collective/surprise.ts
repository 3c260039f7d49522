/** What a counter was expected to read. */
export interface Expectation {
  readonly mean: number;
  readonly variance: number;
}

export interface Rarity {
  /** How many standard deviations a normal reading would have to be off to be as rare. */
  readonly score: number;
  /** The log of the chance of this very reading, to the nearest whole number. */
  readonly logChance: number;
}

/** The chance that a standard normal exceeds z, to 0.3% even far out (Börjesson and Sundberg). */
export function upperTail(z: number): number {
  if (z < 0) return 1 - upperTail(-z);
  return Math.exp(-(z * z) / 2) / (Math.sqrt(2 * Math.PI) * (0.661 * z + 0.339 * Math.sqrt(z * z + 5.51)));
}

/**
 * A count with more than Poisson variance is taken as negative binomial, and scored by its signed root
 * deviance, which is close to normal even for small counts. Any other reading is taken as normal.
 */
export function rarity(reading: number, { mean, variance }: Expectation, isCount: boolean): Rarity {
  const density = (score: number, spread: number): number =>
    -(score ** 2) / 2 - Math.max(0, Math.log(2 * Math.PI * spread)) / 2;
  if (!isCount || variance <= mean * (1 + 1e-6)) {
    // A count moves by whole individuals, so a change of one is never very rare.
    const spread = variance + (isCount ? 0.1 : 1e-12);
    const score = (reading - mean) / Math.sqrt(spread);
    return { score, logChance: density(score, spread) };
  }
  const shape = mean ** 2 / (variance - mean);
  const own = reading > 0 ? reading * Math.log1p((reading - mean) / mean) : 0;
  const deviance = 2 * (own - (reading + shape) * Math.log1p((reading - mean) / (mean + shape)));
  const score = Math.sign(reading - mean) * Math.sqrt(Math.max(deviance, 0));
  return { score, logChance: density(score, reading * (1 + reading / shape)) };
}

/** All of a step's scores as one: their sum of squares, made normal by Wilson and Hilferty's cube root. */
export function siteScore(scores: readonly number[]): number {
  const spread = 2 / (9 * scores.length);
  const meanSquare = scores.reduce((sum, score) => sum + score ** 2, 0) / scores.length;
  return (Math.cbrt(meanSquare) - 1 + spread) / Math.sqrt(spread);
}
