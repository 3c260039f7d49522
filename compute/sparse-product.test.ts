import { Matrix } from 'ml-matrix';
import { beforeAll, expect, test } from 'vitest';
import { createRandom } from '../models/random.js';
import { masked, maskedEntries, maskOf } from './dropout.js';
import { multiplySparse } from './sparse-product.js';
import { selection, sparseOf } from './sparse.js';
import { readyTensors, sparseProduct, tf } from './tensors.js';

beforeAll(readyTensors);

test.each([1, 2, 3, 4, 5, 6, 7, 8, 9, 31, 32, 33, 70])(
  'at width %i, a product and its gradient equal dense ones',
  (width) => {
    const random = createRandom(width);
    // Small whole numbers, so that float32 is exact. Some entries repeat, and the last row is empty.
    const draws = (count: number, below: number): number[] =>
      Array.from({ length: count }, () => Math.floor(random.uniform(0, below)));
    const [rows, columns, values] = [draws(30, 8), draws(30, 6), draws(30, 9).map((value) => value - 4)];
    const [matrix, dense] = [sparseOf(9, 6, rows, columns, values), Matrix.zeros(9, 6)];
    values.forEach((value, k) => dense.set(rows[k], columns[k], dense.get(rows[k], columns[k]) + value));
    const [x, dy] = [draws(6 * width, 9), draws(9 * width, 9)];
    const product = Float32Array.from(dense.mmul(Matrix.from1DArray(6, width, x)).to1DArray());
    const gradient = Float32Array.from(
      dense
        .transpose()
        .mmul(Matrix.from1DArray(9, width, dy))
        .to1DArray(),
    );
    expect(multiplySparse(matrix, Float32Array.from(x), width)).toEqual(product);
    tf.tidy(() => {
      const both = tf.valueAndGrad((input) => sparseProduct(matrix, input as tf.Tensor2D));
      const { value, grad } = both(tf.tensor2d(x, [6, width]), tf.tensor2d(dy, [9, width]));
      expect([value.dataSync(), grad.dataSync()]).toEqual([product, gradient]);
    });
  },
);

test('a matrix without rows has a gradient of zero, and one of the wrong size is refused', () => {
  tf.tidy(() => {
    const gradient = tf.grad((x) => tf.sum(sparseProduct(selection([], 2), x as tf.Tensor2D)));
    expect(gradient(tf.ones([2, 3])).dataSync()).toEqual(new Float32Array(6));
    expect(() => sparseProduct(selection([0], 3), tf.ones([2, 3]))).toThrow(/1×3 matrix cannot multiply/);
  });
  expect(() => multiplySparse(selection([0], 3), new Float32Array(4), 2)).toThrow(/cannot multiply 2 rows/);
});

test('dropout keeps its share, apart from its neighbours and other seeds, and alike for sparse entries', () => {
  const size = 40_001;
  const kept = (chance: number): Float32Array =>
    tf.tidy(() => masked(tf.ones([size]), maskOf(0.75, chance)).dataSync<'float32'>());
  const [first, second] = [kept(0.3), kept(0.3 + 2 ** -32)];
  const mean = (term: (k: number) => number): number => first.reduce((sum, _, k) => sum + term(k), 0) / size;
  expect(new Set(first)).toEqual(new Set([0, 4]));
  expect(Math.abs(mean((k) => first[k]) - 1)).toBeLessThan(0.04);
  for (const lag of [1, 4, 64])
    expect(Math.abs(mean((k) => first[k] * first[(k + lag) % size]) - 1)).toBeLessThan(0.1);
  expect(Math.abs(mean((k) => first[k] * second[k]) - 1)).toBeLessThan(0.1);
  const entries = maskedEntries(selection(new Int32Array(size), 1), maskOf(0.75, 0.3));
  expect(multiplySparse(entries, Float32Array.of(1), 1).every((value, k) => value === first[k])).toBe(true);
});
