import { beforeAll, expect, test } from 'vitest';
import { readyTensors, sparseProduct, tf } from '../../../../compute/tensors.js';
import { gradientError, TOLERANCE } from '../../../../test/gradients.js';
import { largestGap } from '../../../../test/random-fields.js';
import { plantedPartition, unlabelledAccuracy } from '../../../../test/small-graphs.js';
import { arcsOf } from '../../messages.js';
import { predict, train } from '../../trainer.js';
import { openWorkshop } from '../../workshop.js';
import { spn } from './index.js';
import { networksOf } from './networks.js';

beforeAll(readyTensors);

const QUICK = { epochs: 20, nodeRate: 0.05, edgeRate: 0.05, rounds: 3, leastEdges: 1 };

test.each(['bilinear', 'linear'])("the %s head gives an arc its opposite's table, transposed", (head) => {
  const [problem, shop] = [plantedPartition(), openWorkshop(1)];
  const arcs = arcsOf(problem.graph.edges);
  tf.tidy(() => {
    const tables = networksOf(problem, { ...spn.defaults, head }, shop).edge.logits(arcs);
    const opposite = sparseProduct(arcs.reverse, tf.reshape<tf.Rank.R2>(tables, [arcs.count, -1])).dataSync();
    expect(largestGap(tf.transpose(tables, [0, 2, 1]).dataSync(), opposite)).toBeLessThan(1e-7);
    expect(largestGap(tables.dataSync(), opposite)).toBeGreaterThan(1e-4);
  });
  shop.dispose();
});

test.each([
  ['bilinear', 'nodes'],
  ['linear', 'edges'],
])('gradients match finite differences with the %s head and the divisor %s', async (head, divisor) => {
  const problem = plantedPartition({ size: 10, classes: 2, degree: 3, features: 6, labelled: 0.8 });
  const options = { ...QUICK, head, divisor, width: 4, dropout: 0.2, refinements: 1 };
  expect(await gradientError(spn, problem, options)).toBeLessThan(TOLERANCE);
});

test.each([
  { head: 'bilinear', product: 'max' },
  { head: 'linear', product: 'sum', refinements: 2 },
])('with %o it classifies a graph that it has not seen, and leaks no tensor', async (options) => {
  const before = tf.memory().numTensors;
  const model = await train(spn, plantedPartition({ labelled: 1 }), { options: { ...QUICK, ...options } });
  const unseen = plantedPartition({ labelled: 0, seed: 2 });
  const found = predict(spn, model, unseen);
  expect(unlabelledAccuracy(unseen, found)).toBeGreaterThan(0.85);
  const coupled = { ...model.weights.coupled, values: Float32Array.of(0) };
  const alone = predict(spn, { ...model, weights: { ...model.weights, coupled } }, unseen);
  expect(largestGap(found, alone)).toBeGreaterThan(0.01);
  expect(tf.memory().numTensors).toBe(before);
});

test('with too few labelled edges the node network predicts alone, on any later graph', async () => {
  const model = await train(spn, plantedPartition({ labelled: 0.2 }), { options: { epochs: 2 } });
  const later = plantedPartition({ labelled: 1 });
  const shop = openWorkshop(1, model.weights);
  const alone = tf.tidy(() => tf.softmax(networksOf(later, spn.defaults, shop).node.logits()).dataSync());
  shop.dispose();
  expect(predict(spn, model, later)).toEqual(alone);
});

test.each([{ degree: 0 }, { features: 0 }, { classes: 4, size: 70 }])(
  'it starts warm on %o',
  async (change) => {
    const from = await train(spn, plantedPartition(), { options: { ...QUICK, epochs: 1, head: 'linear' } });
    const later = plantedPartition(change);
    const found = predict(spn, await train(spn, later, { from }), later);
    expect(found.reduce((a, b) => a + b)).toBeCloseTo(later.graph.size, 3);
  },
);

test.each([{ head: 'x' }, { product: 'x' }, { divisor: 'x' }, { damping: 1 }])(
  'it refuses %o',
  async (options) => {
    await expect(train(spn, plantedPartition(), { options })).rejects.toThrow(/^SPN's/);
  },
);

test('it refuses a field that is too large, before it trains', async () => {
  const { graph, labels } = plantedPartition();
  const problem = { graph, labels: { ...labels, classes: 400 } };
  const onLoss = () => expect.unreachable();
  await expect(train(spn, problem, { options: QUICK, onLoss })).rejects.toThrow(/limit is 33554432/);
});
