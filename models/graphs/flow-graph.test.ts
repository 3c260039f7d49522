import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeState, encodeState } from '../../connectors/store/codec.js';
import { flowGraphMachine, flowGraphOptions } from './flow-graph.js';

const HOUR = 3_600_000;
const machineOf = (options = {}, saved = undefined) =>
  flowGraphMachine(flowGraphOptions.parse(options), 'town', saved);
const estimate = (hour, counts, flows = [], rest = {}) => ({
  site: 'town',
  time: hour * HOUR,
  offset: 0,
  final: true,
  occupancy: Object.entries(counts).map(([zone, count]) => ({ zone, count })),
  flows: flows.map(([from, to, count]) => ({ from, to, count })),
  ...rest,
});
const hours = (from, to, step = 1) =>
  Array.from({ length: Math.ceil((to - from) / step) }, (_, i) => from + i * step);

/** What a reader of the events has. */
function graphOf(events) {
  const [nodes, edges] = [new Map(), new Map()];
  for (const { id, features, source, target, weight, remove } of events) {
    if (id !== undefined) void (remove ? nodes.delete(id) : nodes.set(id, features));
    else {
      expect([nodes.has(source), nodes.has(target)]).toEqual([true, true]);
      if (remove) expect(edges.delete(`${source}-${target}`)).toBe(true);
      else edges.set(`${source}-${target}`, weight);
    }
  }
  return { nodes, edges };
}

describe('profiles', () => {
  test.each([1 / 12, 1, 3])(
    'with steps of %d hours, they are the shape of the local day at any size',
    (step) => {
      const machine = machineOf();
      const events = hours(0, 30, step).flatMap((hour) => {
        const count = Math.floor(hour + 6) % 24 < 12 ? 1 : 3;
        return machine.push(
          estimate(hour, { small: count, large: 500 * count, empty: 0 }, [], { offset: 360 }),
        );
      });
      const { nodes } = graphOf(events);
      expect(events.map(({ time }) => time)).toEqual([24 * HOUR, 24 * HOUR, 24 * HOUR]);
      expect(nodes.get('large')).toEqual(nodes.get('small'));
      expect(nodes.get('small').h09).toBeCloseTo(Math.log(0.6 / 1.1), 3);
      expect(nodes.get('small').h12).toBeCloseTo(Math.log(1.6 / 1.1), 3);
      expect(new Set(Object.values(nodes.get('empty')))).toEqual(new Set([0]));
    },
  );

  test('a day has half the weight after a half-life', () => {
    const machine = machineOf({ halfLife: '1d', minChange: 0 });
    const events = hours(0, 48).flatMap((hour) => machine.push(estimate(hour, { a: hour === 5 ? 4 : 1 })));
    const [atFive, mean] = [(4 / 2 + 1) / 1.5, (23 + 2) / 24];
    expect(graphOf(events).nodes.get('a').h05).toBeCloseTo(Math.log((atFive / mean + 0.1) / 1.1), 3);
  });

  test('provisional and repeated steps do not count, and a zone that has gone is removed', () => {
    const machine = machineOf({ halfLife: '12h' });
    const events = hours(0, 90).flatMap((hour) => [
      ...machine.push(estimate(hour, { ghost: 1 }, [], { final: false })),
      ...machine.push(estimate(hour, hour < 30 ? { a: 1, b: 1 } : { a: 1 }, [['a', 'b', 1]])),
      ...machine.push(estimate(hour, { ghost: 1 })),
    ]);
    expect([...graphOf(events).nodes.keys()]).toEqual(['a']);
  });
});

test('edges follow the strongest flows, and a steady site is sent only once a half-life', () => {
  const machine = machineOf({ edges: 1, halfLife: '2d' });
  const run = (from, to, flows) =>
    hours(from, to).flatMap((hour) =>
      machine.push(
        estimate(hour, { a: 1, b: 1, c: 1, d: 1 }, [['a', 'a', 99], ['outside', 'a', 99], ...flows]),
      ),
    );
  const first = run(0, 100, [
    ['a', 'b', 5],
    ['b', 'a', 3],
    ['c', 'd', 6],
    ['a', 'c', 2],
  ]);
  expect([...new Set(first.map(({ time }) => time / HOUR))]).toEqual([24, 72]);
  const { edges } = graphOf(first);
  expect([...edges.keys()]).toEqual(['a-b', 'c-d']);
  expect(edges.get('a-b')).toBeCloseTo(8 / Math.sqrt(10 * 8), 3);
  const later = run(100, 300, [
    ['a', 'c', 8],
    ['b', 'd', 8],
  ]);
  expect([...graphOf([...first, ...later]).edges.keys()].sort()).toEqual(['a-c', 'b-d']);
});

test('whatever the flows, it stays bounded, and a restored machine says the same', () => {
  const zones = hours(0, 24).map((zone) => `z${zone}`);
  const zone = fc.constantFrom(...zones);
  const step = fc.array(fc.tuple(zone, zone, fc.nat(50)), { maxLength: 300, size: 'max' });
  const counts = Object.fromEntries(zones.map((name) => [name, 1]));
  fc.assert(
    fc.property(fc.array(step, { minLength: 12, maxLength: 12 }), (steps) => {
      const whole = machineOf({ edges: 1 });
      let saved;
      const events = steps.flatMap((flows, i) => {
        const [restored, next] = [machineOf({ edges: 1 }, saved), estimate(6 * i, counts, flows)];
        const made = whole.push(next);
        expect(restored.push(next)).toEqual(made);
        saved = decodeState(encodeState(restored.save()));
        return made;
      });
      const weights = [...graphOf(events).edges.values()];
      expect(weights.length).toBeLessThanOrEqual(2 * zones.length);
      expect(weights.filter((weight) => !(weight > 0 && weight <= 1))).toEqual([]);
      for (const { partners } of saved.edges.zones.values()) expect(partners.size).toBeLessThanOrEqual(16);
    }),
    { seed: 7, numRuns: 3 },
  );
});
