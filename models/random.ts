import { randomBinomial, randomLcg, randomNormal, randomPoisson } from 'd3-random';

/** A repeatable sequence of draws. Not for secrets or privacy noise: it is predictable, with a period of 2³². */
export interface Random {
  /** In [low, high), by default [0, 1). */
  readonly uniform: (low?: number, high?: number) => number;
  readonly normal: (mean?: number, deviation?: number) => number;
  /** Centred on zero, with density exp(−|x|/scale) / (2·scale). */
  readonly laplace: (scale: number) => number;
  /** Exact at any mean, in time that grows with its logarithm. So is `binomial`. */
  readonly poisson: (mean: number) => number;
  readonly binomial: (trials: number, chance: number) => number;
  /** Shares out `trials` in proportion to `weights`, of which at least one must be positive. */
  readonly multinomial: (trials: number, weights: ArrayLike<number>) => Float64Array;
}

/** MurmurHash3's finaliser. Without it, neighbouring seeds would start with nearly the same draw. */
function scramble(value: number): number {
  const first = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return (second ^ (second >>> 16)) >>> 0;
}

/**
 * The draws of a 32-bit whole `seed`. Each `stream` of a seed is a separate sequence, so that drawing more
 * for one purpose leaves the others as they were.
 */
export function createRandom(seed: number, stream = 0): Random {
  const source = randomLcg(scramble(scramble(seed + 0x9e3779b9) + stream) / 2 ** 32);
  const standardNormal = randomNormal.source(source)();
  const poissonOf = randomPoisson.source(source);
  const binomialOf = randomBinomial.source(source);
  const exponential = (): number => -Math.log1p(-source());

  function multinomial(trials: number, weights: ArrayLike<number>): Float64Array {
    // Tail sums are added up, not subtracted from the total, so the last positive weight has chance exactly 1.
    const tail = new Float64Array(weights.length + 1);
    for (let i = weights.length - 1; i >= 0; i--) tail[i] = tail[i + 1] + weights[i];
    if (!(tail[0] > 0 && tail[0] < Infinity)) throw new RangeError('Weights need a positive, finite sum.');

    const counts = new Float64Array(weights.length);
    for (let i = 0, left = trials; left > 0; i++) {
      counts[i] = binomialOf(left, weights[i] / tail[i])();
      left -= counts[i];
    }
    return counts;
  }

  return {
    uniform: (low = 0, high = 1) => low + (high - low) * source(),
    normal: (mean = 0, deviation = 1) => mean + deviation * standardNormal(),
    laplace: (scale) => scale * (source() < 0.5 ? -exponential() : exponential()),
    poisson: (mean) => (mean === 0 ? 0 : poissonOf(mean)()),
    binomial: (trials, chance) => binomialOf(trials, chance)(),
    multinomial,
  };
}
