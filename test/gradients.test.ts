import { expect, test } from 'vitest';
import { tf } from '../compute/tensors.js';
import type { Method } from '../models/graphs/method.js';
import { gcn } from '../models/graphs/methods/gcn.js';
import { gradientError, TOLERANCE } from './gradients.js';
import { plantedPartition } from './small-graphs.js';

const problem = plantedPartition({ size: 24 });

test.each([1, 2, 3])('the gradients of gcn pass finite differences, with seed %i', async (seed) => {
  expect(await gradientError(gcn, problem, { width: 6 }, seed)).toBeLessThan(TOLERANCE);
});

test.each<[string, (dy: tf.Tensor) => tf.Tensor]>([
  ['a tenth too large', (dy) => tf.mul(dy, 1.1)],
  ['missing', (dy) => tf.zerosLike(dy)],
  ['missing from one column', (dy) => tf.mul(dy, [1, 1, 0])],
  ['not a number', (dy) => tf.mul(dy, NaN)],
])('a gradient that is %s fails them', async (_, gradFunc) => {
  const wrong: Method = {
    ...gcn,
    build(_problem, _options, shop) {
      const weight = shop.weight('only', 4, 3);
      const spoiled = tf.customGrad((x) => ({ value: tf.clone(x as tf.Tensor), gradFunc }));
      const loss = (): tf.Scalar => tf.sum(tf.exp(spoiled(weight)));
      return {
        stages: () => [{ groups: [{ weights: [weight], rate: 1 }], epochs: 1, loss }],
        predict: () => weight,
      };
    },
  };
  expect(await gradientError(wrong, problem)).not.toBeLessThan(TOLERANCE);
});
