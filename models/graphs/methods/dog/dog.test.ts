import { beforeAll, expect, test } from 'vitest';
import { entryRows, type Sparse, sparseOf } from '../../../../compute/sparse.js';
import { readyTensors, tf } from '../../../../compute/tensors.js';
import { plantedPartition } from '../../../../test/small-graphs.js';
import { createRandom } from '../../../random.js';
import { valuesOf } from '../../embeddings.js';
import { predict, train } from '../../trainer.js';
import { openWorkshop } from '../../workshop.js';
import { gcn } from '../gcn.js';
import { augmented } from './augment.js';
import { squaredError } from './decoders.js';
import { cosineSchedule, type Denoiser, sampleLatents } from './denoiser.js';
import { graphEncoder } from './encoder.js';
import { dog } from './index.js';
import { balancedSlots, likeliestLinks, neighbourMaps } from './slots.js';

beforeAll(readyTensors);

const problem = plantedPartition();
const { graph } = problem;
const entries = (matrix: Sparse) =>
  [...entryRows(matrix)].map((row, k) => `${row},${matrix.indices[k]}`).sort();

test.each([1, 7, 100])('the maps of %d clusters lose no edge, and no empty slot becomes one', (count) => {
  const slots = balancedSlots(graph.features, count, createRandom(count));
  expect(slots.members.flat().sort((a, b) => a - b)).toEqual([...problem.truth.keys()]);
  expect(Math.max(...slots.members.map(({ length }) => length))).toBe(Math.ceil(60 / count));
  const maps = neighbourMaps(graph.edges, slots);
  const links = likeliestLinks(maps, slots, Infinity);
  expect(links.map(({ row, node }) => `${row},${node}`).sort()).toEqual(entries(graph.edges));
  const every = likeliestLinks({ ...maps, within: maps.within.map(() => 1) }, slots, Infinity);
  expect(every.length).toBe(maps.pairs.reduce((sum, [, k]) => sum + slots.members[k].length, 0));
});

test('synthetic nodes link both ways, to real nodes only', () => {
  const part = (label: number, node: number) => ({
    labels: Int32Array.of(label),
    features: sparseOf(1, 24, [0], [label]),
    edges: sparseOf(1, 60, [0], [node]),
  });
  const grown = augmented(problem, [part(2, 5), part(1, 9)]);
  expect(entries(grown.graph.edges)).toEqual(
    [...entries(graph.edges), '60,5', '5,60', '61,9', '9,61'].sort(),
  );
  expect(entries(grown.graph.features)).toEqual([...entries(graph.features), '60,2', '61,1'].sort());
  expect([...grown.labels.given]).toEqual([...problem.labels.given, 2, 1]);
});

test('the sparse form of the squared error equals the dense one', () => {
  const x = sparseOf(2, 3, [0, 1], [2, 0], [4, -1]);
  // H·Wᵀ is [[1, 2, 3], [2, 4, 6]].
  const error = tf.tidy(() =>
    squaredError(x, tf.tensor2d([[1], [2]]), tf.tensor2d([[1], [2], [3]])).arraySync(),
  );
  expect(error).toBeCloseTo((1 + 4 + 1 + 9 + 16 + 36) / 2, 4);
});

test('a batch is encoded as it is within the whole graph', async () => {
  const shop = openWorkshop(1);
  const { encode } = graphEncoder(graph, 6, 2, shop);
  const all = await valuesOf(() => encode(problem.truth.map((_, node) => node)));
  const some = await valuesOf(() => encode(Int32Array.of(41, 3)));
  shop.dispose();
  expect([...some]).toEqual([82, 83, 6, 7].map((at) => expect.closeTo(all[at], 5)));
});

test.each([
  [0, 1],
  [0.5, 1.5],
])('with guidance %d, an exact denoiser of a class at 1 samples %d', async (guidance, wanted) => {
  const schedule = cosineSchedule(10);
  // Without a class, the data are at 0.
  const exact: Denoiser = {
    weights: [],
    width: 1,
    anyClass: 1,
    noiseIn: (rows, [t], [label]) =>
      tf.div(tf.sub(rows, (1 - label) * Math.sqrt(schedule[t])), Math.sqrt(1 - schedule[t])),
  };
  const sampled = await sampleLatents(exact, schedule, new Int32Array(3), guidance, createRandom(1));
  for (const value of sampled) expect(value).toBeCloseTo(wanted, 4);
});

test('with the exact denoiser of a normal law, samples follow that law', async () => {
  const schedule = cosineSchedule(50);
  const exact: Denoiser = {
    weights: [],
    width: 1,
    anyClass: 1,
    noiseIn: (rows, [t]) => tf.mul(tf.sub(rows, Math.sqrt(schedule[t])), Math.sqrt(1 - schedule[t])),
  };
  const sampled = await sampleLatents(exact, schedule, new Int32Array(1000), 0, createRandom(1));
  expect(sampled.reduce((sum, x) => sum + x) / 1000).toBeCloseTo(1, 0.7);
  expect(Math.sqrt(sampled.reduce((sum, x) => sum + (x - 1) ** 2, 0) / 1000)).toBeCloseTo(1, 0.7);
});

test('without synthetic nodes and the penalty, it is the GCN', async () => {
  const options = { width: 8, epochs: 5 };
  const plain = predict(gcn, await train(gcn, problem, { options }), problem);
  const model = await train(dog, problem, { options: { ...options, synthetic: 0, penalty: 0 } });
  expect([...predict(dog, model, problem)]).toEqual([...plain].map((value) => expect.closeTo(value, 5)));
});
