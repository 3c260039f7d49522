import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createRandom } from './random.js';

const DRAWS = 10_000;
const average = (values) => values.reduce((a, b) => a + b) / values.length;

/** Both moments, to about five standard errors. */
function expectMoments(draw, mean, variance) {
  const scores = Array.from({ length: DRAWS }, (_, i) => (draw(i) - mean) / Math.sqrt(variance));
  expect(Math.abs(average(scores))).toBeLessThan(0.05);
  expect(Math.abs(average(scores.map((z) => z * z)) - 1)).toBeLessThan(0.12);
}

describe('createRandom', () => {
  it('repeats for a seed and stream, and differs between them', () => {
    const first = (seed, stream) => createRandom(seed, stream).uniform();
    expect(first(7, 1)).toBe(first(7, 1));
    expectMoments((seed) => first(seed, 0), 1 / 2, 1 / 12);
    expectMoments((stream) => first(1, stream), 1 / 2, 1 / 12);
    expectMoments((seed) => first(seed + 1, 0) - first(seed, 0), 0, 1 / 6);
  });

  it('draws uniform, normal and Laplace values', () => {
    const { uniform, normal, laplace } = createRandom(1);
    expectMoments(() => uniform(2, 8), 5, 3);
    expectMoments(() => normal(3, 2), 3, 4);
    expectMoments(() => laplace(3), 0, 18);
    expectMoments(() => Math.abs(laplace(3)), 3, 9);
  });

  it.each([0.5, 16, 17, 1000, 1e9])('draws Poisson and binomial counts of mean %d', (mean) => {
    const { poisson, binomial } = createRandom(2);
    expectMoments(() => poisson(mean), mean, mean);
    expectMoments(() => binomial(4 * mean, 0.25), mean, 0.75 * mean);
  });

  it('draws multinomial counts with binomial margins', () => {
    const { multinomial } = createRandom(3);
    expectMoments(() => multinomial(1e9, [5, 0, 3, 2])[2], 3e8, 2.1e8);
  });

  it('shares out every trial, and none to a weight of zero', () => {
    const weights = fc.array(fc.oneof(fc.constant(0), fc.double({ min: 0, max: 1e6, noNaN: true })));
    fc.assert(
      fc.property(fc.nat(), fc.nat(1e9), weights, (seed, trials, given) => {
        fc.pre(given.some((weight) => weight > 0));
        const counts = createRandom(seed).multinomial(trials, given);
        expect(counts.reduce((a, b) => a + b)).toBe(trials);
        expect(counts.every((n, i) => Number.isInteger(n) && (given[i] > 0 ? n >= 0 : n === 0))).toBe(true);
      }),
    );
    expect(() => createRandom(1).multinomial(1, [0, 0])).toThrow('positive');
  });
});
