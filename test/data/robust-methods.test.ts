// That BRGCL, LNP and DoG learn. It takes too long for the quick tests; bench/papers has the real graphs.
import { expect, test } from 'vitest';
import { entryRows } from '../../compute/sparse.js';
import type { Options } from '../../models/graphs/method.js';
import type { Synthetic } from '../../models/graphs/methods/dog/augment.js';
import { generate } from '../../models/graphs/methods/dog/generator.js';
import { dog } from '../../models/graphs/methods/dog/index.js';
import { methodNamed } from '../../models/graphs/methods/index.js';
import { predict, train } from '../../models/graphs/trainer.js';
import { plantedPartition, unlabelledAccuracy } from '../small-graphs.js';

const problem = plantedPartition({ size: 120, noise: 0.2, trusted: 0.15 });

test.each<[string, Options]>([
  ['brgcl', { width: 32, epochs: 20, headWidth: 16 }],
  ['lnp-v1', { epochs: 50, batch: 32 }],
  ['lnp-v2', { epochs: 50, batch: 32 }],
  ['low-rank', { width: 16, epochs: 80 }],
])('%s finds three planted classes from labels of which a fifth are wrong', async (name, options) => {
  const method = methodNamed(name);
  const model = await train(method, problem, { options });
  expect(unlabelledAccuracy(problem, predict(method, model, problem))).toBeGreaterThan(0.8);
});

test("DoG's synthetic nodes have the features and the neighbours of their class", async () => {
  const clean = plantedPartition({ size: 120 });
  let parts: Synthetic[] = [];
  const generator: typeof dog = {
    ...dog,
    build: (given, options, shop) => ({
      ...dog.build(given, options, shop),
      async *stages() {
        parts = yield* generate(given, options, shop);
      },
    }),
  };
  const small = { clusters: 12, latentWidth: 8, coderWidth: 16, denoiserWidth: 32, batch: 60 };
  await train(generator, clean, {
    options: { ...small, featureEpochs: 20, edgeEpochs: 80, denoiserEpochs: 300 },
  });
  const [{ labels, features, edges }] = parts;
  expect([0, 1, 2].map((k) => labels.filter((label) => label === k).length)).toEqual([60, 60, 60]);
  expect(edges.indices.length / labels.length).toBeCloseTo(clean.graph.edges.indices.length / 120, 1);
  // Both node i and feature i belong to class i mod 3, so chance would give a third.
  for (const matrix of [features, edges]) {
    const own = entryRows(matrix).filter((row, k) => matrix.indices[k] % 3 === labels[row]);
    expect(own.length / matrix.indices.length).toBeGreaterThan(0.6);
  }
});
