import { afterEach, beforeEach, expect, test } from 'vitest';
import { readyTensors, tf } from '../../../../compute/tensors.js';
import {
  enumerate,
  graphOfPairs,
  largestGap,
  type Pair,
  randomTree,
  sharesOf,
} from '../../../../test/random-fields.js';
import { createRandom } from '../../../random.js';
import { arcsOf, evidence } from '../../messages.js';
import { likelihoodSlope, marginalsOf, potentialsOf } from './field.js';

beforeEach(async () => {
  await readyTensors();
  tf.engine().startScope();
});
afterEach(() => tf.engine().endScope());

const [SIZE, CLASSES, CLOSE] = [5, 3, 2e-5];
const EXACT = { rounds: SIZE, damping: 0 };
const LOOPS: Pair[] = [
  [0, 1],
  [1, 2],
  [2, 0],
  [2, 3],
  [3, 4],
  [4, 1],
];

/** Pseudomarginals. Those of edges are the product of their nodes', plus `tie` times a table whose sums are 0. */
function pseudomarginals(seed: number, tie: number | 'inconsistent', loops?: Pair[]) {
  const random = createRandom(seed);
  const pairs = loops ?? randomTree(SIZE, random);
  const arcs = arcsOf(graphOfPairs(SIZE, pairs).edges);
  const draws = (count: number) => Array.from({ length: count }, () => random.uniform(1, 3));
  const nodes = sharesOf(draws(SIZE * CLASSES), CLASSES);
  const noise = draws((SIZE * CLASSES) ** 2);
  const joint = (i: number, j: number) => {
    if (tie === 'inconsistent') return noise[Math.min(i, j) * SIZE * CLASSES + Math.max(i, j)] ** 3;
    return nodes[i] * nodes[j] + (i % CLASSES === j % CLASSES ? 2 * tie : -tie);
  };
  const [to, from] = [arcs.receivers.indices, arcs.senders.indices];
  const cells = [...Array(CLASSES ** 2).keys()];
  const tables = [...to].flatMap((node, arc) =>
    cells.map((k) => joint(node * CLASSES + Math.floor(k / CLASSES), from[arc] * CLASSES + (k % CLASSES))),
  );
  const logits = {
    nodes: tf.tensor2d(nodes.map(Math.log), [SIZE, CLASSES]),
    tables: tf.tensor3d(tables.map(Math.log), [arcs.count, CLASSES, CLASSES]),
  };
  const potentials = potentialsOf(arcs, logits, 1, 'nodes');
  const theta = { nodes: [...potentials.nodes.dataSync()], tables: [...potentials.tables.dataSync()] };
  const score = (y: number[], of = theta) =>
    y.reduce((sum, label, node) => sum + of.nodes[node * CLASSES + label], 0) +
    to.reduce((sum, node, arc) => sum + of.tables[(arc * CLASSES + y[node]) * CLASSES + y[from[arc]]] / 2, 0);
  return { arcs, nodes, tables, logits, potentials, theta, score };
}

test('consistent pseudomarginals are a fixed point of sum-product, even with loops', () => {
  const { arcs, nodes, tables, potentials } = pseudomarginals(1, 0.015, LOOPS);
  const found = marginalsOf(arcs, potentials, { ...EXACT, product: 'sum' });
  expect(largestGap(found.nodes.dataSync(), nodes)).toBeLessThan(CLOSE);
  expect(largestGap(found.tables().dataSync(), tables)).toBeLessThan(CLOSE);
});

test('on a tree, consistent pseudomarginals have the partition function 1', () => {
  expect(enumerate(SIZE, CLASSES, pseudomarginals(2, 0.015).score).total).toBeCloseTo(1, 4);
});

test('a product of node marginals gives no edge potential', () => {
  expect(Math.max(...pseudomarginals(3, 0, LOOPS).theta.tables.map(Math.abs))).toBeLessThan(CLOSE);
});

test('the temperature divides the logits of edges', () => {
  const { arcs, logits, theta, tables } = pseudomarginals(3, 0.015);
  const squared = sharesOf(
    tables.map((p) => p * p),
    CLASSES ** 2,
  );
  const expected = theta.tables.map((x, k) => x + Math.log(squared[k] / tables[k]));
  expect(largestGap(potentialsOf(arcs, logits, 0.5, 'nodes').tables.dataSync(), expected)).toBeLessThan(
    CLOSE,
  );
});

test('the divisor `edges` takes away a tenth of what Eq. 5 does, if τ is consistent', () => {
  const { arcs, logits, theta, tables } = pseudomarginals(3, 0.015);
  const expected = theta.tables.map((x, k) => 0.9 * Math.log(tables[k]) + 0.1 * x);
  expect(largestGap(potentialsOf(arcs, logits, 1, 'edges').tables.dataSync(), expected)).toBeLessThan(CLOSE);
});

test.each([
  [4, 'sum', EXACT],
  [5, 'max', EXACT],
  [6, 'sum', { rounds: 40, damping: 0.5 }],
  [7, 'max', { rounds: 40, damping: 0.5 }],
] as const)('on tree %i, %s-product matches enumeration', (seed, product, schedule) => {
  const { arcs, potentials, score } = pseudomarginals(seed, 'inconsistent');
  const found = marginalsOf(arcs, potentials, { ...schedule, product }).nodes.dataSync();
  expect(largestGap(found, enumerate(SIZE, CLASSES, score)[product])).toBeLessThan(CLOSE);
});

test.each([[[0, 2, 1, 1, 0]], [[0, -1, 1, -1, -1]]])(
  "refinement follows the likelihood's gradient for %j",
  (given) => {
    const { arcs, potentials, theta, score } = pseudomarginals(8, 'inconsistent');
    const labels = { classes: CLASSES, given: Int32Array.from(given), trusted: new Uint8Array(SIZE) };
    const labelled = [...given.keys()].filter((node) => given[node] >= 0);
    const slope = likelihoodSlope(arcs, potentials, evidence(labels, labelled), EXACT);
    const likelihood = (of: typeof theta) => {
      const seen = (y: number[]) =>
        labelled.every((node) => y[node] === given[node]) ? score(y, of) : -Infinity;
      return Math.log(
        enumerate(SIZE, CLASSES, seen).total / enumerate(SIZE, CLASSES, (y) => score(y, of)).total,
      );
    };
    const random = createRandom(9);
    for (const part of ['nodes', 'tables', 'nodes', 'tables'] as const) {
      const direction = theta[part].map(() => random.normal());
      const moved = (step: number) =>
        likelihood({ ...theta, [part]: theta[part].map((x, k) => x + step * direction[k]) });
      const claimed = [...slope[part].dataSync()].reduce((sum, x, k) => sum + x * direction[k], 0);
      expect(claimed).toBeCloseTo((moved(1e-4) - moved(-1e-4)) / 2e-4, 4);
    }
  },
);
