// What BRGCL, LNP and DoG must all withstand, at sizes so small that only the workings are tested.
import { describe, expect, test } from 'vitest';
import { mapEntries } from '../compute/sparse.js';
import { tf } from '../compute/tensors.js';
import type { Problem } from '../models/graphs/graph.js';
import type { Options } from '../models/graphs/method.js';
import { methodNamed } from '../models/graphs/methods/index.js';
import { predict, train } from '../models/graphs/trainer.js';
import { gradientError, TOLERANCE } from './gradients.js';
import { plantedPartition } from './small-graphs.js';

const small = { width: 6, epochs: 1, batch: 8 };
const TINY: Record<string, Options> = {
  brgcl: { ...small, width: 12, headWidth: 4, headEpochs: 1 },
  'lnp-v1': { ...small, contrastWeight: 1, promoteAbove: 0.5 },
  'lnp-v2': { ...small, contrastWeight: 1, promoteAbove: 0.5 },
  'low-rank': { width: 6, epochs: 1 },
  dog: {
    ...small,
    clusters: 4,
    latentWidth: 3,
    coderWidth: 5,
    denoiserWidth: 4,
    featureEpochs: 1,
    edgeEpochs: 1,
    denoiserEpochs: 1,
    diffusionSteps: 2,
  },
};

const planted = (settings = {}) => plantedPartition({ size: 18, trusted: 0.5, ...settings });
const usual = planted();
const signed = mapEntries(usual.graph.features, (_, row, column) => Math.sin(row + column));
const AWKWARD: Record<string, Problem> = {
  'a bare graph with isolated nodes': planted({ features: 0, degree: 1 }),
  'no edges, and only trusted labels': planted({ degree: 0, trusted: 1 }),
  'negative features, and a class without labels': {
    graph: { ...usual.graph, features: signed },
    labels: { ...usual.labels, classes: 4 },
  },
};

function expectProbabilities(found: Float32Array, { graph, labels }: Problem): void {
  expect(found).toHaveLength(graph.size * labels.classes);
  expect(found.reduce((sum, value) => sum + value)).toBeCloseTo(graph.size, 3);
}

describe.each(Object.entries(TINY))('%s', (name, options) => {
  const method = methodNamed(name);

  test('has the gradients of finite differences', async () => {
    expect(await gradientError(method, usual, options)).toBeLessThan(TOLERANCE);
  });

  test.each(Object.entries(AWKWARD))('trains on %s', async (_, problem) => {
    const model = await train(method, problem, { options });
    expect(Object.values(model.weights).every(({ values }) => values.every(Number.isFinite))).toBe(true);
    expectProbabilities(predict(method, model, problem), problem);
  });

  test('serves and updates on a grown graph, and leaks no tensor', async () => {
    const grown = planted({ size: 24, features: 30, classes: 4 });
    const before = tf.memory().numTensors;
    const from = await train(method, usual, { options, validation: usual.truth });
    for (const model of [from, await train(method, grown, { from })])
      expectProbabilities(predict(method, model, grown), grown);
    expect(tf.memory().numTensors).toBe(before);
  });
});

test.each([
  ['dog', { clusters: 0 }],
  ['dog', { diffusionSteps: 2.5 }],
  ['brgcl', { maxPrototypes: 1e9 }],
])('%s refuses %o', async (name, options) => {
  const [option] = Object.keys(options);
  await expect(train(methodNamed(name), usual, { options })).rejects.toThrow(`${option} of ${name} must be`);
});
