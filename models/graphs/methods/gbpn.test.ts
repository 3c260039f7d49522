import { beforeAll, expect, test } from 'vitest';
import { readyTensors, tf } from '../../../compute/tensors.js';
import { gradientError, TOLERANCE } from '../../../test/gradients.js';
import {
  enumerate,
  graphOfPairs,
  largestGap,
  type Pair,
  randomTree,
  sharesOf,
} from '../../../test/random-fields.js';
import { plantedPartition, unlabelledAccuracy } from '../../../test/small-graphs.js';
import { createRandom } from '../../random.js';
import type { Options } from '../method.js';
import { predict, train } from '../trainer.js';
import { openWorkshop } from '../workshop.js';
import { gbpn, inductiveGbpn } from './gbpn.js';

beforeAll(readyTensors);

const CLASSES = 3;
const CLOSE = 2e-5;

/** A field whose potentials are the model's weights. */
function field(seed: number, size = 6) {
  const random = createRandom(seed);
  const draws = (count: number) => Array.from({ length: count }, () => random.normal());
  const [given, trusted] = [Array<number>(size).fill(-1), Array<number>(size).fill(0)];
  return {
    pairs: randomTree(size, random),
    own: draws(size * CLASSES),
    table: draws(CLASSES ** 2),
    given,
    trusted,
  };
}
type Field = ReturnType<typeof field>;

function modelOf({ pairs, own, table, given, trusted }: Field, options: Options = {}) {
  const labels = { classes: CLASSES, given: Int32Array.from(given), trusted: Uint8Array.from(trusted) };
  return {
    problem: { graph: graphOfPairs(given.length, pairs), labels },
    method: 'gbpn',
    options: { ...gbpn.defaults, hiddenLayers: 0, dropout: 0, scaling: 'none', ...options },
    weights: {
      layer0: { shape: [given.length, CLASSES] as const, values: Float32Array.from(own) },
      coupling: { shape: [CLASSES, CLASSES] as const, values: Float32Array.from(table) },
    },
  };
}

function beliefs(of: Field, options: Options = {}, method = gbpn) {
  const model = modelOf(of, options);
  return predict(method, model, model.problem);
}

function exact({ pairs, own, table, given, trusted }: Field, noise = 0) {
  return enumerate(given.length, CLASSES, (y) => {
    let score = 0;
    for (const [a, b] of pairs) score += (table[y[a] * CLASSES + y[b]] + table[y[b] * CLASSES + y[a]]) / 2;
    given.forEach((label, node) => {
      const wrong = trusted[node] ? 0 : noise;
      score += own[node * CLASSES + y[node]];
      if (label >= 0) score += Math.log(label === y[node] ? 1 - wrong : wrong / (CLASSES - 1));
    });
    return score;
  }).sum;
}

test.each([1, 2, 3])('on tree %i, beliefs are the exact marginals, clamped or not', (seed) => {
  const free = field(seed);
  const clamped = { ...free, given: [-1, 2, -1, -1, 0, -1], trusted: [0, 1, 0, 0, 1, 0] };
  expect(largestGap(beliefs(free), exact(free))).toBeLessThan(CLOSE);
  expect(largestGap(beliefs(clamped), exact(clamped))).toBeLessThan(CLOSE);
  expect(largestGap(beliefs(clamped, {}, inductiveGbpn), exact(free))).toBeLessThan(CLOSE);
});

test.each([0, 0.3])('with noise %d, a label informs the other nodes and not its own', (noise) => {
  const tree = { ...field(4), given: [1, 2, -1, -1, -1, -1], trusted: [0, 1, 0, 0, 0, 0] };
  const without = exact({ ...tree, given: tree.given.with(0, -1) }, noise);
  const expected = [...without.slice(0, CLASSES), ...exact(tree, noise).slice(CLASSES)];
  expect(largestGap(beliefs(tree, { noise }), expected)).toBeLessThan(CLOSE);
});

test("with loops, clamping is Eq. 11's field on the other nodes", () => {
  const base = field(5, 4);
  const ring: Pair[] = [
    [0, 1],
    [1, 2],
    [2, 0],
  ];
  const whole = { ...base, pairs: [...ring, [3, 0], [3, 1]] as Pair[], given: [-1, -1, -1, 2] };
  const pull = (y: number) => (base.table[y * CLASSES + 2] + base.table[2 * CLASSES + y]) / 2;
  const own = base.own.map((x, k) => x + (k < 2 * CLASSES ? pull(k % CLASSES) : 0));
  const [found, reduced] = [whole, { ...base, pairs: ring, own }].map((of) =>
    beliefs(of, { rounds: 30 }).slice(0, 9),
  );
  expect(largestGap(found, reduced)).toBeLessThan(CLOSE);
});

test('a constant H, no rounds or no edges leave the perceptron, and the scale of H is nothing', () => {
  const tree = field(6);
  const alone = sharesOf(tree.own.map(Math.exp), CLASSES);
  expect(largestGap(beliefs({ ...tree, table: tree.table.map(() => 2) }), alone)).toBeLessThan(CLOSE);
  expect(largestGap(beliefs(tree, { rounds: 0 }), alone)).toBeLessThan(CLOSE);
  expect(largestGap(beliefs({ ...tree, pairs: [] }, { scaling: 'temperature' }), alone)).toBeLessThan(CLOSE);
  expect(largestGap(beliefs({ ...tree, table: tree.table.map((x) => x + 100) }), beliefs(tree))).toBeLessThan(
    CLOSE,
  );
});

test('the numbering of nodes does not matter, nor does anything beyond the reach', () => {
  const path = { ...field(7), pairs: [0, 1, 2, 3, 4].map((k): Pair => [k, k + 1]) };
  const turned = (values: number[]) => [...values.slice(CLASSES), ...values.slice(0, CLASSES)];
  const pairs = path.pairs.map(([a, b]): Pair => [(a + 5) % 6, (b + 5) % 6]);
  expect(
    largestGap(beliefs({ ...path, pairs, own: turned(path.own) }), turned([...beliefs(path)])),
  ).toBeLessThan(CLOSE);

  const first = (given: number[]) => beliefs({ ...path, given }, { rounds: 2 }).slice(0, CLASSES);
  const reach = gbpn.reach({ ...gbpn.defaults, rounds: 2 });
  expect(largestGap(first(path.given.with(reach + 1, 0)), first(path.given))).toBeLessThan(1e-7);
  expect(largestGap(first(path.given.with(reach, 0)), first(path.given))).toBeGreaterThan(1e-3);
});

test('a hub of 10,000 neighbours stays finite, and its clamp holds against them all', () => {
  const star = field(8, 10_001);
  const pairs = star.pairs.map((_, k): Pair => [0, k + 1]);
  const [given, trusted] = [star.given.map((_, node) => (node ? 0 : 1)), star.trusted.with(0, 1)];
  const found = beliefs(
    { ...star, pairs, given, trusted, table: [5, 0, 0, 0, 5, 0, 0, 0, 5] },
    { rounds: 2 },
  );
  expect(found.every(Number.isFinite)).toBe(true);
  expect([...found.slice(0, CLASSES)]).toEqual([0, 1, 0]);
});

test.each(['none', 'weight', 'temperature'])('the loss with the scaling %s is as written', (scaling) => {
  const free = { ...field(9, 4), pairs: [1, 2, 3].map((k): Pair => [0, k]) };
  const hub = exact(free).slice(0, CLASSES);
  const scale = 3 ** -0.5;
  const tempered = sharesOf(
    hub.map((p) => p ** scale),
    CLASSES,
  );
  const expected = {
    none: Math.log(hub[1]),
    weight: scale * Math.log(hub[1]),
    temperature: Math.log(tempered[1]),
  };
  const { problem, options, weights } = modelOf({ ...free, given: [1, -1, -1, -1] }, { scaling });
  const shop = openWorkshop(1, weights);
  const [stage] = inductiveGbpn.build(problem, options, shop).stages() as Iterable<{ loss(): tf.Scalar }>;
  expect(tf.tidy(() => -stage.loss().dataSync()[0])).toBeCloseTo(expected[scaling as 'none'], 4);
  shop.dispose();
});

test.each([
  [gbpn, { noise: 0 }],
  [gbpn, { noise: 0.2, scaling: 'weight' }],
  [inductiveGbpn, { hiddenLayers: 2 }],
])('gradients match finite differences (%#)', async (method, options) => {
  const problem = plantedPartition({ size: 12, degree: 3, features: 6, trusted: 0.3 });
  expect(await gradientError(method, problem, { ...options, width: 4, rounds: 2 })).toBeLessThan(TOLERANCE);
});

test('it learns from labels alone that neighbours differ, and leaks no tensor', async () => {
  const problem = plantedPartition({ classes: 2, features: 0, homophily: 0.05 });
  const before = tf.memory().numTensors;
  const model = await train(gbpn, problem, { options: { epochs: 15, rounds: 2 } });
  expect(unlabelledAccuracy(problem, predict(gbpn, model, problem))).toBeGreaterThan(0.9);
  expect(tf.memory().numTensors).toBe(before);
});

test('it trains on without edges, from a model of fewer classes and features', async () => {
  const from = await train(gbpn, plantedPartition({ classes: 2, features: 12 }), { options: { epochs: 2 } });
  const grown = plantedPartition({ size: 70, degree: 0 });
  const found = predict(gbpn, await train(gbpn, grown, { from }), grown);
  expect(found.reduce((a, b) => a + b)).toBeCloseTo(70, 3);
});

test.each([{ noise: 1 }, { scaling: 'degree' }])('it refuses %o', async (options) => {
  await expect(train(gbpn, plantedPartition(), { options })).rejects.toThrow(/^GBPN/);
});

test('it refuses more messages than it can keep', async () => {
  const { graph, labels } = plantedPartition();
  const problem = { graph, labels: { ...labels, classes: 200 } };
  await expect(train(gbpn, problem, { options: { rounds: 1000 } })).rejects.toThrow(/limit is 33554432/);
});
