import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { sparsePlusRankOne } from '../../../compute/matrices.js';
import { cpuWorkspace } from '../../../compute/device/workspace.js';
import { countIn, finalsOf, HOUR, START, stepsOf, sumOf } from '../../../test/filtering.js';
import { createRandom } from '../../random.js';
import { simulateCity } from '../../simulators/city.js';
import { readOptions } from '../filter.js';
import { listFlows } from '../flows.js';
import { MapWindow } from '../map-window.js';
import { describeSite } from '../site.js';
import { flowsOf } from './flows.js';
import { listOver } from './listed.js';
import { Room } from './room.js';
import { createNoiseTally, noiseScaleOf, tallyNoise } from './noise-scale.js';
import { createHistograms, shrink } from './shrink.js';

const laplace = ({ uniform }, scale) => scale * Math.log((1 - uniform()) / (1 - uniform()));
const near = (values) => [...values].map((value) => expect.closeTo(value, 9));

/** Four zones. Only the stays are stored, and all else is a rank-one term. */
function sparseBase(workspace) {
  const filled = (value) => workspace.vector(4).fill(value);
  const pattern = { starts: workspace.indices([0, 1, 2, 3, 4]), columns: workspace.indices([0, 1, 2, 3]) };
  const matrix = sparsePlusRankOne(workspace, pattern, filled(0.7), { left: filled(0.05), right: filled(1) });
  return { matrix, leave: filled(0.1), arrive: filled(2) };
}

test('pairs laid over a sparse matrix act as the dense matrix does, and so do their flows', () => {
  const property = fc.property(fc.nat(), (seed) => {
    const [{ uniform }, workspace] = [createRandom(seed), cpuWorkspace()];
    const random = (length) => workspace.vector(Array.from({ length }, () => uniform(0.1, 2)));
    const keys = [...Array(24).keys()].filter(() => uniform() < 0.4);
    const [prior, potentials, others] = [keys.length, keys.length, 4].map(random);
    const [from, to] = [Int32Array.from(keys, (key) => key / 5), Int32Array.from(keys, (key) => key % 5)];
    const pairs = { from, to, prior, potentials, others, readings: prior, scale: 1 };
    const transition = listOver(sparseBase(workspace), pairs, new Room(workspace));
    const entry = (i, j) => {
      const k = keys.indexOf(5 * i + j);
      if (k >= 0) return prior[k] * Math.exp(potentials[k]);
      return i === 4 ? 2 : others[i] * (j === 4 ? 0.1 : i === j ? 0.75 : 0.05);
    };
    const [x, out] = [random(4), random(4)];
    transition.matrix.multiplyTransposed(x, out);
    expect([...out]).toEqual(
      near(x.map((_, j) => x.reduce((sum, value, i) => sum + value * entry(i, j), 0))),
    );
    transition.matrix.multiply(x, out);
    expect([...out]).toEqual(
      near(x.map((_, i) => x.reduce((sum, value, j) => sum + value * entry(i, j), 0))),
    );

    const normaliser = out.map((value, i) => value + entry(i, 4));
    const names = ['a', 'b', 'c', 'd', 'outside'];
    for (const list of [flowsOf, listFlows]) {
      const flows = list(names.slice(0, 4), { transition, occupancy: normaliser, pull: x, normaliser });
      const ends = flows.map((flow) => [names.indexOf(flow.from), names.indexOf(flow.to)]);
      expect(flows.map(({ count }) => count)).toEqual(near(ends.map(([i, j]) => entry(i, j) * (x[j] ?? 1))));
      expect(new Set(ends.map(String)).size).toBe(flows.length);
      normaliser.forEach((total, i) =>
        expect(sumOf(flows, (flow) => flow.from === names[i])).toBeGreaterThan(0.99 * total),
      );
    }
  });
  fc.assert(property, { numRuns: 25 });
});

describe('shrink', () => {
  const meanOf = (reading, expected, scale) =>
    shrink(
      { readings: Float64Array.of(reading), expected: Float64Array.of(expected), scale, isStay: () => false },
      createHistograms(),
    ).means[0];

  test.each([0.001, 0.3, 40, 1e9])(
    'a flow expected to be %d follows a clear reading, and ignores a vague one',
    (expected) => {
      expect(meanOf(500, expected, 0.1)).toBeCloseTo(500, 0);
      expect(Math.abs(Math.log(meanOf(-3e10, expected, 1e11) / expected))).toBeLessThan(0.5);
    },
  );
});

describe("the noise's scale", () => {
  const estimate = (level) => {
    const random = createRandom(4);
    const keys = Int32Array.from(Array(100).keys());
    let tally = createNoiseTally();
    for (let time = 0; time < 60; time++) {
      const readings = Float64Array.from(keys, () => level + laplace(random, 3));
      const listing = { from: keys.map((key) => key / 10), to: keys.map((key) => key % 10), readings };
      tally = tallyNoise(tally, listing, 10, { time, end: time + 1 });
    }
    return noiseScaleOf(tally);
  };

  test.each([
    [2, 'negative'],
    [1000, 'mismatch'],
  ])('is found for flows of %d', (level, source) => {
    expect(estimate(level).source).toContain(source);
    expect(estimate(level).scale / 3).toBeCloseTo(1, 0.7);
  });
});

describe('the filter with moves', () => {
  const city = simulateCity({ zones: 6, population: 600, steps: 14 });
  const [frames, names] = [[...city.frames()].slice(5), city.zones.map(({ zone }) => zone)];
  const countsOf = (key) =>
    frames.map((frame) => Object.fromEntries(names.map((zone, i) => [zone, frame[key][i]])));
  const flowIn = (flows, from, to) => sumOf(flows, (flow) => flow.from === from && flow.to === to);
  const tablesOf = (scale, random = createRandom(1)) =>
    frames.map(({ moves }, t) =>
      names.flatMap((from) =>
        names.map((to) => ({
          time: START + t * HOUR + 5,
          from,
          to,
          count: flowIn(moves, from, to) + laplace(random, scale),
        })),
      ),
    );
  const errorOf = (guesses) =>
    frames
      .slice(0, -1)
      .flatMap(({ moves }, t) =>
        names.flatMap((from) =>
          names.map((to) => Math.abs(Math.max(flowIn(guesses[t], from, to), 0) - flowIn(moves, from, to))),
        ),
      )
      .reduce((a, b) => a + b);

  test.each([
    [1, { noise: 'exact' }],
    [1, { noise: 'exact', population: 600, schedule: 'naive' }],
    [5, { noise: 'exact', lag: 0 }],
    [10, { noise: 'poisson' }],
  ])('beats the clipped table at a scale of %d with %o, and its flows add up', (scale, options) => {
    const tables = tablesOf(scale);
    const counts = countsOf(options.noise === 'exact' ? 'truth' : 'counts');
    const estimates = finalsOf(counts, { zones: city.zones, moves: tables.flat(), ...options });
    expect(errorOf(estimates.map(({ flows }) => flows))).toBeLessThan(errorOf(tables));
    for (const estimate of estimates.slice(0, -1)) {
      expect(estimate.solver.converged).toBe(true);
      expect(estimate.flows.every(({ count }) => count > 0)).toBe(true);
      for (const zone of names)
        expect(sumOf(estimate.flows, ({ from }) => from === zone) / countIn(estimate, zone)).toBeCloseTo(
          1,
          1.7,
        );
    }
  });

  test('shows equal flows both ways and through outside, from a table without stays', () => {
    const rows = [
      ['a', 'b', 30],
      ['b', 'a', 30],
      ['a', 'outside', 10],
      ['outside', 'a', 10],
    ];
    const moves = rows.map(([from, to, count]) => ({ time: START + HOUR, from, to, count }));
    const counts = Array(4).fill({ a: 100, b: 100, c: 100 });
    const [before, listed] = finalsOf(counts, { noise: 'exact', moves, movesScale: 0.1 });
    for (const [from, to, count] of rows)
      expect(Math.abs(flowIn(listed.flows, from, to) - count)).toBeLessThan(0.5);
    expect(flowIn(before.flows, 'a', 'b')).toBeLessThan(10);
  });

  test('takes in a zone that starts late', () => {
    const counts = [0, 1, 2, 3, 4, 5].map((t) => ({ a: 50, b: 50, ...(t >= 3 && { c: 20 }) }));
    const moves = counts.flatMap((_, t) =>
      [
        ['a', 'outside'],
        ['outside', 'a'],
      ].map(([from, to]) => ({ time: START + t * HOUR, from, to, count: 7 })),
    );
    for (const { flows } of finalsOf(counts, {
      noise: 'exact',
      moves,
      movesScale: 0.1,
      warmUp: 2,
      lag: 2,
    }).slice(0, -1))
      expect(flowIn(flows, 'a', 'outside')).toBeCloseTo(7, 0);
  });

  const place = { source: 'moves.csv', line: 3 };
  const row = { time: START, from: 'a', to: 'b', count: 2 };
  test.each([
    [{ time: START + 1 }, 'moves.csv, line 3: the move from "a" to "b" is listed twice'],
    [{ time: undefined }, 'moves.csv, line 3: a move needs a time'],
    [{ count: NaN }, 'moves.csv, line 3: the count of a move must be a number'],
  ])('refuses a second row with %o', (change, message) => {
    const moves = [row, { ...row, place, ...change }];
    expect(() => finalsOf(Array(2).fill({ a: 5, b: 5 }), { moves })).toThrow(message);
  });

  function windowOf(moves) {
    const { settings, tables } = readOptions({ zones: ['a', 'b', 'c', 'd'], moves, lag: 2 });
    const workspace = cpuWorkspace();
    const window = new MapWindow(
      workspace,
      describeSite('default', settings, tables),
      'nlbp',
      Float64Array.of(20, 20, 20, 20),
    );
    const steps = stepsOf(Array(7).fill({}));
    const add = (t) =>
      window.add(
        { step: steps[t], readings: Float64Array.of(20 + t, 18, 25 - t, 20), weight: 2, variance: 0 },
        sparseBase(workspace),
      );
    return { window, add };
  }

  test('warns of rows that it cannot use, and of a scale that it had to find', () => {
    const { window, add } = windowOf([
      { ...row, to: 'z', place },
      { ...row, time: START - 1 },
      { ...row, count: -4 },
    ]);
    add(0);
    expect(window.warnings).toEqual([
      expect.stringContaining('"z" (moves.csv, line 3)'),
      expect.stringContaining('before the first step'),
      expect.stringContaining('So far it is 4, estimated from the negative counts'),
    ]);
  });

  test('a restored window goes on exactly as the saved one does', () => {
    const moves = [0, 1, 2, 3, 4, 5].flatMap((t) => [
      { ...row, time: START + t * HOUR, count: 3 + t },
      { time: START + t * HOUR, from: 'c', to: 'outside', count: t - 2.5 },
    ]);
    const [first, second] = [windowOf(moves), windowOf(moves)];
    const run = ({ window, add }, steps) =>
      steps.map((t) => (add(t), window.solve(), [...window.occupancy(0)]));
    run(first, [0, 1, 2, 3, 4]);
    [2, 3, 4].forEach(second.add);
    second.window.restore(structuredClone(first.window.save()));
    expect(run(second, [5, 6])).toEqual(run(first, [5, 6]));
  });
});
