import { describe, expect, it } from 'vitest';
import { InputError } from '../../records/errors.js';
import { simulateBirds } from './birds.js';
import { simulateCity } from './city.js';

describe.each([
  ['the city', (options) => simulateCity({ zones: 12, ...options })],
  ['the birds', (options) => simulateBirds({ side: 5, ...options })],
])('%s', (_, simulate) => {
  it.each([0, 3, 500])('has moves that join each frame of %d individuals to the next', (population) => {
    const { zones, step, frames } = simulate({ population, steps: 50 });
    const all = [...frames()];
    const margin = (moves, end) =>
      zones.map(({ zone }) => moves.reduce((sum, move) => sum + (move[end] === zone ? move.count : 0), 0));
    expect(all).toHaveLength(50);
    all.slice(1).forEach((next, t) => {
      expect(next.time - all[t].time).toBe(step);
      expect(next.truth.reduce((a, b) => a + b)).toBe(population);
      expect(margin(all[t].moves, 'from')).toEqual([...all[t].truth]);
      expect(margin(all[t].moves, 'to')).toEqual([...next.truth]);
    });
  });

  it('repeats, starts an endless run the same way, and depends on the seed', () => {
    const short = simulate({ steps: 2 });
    const [first, second] = simulate({ steps: Infinity }).frames();
    expect([...short.frames()]).toEqual([first, second]);
    expect([...short.frames()]).toEqual([first, second]);
    expect([...simulate({ steps: 2, seed: 2 }).frames()]).not.toEqual([first, second]);
  });

  it('has noise whose variance is the true count', () => {
    const squares = [...simulate({ steps: 100 }).frames()].flatMap(({ truth, counts }) =>
      [...truth].flatMap((n, i) => (n > 0 ? (counts[i] - n) ** 2 / n : [])),
    );
    expect(Math.abs(squares.reduce((a, b) => a + b) / squares.length - 1)).toBeLessThan(0.2);
  });

  it.each([{ seed: 0.5 }, { steps: -1 }, { population: NaN }, { population: 1e13 }])('refuses %o', (bad) => {
    expect(() => simulate(bad)).toThrow(InputError);
    expect(() => simulate(bad)).toThrow(Object.keys(bad)[0]);
  });
});
