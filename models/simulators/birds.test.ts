import { describe, expect, it } from 'vitest';
import { InputError } from '../../records/errors.js';
import { simulateBirds } from './birds.js';

describe('simulateBirds', () => {
  it.each([
    [6, [1, 2, 2, 2]],
    [15, [5, 10, 10, 10]],
    [20, [3, 5, 5, 10]],
  ])('crosses a grid of side %d gradually with weights %j', (side, weights) => {
    const { zones, frames } = simulateBirds({ side, weights });
    const progress = [...frames()].map(
      ({ truth }) =>
        truth.reduce((sum, n, i) => sum + n * (zones[i].x + zones[i].y), 0) / (2000 * (side - 1)),
    );
    expect(progress).toHaveLength(20);
    expect(progress[0]).toBe(0);
    expect(progress[5]).toBeLessThan(0.6);
    expect(progress[19]).toBeGreaterThan(0.7);
  });

  it('has the documented features, and log-odds that are linear in them', () => {
    const { features, wind, transition } = simulateBirds({ side: 4, weights: [3, 5, 4, 10] });
    // One cell east from (1, 1), with the goal to the north-east.
    const d = 1 / 0.7;
    const expected = [(-d * d) / 2, (d * Math.SQRT1_2) / 2, (d * wind(3).east) / 2, 0];
    expect(features(3, 5, 6)).toEqual(expected.map((value) => expect.closeTo(value, 12)));
    const matrix = transition(3);
    const logOdds = 3 * expected[0] + 5 * expected[1] + 4 * expected[2] - 10 * 0.1;
    expect(Math.log(matrix[5 * 16 + 6] / matrix[5 * 16 + 5])).toBeCloseTo(logOdds, 10);
    expect(wind(4)).not.toEqual(wind(3));
  });

  it('moves a billion birds by its transition matrices, and counts them at the detection rate', () => {
    const { frames, transition } = simulateBirds({ side: 4, population: 1e9, detectionRate: 0.3, steps: 8 });
    const all = [...frames()];
    all.slice(1).forEach(({ truth, counts }, t) => {
      const matrix = transition(t);
      truth.forEach((n, to) => {
        const mean = all[t].truth.reduce((sum, m, from) => sum + m * matrix[from * 16 + to], 0);
        expect(Math.abs(n - mean)).toBeLessThan(5 * Math.sqrt(mean + 1));
        expect(Math.abs(counts[to] - 0.3 * n)).toBeLessThan(5 * Math.sqrt(0.3 * n + 1));
      });
    });
  });

  it.each([{ side: 65 }, { weights: [1, 2, NaN, 2] }, { detectionRate: -1 }])('refuses %o', (bad) => {
    expect(() => simulateBirds(bad)).toThrow(InputError);
  });
});
