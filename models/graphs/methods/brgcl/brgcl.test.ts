import { beforeAll, expect, test } from 'vitest';
import { entryRows, selection, sparseOf } from '../../../../compute/sparse.js';
import { readyTensors, tf } from '../../../../compute/tensors.js';
import { plantedPartition } from '../../../../test/small-graphs.js';
import { createRandom } from '../../../random.js';
import { graphOf } from '../../graph.js';
import { train } from '../../trainer.js';
import { brgcl, contrast } from './index.js';
import { type Clusters, confidentNodes, meansOf, propagate, sweep } from './prototypes.js';
import { perturbed } from './views.js';

beforeAll(readyTensors);

const random = createRandom(3);
const points = { width: 3, values: new Float32Array(180).map(() => random.normal()) };

test('labels never reach the encoder', async () => {
  const options = { width: 8, headWidth: 4, epochs: 2, headEpochs: 2 };
  const [clean, noisy] = [
    await train(brgcl, plantedPartition(), { options }),
    await train(brgcl, plantedPartition({ noise: 0.8, labelled: 0.9 }), { options }),
  ];
  for (const name of ['first', 'second']) expect(noisy.weights[name]).toEqual(clean.weights[name]);
  expect(noisy.weights.head0).not.toEqual(clean.weights.head0);
});

test.each([0.5, 2, 5])('no sweep raises the DP-means objective, at a margin of %d', (margin) => {
  let clusters: Clusters | undefined;
  const objectives = Array.from({ length: 8 }, () => {
    const { count, cluster } = (clusters = sweep(points, margin, 60, clusters));
    const means = meansOf(points, clusters).values;
    const error = (sum: number, x: number, at: number) =>
      sum + (x - means[cluster[Math.floor(at / 3)] * 3 + (at % 3)]) ** 2;
    return points.values.reduce(error, margin * count);
  });
  objectives.slice(1).forEach((value, k) => expect(value).toBeLessThanOrEqual(objectives[k] + 1e-5));
  expect(objectives[7]).toBeLessThan(objectives[0]);
});

test('a huge margin gives one cluster, and a tiny one stops at the limit', () => {
  expect(sweep(points, 1e9, 60).count).toBe(1);
  expect(sweep(points, 1e-9, 7).count).toBe(7);
});

test('a prototype is the mean of its confident nodes, or of all if there is none', () => {
  const clusters = { count: 2, cluster: Int32Array.of(0, 0, 0, 1, 1) };
  const line = { width: 1, values: Float32Array.of(1, 3, 50, 6, 8) };
  expect([...meansOf(line, clusters, Uint8Array.of(1, 1, 0, 0, 0)).values]).toEqual([2, 7]);
});

test('propagation keeps rows summing to 1, and changes nothing if it always teleports', () => {
  const { graph, truth } = plantedPartition({ degree: 2 });
  const clusters = { count: 3, cluster: truth };
  const soft = propagate(graph, clusters, 0.1, 10);
  truth.forEach((_, node) =>
    expect(soft[3 * node] + soft[3 * node + 1] + soft[3 * node + 2]).toBeCloseTo(1, 5),
  );
  expect(propagate(graph, clusters, 1, 10)).toEqual(
    soft.map((_, at) => Number(at % 3 === Math.floor(at / 3) % 3)),
  );
});

test('a node is confident when its own cluster keeps more than exp(−γ)', () => {
  const pair = graphOf(sparseOf(2, 2, [0, 1], [1, 0]), selection([0, 1], 2));
  const clusters = { count: 2, cluster: Int32Array.of(0, 1) };
  // Each keeps 0.2 + 0.8 / 2.
  const soft = propagate(pair, clusters, 0.2, 1);
  expect([...confidentNodes(clusters, soft, -Math.log(0.59))]).toEqual([1, 1]);
  expect([...confidentNodes(clusters, soft, -Math.log(0.61))]).toEqual([0, 0]);
});

test('identical embeddings cost log N, and a single prototype costs nothing', () => {
  tf.tidy(() => {
    const rows = tf.fill<tf.Rank.R2>([5, 4], 0.5);
    expect(contrast(rows, rows, Int32Array.of(0, 1, 2, 3, 4), 0.5).arraySync()).toBeCloseTo(Math.log(5), 5);
    expect(contrast(rows, tf.ones([1, 4]), new Int32Array(5), 0.5).arraySync()).toBeCloseTo(0, 6);
  });
});

test('a view is a symmetric part of the graph', () => {
  const { graph } = plantedPartition();
  const view = perturbed(graph, { dropNodes: 0.1, dropEdges: 0.3, maskFeatures: 0.3 }, random);
  const [all, left] = [graph, view].map(({ edges }) =>
    [...entryRows(edges)].map((a, k) => [a, edges.indices[k]]),
  );
  expect(left.length).toBeLessThan(0.8 * all.length);
  expect(all.map(String)).toEqual(expect.arrayContaining(left.map(String)));
  expect(left.map(([a, b]) => `${b},${a}`).sort()).toEqual(left.map(String).sort());
  expect(new Set(view.features.values)).toEqual(new Set([0, 1]));
});
