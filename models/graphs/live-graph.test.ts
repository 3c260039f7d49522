import { serialize } from 'node:v8';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { entryRows, type Sparse } from '../../compute/sparse.js';
import type { GraphEvent } from '../../records/graphs.js';
import { LiveGraph } from './live-graph.js';
import { readEvent } from './live/events.js';
import { GRAPH_LIMITS, GraphFull } from './live/limits.js';
import { neighbourhood } from './live/neighbourhood.js';

const id = fc.constantFrom('a', 'b', 'c', '7', '__proto__', 'ä "x"');
const rarely = fc.constantFrom(false, false, false, true);
const events = fc.array(
  fc.oneof(
    fc.record({ source: id, target: id, weight: fc.constantFrom(1, 0.5, 3), remove: rarely }),
    fc
      .record(
        {
          id,
          features: fc.dictionary(fc.constantFrom('p', 'q', 'r'), fc.constant(1), { noNullPrototype: true }),
          label: fc.constantFrom('x', 'y', null),
          trusted: rarely,
          remove: rarely,
        },
        { requiredKeys: ['id'] },
      )
      .map((node) => (node.label === undefined ? { ...node, trusted: false } : node)),
  ),
  { maxLength: 60, size: 'max' },
);

function built(all: readonly GraphEvent[], graph = new LiveGraph()): LiveGraph {
  for (const event of all) graph.apply(event);
  return graph;
}

function dense(matrix: Sparse): number[][] {
  const rows = Array.from({ length: matrix.rows }, () => Array<number>(matrix.columns).fill(0));
  entryRows(matrix).forEach((row, k) => (rows[row][matrix.indices[k]] += matrix.values[k]));
  return rows;
}

test('a snapshot equals what plain maps make of the same events', () => {
  fc.assert(
    fc.property(events, (all) => {
      const nodes = new Map<string, { label?: string; trusted?: boolean; features?: string[] }>();
      const edges = new Map<string, number>();
      for (const event of all) {
        if ('source' in event) {
          const { source, target, weight, remove } = event;
          for (const pair of source === target ? [] : [`${source}|${target}`, `${target}|${source}`])
            if (remove) edges.delete(pair);
            else edges.set(pair, weight);
        } else if (event.remove) {
          nodes.delete(event.id);
          for (const pair of edges.keys()) if (pair.split('|').includes(event.id)) edges.delete(pair);
        } else {
          const node = nodes.set(event.id, nodes.get(event.id) ?? {}).get(event.id)!;
          if (event.features) node.features = Object.keys(event.features).sort();
          if (event.label === null) node.label = node.trusted = undefined;
          else if (event.label && (event.trusted || !node.trusted))
            [node.label, node.trusted] = [event.label, event.trusted];
        }
      }
      const graph = built(all);
      const { problem, ids, classes, version } = graph.snapshot();
      expect(version).toBe(all.length);
      expect(new Set(ids)).toEqual(
        new Set([...nodes.keys(), ...[...edges.keys()].flatMap((pair) => pair.split('|'))]),
      );
      expect(dense(problem.graph.edges)).toEqual(ids.map((a) => ids.map((b) => edges.get(`${a}|${b}`) ?? 0)));
      const labels = ids.map((name) => nodes.get(name)?.label);
      expect(Array.from(problem.labels.given, (label) => classes[label])).toEqual(labels);
      expect(graph.labelCounts).toEqual(
        classes.map((name) => labels.filter((label) => label === name).length),
      );
      expect([...problem.labels.trusted]).toEqual(ids.map((name) => Number(nodes.get(name)?.trusted ?? 0)));
      const names = graph.save().features;
      if (!problem.graph.bare)
        expect(dense(problem.graph.features).map((row) => names.filter((_, k) => row[k + 1]).sort())).toEqual(
          ids.map((name) => nodes.get(name)?.features ?? []),
        );
    }),
  );
});

test('a restored graph goes on as the first does, down to the order of neighbours', () => {
  fc.assert(
    fc.property(events, events, (before, after) => {
      const graph = built(before);
      const saved = graph.save();
      built(after, graph);
      const [one, other] = [graph, built(after, new LiveGraph(saved))].map((each) => {
        const { slots, ...rest } = each.snapshot();
        return [
          rest,
          Array.from(slots, (slot) => [each.edges.degree(slot), ...each.edges.around(slot).keys()]),
        ];
      });
      expect(other).toEqual(one);
    }),
    { numRuns: 50 },
  );
});

test('nodes and edges that come and go leave no growth', () => {
  const graph = new LiveGraph();
  const sizes: number[] = [];
  for (let k = 1000; k < 7000; k++) {
    graph.apply({ id: `n${k}`, features: [k, 1], label: 'x' });
    graph.apply({ source: `n${k}`, target: `unnamed${k}` });
    graph.apply({ id: `n${k - 50}`, remove: true });
    if (k % 37 === 0) sizes.push(serialize(graph.save()).length);
  }
  expect(graph.size).toBe(100);
  expect(Math.max(...sizes.slice(80))).toBeLessThan(1.1 * Math.max(...sizes.slice(0, 40)));
});

test('measurements come out the same in any unit, and an outlier or a gap does not flatten them', () => {
  const features = (unit: number, shift: number): number[][] => {
    const values = [...Array(40).keys(), 1e9, NaN];
    const graph = built(values.map((value, k) => ({ id: `${k}`, features: [value * unit + shift] })));
    return dense(graph.snapshot().problem.graph.features);
  };
  const plain = features(1, 0);
  for (const other of [features(1e-9, 0), features(1e6, 5e8)])
    other.flat().forEach((value, k) => expect(value).toBeCloseTo(plain.flat()[k], 4));
  expect(plain[39][1] - plain[0][1]).toBeGreaterThan(2);
  expect(plain.slice(40)).toEqual([
    [1, 4],
    [1, 0],
  ]);
});

test('an event that is wrong or past a limit changes nothing', () => {
  const limits = { ...GRAPH_LIMITS, nodes: 3, edges: 1, classes: 1, features: 2, values: 2, text: 3 };
  const graph = built(
    [
      { id: 'a', label: 'x', features: { p: 1 } },
      { source: 'a', target: 'b' },
    ],
    new LiveGraph(undefined, limits),
  );
  const before = graph.save();
  const full: GraphEvent[] = [
    { source: 'a', target: 'c' },
    { id: 'c', label: 'y', features: { q: 1 } },
    { id: 'a', features: { q: 1, r: 1 } },
    { id: 'c', features: { p: 1, q: 1 } },
  ];
  for (const event of full) expect(() => graph.apply(event)).toThrow(GraphFull);
  expect(() => graph.apply({ id: 'long' })).toThrow('longer than 3');
  expect(() => graph.apply({ id: 'c', features: [Infinity] })).toThrow('"0" must be a number');
  expect(() => graph.apply({ source: 'a', target: 'b', weight: -1 })).toThrow('must be positive');
  expect(graph.save()).toEqual(before);
  expect(() => new LiveGraph({ ...before, format: 2 })).toThrow('format 2');
});

test('a neighbourhood is bounded, has true degrees, and is not filled by one hub', () => {
  const spokes = [...Array(500).keys()].map((k) => ({ source: 'hub', target: `s${k}` }));
  const graph = built([
    ...spokes,
    ...['a hub', 'a b', 'b c', 'c d'].map((pair) => ({ source: pair[0], target: pair.slice(2) })),
  ]);
  const { encoding } = graph.snapshot();
  const { problem, slots } = neighbourhood(graph, [graph.slotOf('a')!], { reach: 2, limit: 20, encoding });
  const names = Array.from(slots, (slot) => graph.ids[slot]);
  expect(names).toHaveLength(20);
  expect(names).not.toContain('d');
  expect(['a', 'hub', 'c'].map((name) => problem.graph.degrees[names.indexOf(name)])).toEqual([2, 501, 2]);
});

test('rows are read as events, whether their values are typed or text', () => {
  expect(
    readEvent({
      time: 5,
      id: 7,
      label: '',
      features: '3:1 a:b:0.5',
      age: '41',
      name: 'x',
      gap: '',
      trusted: 'true',
    }),
  ).toEqual({
    id: '7',
    features: { 3: 1, 'a:b': 0.5, age: 41, gap: NaN },
    trusted: true,
    remove: false,
  });
  expect(
    readEvent({ id: 'a', label: null, features: '', gap: null, confidence: 0.9, modelVersion: 1 }),
  ).toMatchObject({
    label: null,
    features: undefined,
  });
  expect(readEvent({ id: 'e', source: 1, target: '2', weight: '2.5' })).toEqual({
    source: '1',
    target: '2',
    weight: 2.5,
    remove: false,
  });
  expect(readEvent({ rollback: '3' })).toEqual({ rollback: 3 });
  expect(() => readEvent({ source: 'a' })).toThrow('needs an "id"');
  expect(() => readEvent({ id: 'a', features: '3:x' })).toThrow('the feature "3" is not a number');
});
