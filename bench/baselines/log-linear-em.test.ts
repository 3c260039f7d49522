import { expect, test } from 'vitest';
import { createRandom } from '../../models/random.js';
import { fitLogLinear, mapMoves, weightsFromMoves } from './log-linear-em.js';

/** Three zones on a ring, where each may stay or go on. The second feature never varies. */
const pairs = { starts: Int32Array.of(0, 2, 4, 6), columns: Int32Array.of(0, 1, 1, 2, 2, 0) };
const staying = Float64Array.of(1, 5, 0, 5, 1, 5, 0, 5, 1, 5, 0, 5);
const ring = (steps) => ({ pairs, features: Array(steps - 1).fill(staying) });

test.each([0, -20, 20])('known moves give the log odds of staying, from a start of %d', (start) => {
  const weights = weightsFromMoves(
    ring(2),
    [Float64Array.of(50, 10, 30, 10, 0, 0)],
    Float64Array.of(start, 3),
  );
  expect([...weights]).toEqual([expect.closeTo(Math.log(4), 6), expect.closeTo(3, 3)]);
});

test('noisy counts alone give the log odds of staying', () => {
  const { binomial, poisson } = createRandom(1);
  const truth = [Float64Array.of(100_000, 0, 0)];
  while (truth.length < 8) {
    const leaving = truth.at(-1).map((count) => binomial(count, 0.2));
    truth.push(truth.at(-1).map((count, i) => count - leaving[i] + leaving.at(i - 1)));
  }
  const readings = truth.map((counts) => counts.map((count) => poisson(count / 2)));
  const expectMoves = mapMoves(pairs, { initial: truth[0], readings, rate: 0.5 });
  const { weights, convergence } = fitLogLinear(ring(8), expectMoves, new Float64Array(2));
  expect(convergence.converged).toBe(true);
  expect(Math.abs(weights[0] - Math.log(4))).toBeLessThan(0.02);
});

test('refuses features of the wrong shape', () => {
  expect(() => fitLogLinear(ring(2), (moves) => moves, new Float64Array(3))).toThrow(
    /step 0 needs 18 finite/,
  );
});
