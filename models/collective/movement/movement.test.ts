import { describe, expect, test } from 'vitest';
import { simdWorkspace } from '../../../compute/simd.js';
import { HOUR, START, stepsOf } from '../../../test/filtering.js';
import { digestHistory } from './digest.js';
import { geometryOf } from './geometry.js';
import { createMovement } from './movement.js';
import { periodsFor } from './periods.js';
import { transitionsOf } from './transition.js';

const [step] = stepsOf([{}]);
const named = (...names) => names.map((zone) => ({ zone }));
const sum = (values) => values.reduce((a, b) => a + b, 0);

/** The full matrix of a movement at an hour, read column by column through its product. */
function build(spec, { hour = 0, exchange = { arrivals: 0, departures: 0 } } = {}) {
  const workspace = simdWorkspace();
  const levels = Float64Array.from(spec.levels ?? spec.zones.map(() => 10));
  const history = digestHistory(spec.history ?? [], periodsFor(HOUR), step);
  const movement = createMovement(workspace, { moveShare: 0.1, stepLength: HOUR, ...spec, levels, history });
  const transition = transitionsOf(workspace, movement, levels, true)();
  transition.setTime({ time: START + hour * HOUR, offset: 0 });
  transition.setExchange(exchange, levels);
  const [unit, out] = [workspace.vector(levels.length), workspace.vector(levels.length)];
  const rows = spec.zones.map((_, i) => {
    unit.fill(0)[i] = 1;
    transition.matrix.multiplyTransposed(unit, out);
    return [...out];
  });
  rows.forEach((row, i) => {
    expect(sum(row) + transition.leave[i]).toBeCloseTo(1, 12);
    if (levels.length > 1) expect(Math.min(...row)).toBeGreaterThan(0);
  });
  return { rows, ...movement, transition };
}

const grid = (side) =>
  Array.from({ length: side * side }, (_, i) => ({ zone: `${i}`, x: i % side, y: Math.floor(i / side) }));

describe('from distance', () => {
  test('great-circle distances are right, across the date line too', () => {
    const geometry = geometryOf([
      { zone: 'a', lat: 0, lon: 179.5 },
      { zone: 'b', lat: 0, lon: -179.5 },
      { zone: 'c', lat: 0, lon: 176 },
      { zone: 'pole', lat: 90, lon: 0 },
    ]);
    expect(geometry.distance(0, 1)).toBeCloseTo(111.195, 2);
    expect(geometry.distance(0, 3)).toBeCloseTo(10007.56, 1);
    expect(geometry.nearest(0, 2)).toEqual([1, 2]);
  });

  test('the unit of x,y does not matter', () => {
    const [metres, kilometres] = [1024, 1].map((unit) =>
      build({ zones: grid(5).map(({ zone, x, y }) => ({ zone, x: x * unit, y: y * unit })) }),
    );
    expect(metres.rows).toEqual(kilometres.rows);
  });

  test.each([
    ['dense', 5, undefined],
    ['sparse', 20, undefined],
    ['separable', 20, 6],
  ])(
    '%s storage: the share moves, nearer is likelier, and usual levels are steady',
    (_, side, distanceScale) => {
      const zones = grid(side);
      const levels = zones.map((_, i) => 5 + ((i * 7) % 11));
      const { rows } = build({ zones, levels, distanceScale });
      expect(sum(rows.map((row, i) => (1 - row[i]) * levels[i])) / sum(levels)).toBeCloseTo(0.1, 5);
      expect(rows[0][1] / levels[1]).toBeGreaterThan(rows[0][side * side - 1] / levels.at(-1));
      levels.forEach((level, j) =>
        expect(sum(rows.map((row, i) => row[j] * levels[i]))).toBeCloseTo(level, 4),
      );
    },
  );

  test('zones in one spot, one far away and one without a position can all be reached', () => {
    const zones = [...[0, 0, 0, 1e7].map((x, i) => ({ zone: `${i}`, x, y: 0 })), { zone: 'lost' }];
    expect(build({ zones }).rows[0][4]).toBeGreaterThan(0.001);
  });
});

test('with nothing known, equal zones are equally likely', () => {
  expect(build({ zones: named('a', 'b', 'c') }).rows[0]).toEqual(
    [0.9, 0.05, 0.05].map((p) => expect.closeTo(p, 12)),
  );
});

test('links allow only the listed moves, and the listed doors to outside', () => {
  const links = [
    { from: 'outside', to: 'a' },
    { from: 'a', to: 'b' },
    { from: 'b', to: 'c', oneWay: true },
  ];
  const { rows, transition } = build(
    { zones: named('a', 'b', 'c'), links },
    { exchange: { arrivals: 4, departures: 1 } },
  );
  expect(rows.map((row) => row.map((chance) => Number(chance > 1e-4)))).toEqual([
    [1, 1, 0],
    [1, 1, 1],
    [0, 0, 1],
  ]);
  expect([...transition.arrive]).toEqual([4, 0, 0].map((count) => expect.closeTo(count, 4)));
  expect([...transition.leave]).toEqual([0.1, 0, 0].map((chance) => expect.closeTo(chance, 4)));
});

describe('a given matrix', () => {
  const entry = (from, to, probability) => ({ from, to, probability });

  test('is used as it is, and the rest stay', () => {
    const matrix = [entry('a', 'b', 0.3), entry('a', 'outside', 0.2), entry('b', 'a', 1)];
    const { rows, transition } = build({ zones: named('a', 'b'), matrix });
    expect(rows.flat()).toEqual([0.5, 0.3, 1, 0].map((p) => expect.closeTo(p, 5)));
    expect(transition.leave[0]).toBeCloseTo(0.2, 9);
  });

  test('is refused if a row exceeds 1 or a move is repeated', () => {
    const zones = named('a', 'b');
    expect(() => build({ zones, matrix: [entry('a', 'b', 0.6), entry('a', 'a', 0.6)] })).toThrow(
      /more than 1/,
    );
    expect(() => build({ zones, matrix: [entry('a', 'b', 0.1), entry('a', 'b', 0.1)] })).toThrow(/twice/);
  });
});

describe('history', () => {
  const zones = named('home', 'work', 'park');
  /** Four weeks in which 40 of 100 go to work at 8 on weekdays, and otherwise 2 go to the park. */
  const weeks = (stays) =>
    Array.from({ length: 28 * 24 }, (_, hour) => {
      const time = START + hour * HOUR;
      const [to, count] = hour % 24 === 8 && Math.floor(hour / 24) % 7 < 5 ? ['work', 40] : ['park', 2];
      return [
        { time, from: 'home', to, count },
        ...(stays ? [{ time, from: 'home', to: 'home', count: 100 - count }] : []),
      ];
    }).flat();

  test('with stays, each hour tends to its own frequencies', () => {
    const at = (hour) => build({ zones, history: weeks(true) }, { hour }).rows[0];
    expect(at(8)[1]).toBeCloseTo(0.4, 1);
    expect(at(9)[2]).toBeCloseTo(0.02, 2);
    expect(at(5 * 24 + 8)[1]).toBeLessThan(0.01);
  });

  test('without stays it gives the timing and the destinations', () => {
    const at = (hour) => build({ zones, history: weeks(false), moveShare: 0.01 }, { hour }).rows[0];
    expect((1 - at(8)[0]) / (1 - at(9)[0])).toBeCloseTo(20, -0.7);
    expect(at(8)[1]).toBeGreaterThan(30 * at(8)[2]);
  });

  test('without times it holds at all hours, and unknown zones are named', () => {
    const history = [
      { from: 'home', to: 'work', count: 500 },
      { from: 'home', to: 'moon', count: 1 },
    ];
    const { rows, warnings } = build({ zones, history });
    expect(rows).toEqual(build({ zones, history }, { hour: 8 }).rows);
    expect(rows[0][1]).toBeGreaterThan(50 * rows[0][2]);
    expect(warnings).toEqual([expect.stringContaining('"moon"')]);
  });

  test('a few round trips are not taken for all the stays', () => {
    const history = [
      { from: 'home', to: 'work', count: 500 },
      { from: 'home', to: 'home', count: 20 },
    ];
    const { assumptions, warnings } = build({ zones, history });
    expect(assumptions.moveShare).toBeLessThan(0.15);
    expect(warnings).toEqual([expect.stringContaining('round trips')]);
  });

  test('periods are read on the local clock', () => {
    expect(periodsFor(HOUR).of({ time: START, offset: 0 })).toBe(0);
    expect(periodsFor(HOUR).of({ time: START, offset: -60 })).toBe(24 + 23);
    expect(periodsFor(6 * HOUR).of({ time: START + 13 * HOUR, offset: 0 })).toBe(2);
  });
});
