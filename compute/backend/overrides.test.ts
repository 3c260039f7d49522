import '@tensorflow/tfjs-backend-cpu';
import { beforeAll, expect, test } from 'vitest';
import { createRandom } from '../../models/random.js';
import { adam } from '../adam.js';
import { masked, maskOf } from '../dropout.js';
import { sparseOf } from '../sparse.js';
import { borrowBackend, readyTensors, sparseProduct, tf } from '../tensors.js';
import { OVERRIDES } from './overrides.js';

beforeAll(async () => {
  // Otherwise the cpu backend prints an advertisement.
  tf.env().set('PROD', true);
  await readyTensors();
});

type Draw = <T extends tf.Tensor = tf.Tensor2D>(...shape: number[]) => T;

/** Runs the same work on the same draws, on TensorFlow.js's cpu backend and on ours. */
function expectSame(work: (draw: Draw) => tf.Tensor[], tolerance = 2e-6): void {
  const run = (): { shape: number[]; dtype: string; values: ArrayLike<number> }[] => {
    const random = createRandom(5);
    const draw: Draw = (...shape) =>
      tf.tensor(
        new Float32Array(tf.util.sizeFromShape(shape)).map(() => random.uniform(-2, 2)),
        shape,
      ) as never;
    const results = tf.tidy(() => work(draw));
    const read = results.map((result) => ({
      shape: result.shape,
      dtype: result.dtype,
      values: result.dataSync(),
    }));
    tf.dispose(results);
    return read;
  };
  expect(tf.getBackend()).toBe('cpu');
  const expected = run();
  const giveBack = borrowBackend();
  try {
    expect(tf.getBackend()).toBe('tallyflow');
    const held = tf.backend().numDataIds();
    run().forEach(({ values, ...kind }, k) => {
      const { values: right, ...rightKind } = expected[k];
      expect(kind).toEqual(rightKind);
      const wrong = Array.from(right).findIndex(
        (x, i) =>
          !Object.is(x, values[i]) && !(Math.abs(x - values[i]) / Math.max(1, Math.abs(x)) <= tolerance),
      );
      expect(wrong, `result ${k}: ${values[wrong]} for ${right[wrong]}`).toBe(-1);
    });
    expect(tf.backend().numDataIds()).toBe(held);
  } finally {
    giveBack();
  }
}

test('each override replaces a kernel that exists', () => {
  expect(Object.keys(OVERRIDES).filter((name) => !tf.getKernel(name, 'tallyflow'))).toEqual([]);
});

test.each([
  [1, 1, 1],
  [5, 3, 7],
  [4, 8, 8],
  [7, 300, 9],
  [261, 2, 18],
  [3, 5, 2],
])('matMul of %i × %i × %i, turned each way', (m, k, n) => {
  expectSame(
    (draw) => [
      tf.matMul(draw(m, k), draw(k, n)),
      tf.matMul(draw(k, m), draw(k, n), true, false),
      tf.matMul(draw(m, k), draw(n, k), false, true),
      tf.matMul(draw(k, m), draw(n, k), true, true),
      tf.matMul(draw(2, m, k), draw(2, k, n)),
    ],
    1e-4,
  );
});

test('arithmetic and comparisons broadcast', () => {
  const shapes = [[], [7], [5, 1], [5, 7], [3, 1, 7], [3, 5, 7], [2, 1, 5, 1]];
  expectSame((draw) =>
    shapes.flatMap((first) =>
      shapes.flatMap((second) => {
        const [a, b] = [draw(...first), draw(...second)];
        const [c, d] = [tf.floor(a), tf.floor(b)];
        const comparisons = [tf.equal, tf.greater, tf.greaterEqual, tf.less, tf.lessEqual];
        return [
          ...[tf.add, tf.sub, tf.mul, tf.div].map((op) => op(a, b)),
          ...comparisons.map((op) => op(c, d)),
        ];
      }),
    ),
  );
});

test('sums, means and maxima, over any axes', () => {
  const axes = [undefined, 0, 1, -1, [0, 1], [1, 2], [0, 2]];
  expectSame(
    (draw) =>
      [draw(3, 5, 7), draw(2, 1, 301), draw(9, 4, 1)].flatMap((x) =>
        [tf.sum, tf.mean, tf.max].flatMap((op) => axes.flatMap((axis) => [op(x, axis), op(x, axis, true)])),
      ),
    2e-5,
  );
});

test('exp, log, relu and step, at the ends of their ranges too', () => {
  const ends = [0, 1, -1, 1e-40, 1e-30, 3e38, 88.7, 88.8, -86, -200, Infinity, -Infinity, NaN];
  expectSame((draw) =>
    [tf.tensor(ends), tf.mul(draw(1001), 40), draw(3, 2), draw()].flatMap((x) => [
      tf.exp(x),
      tf.log(x),
      tf.relu(x),
      tf.step(x),
      tf.step(x, 0.2),
    ]),
  );
  expectSame((draw) => [tf.log(tf.exp(tf.mul(draw(999), 40)))]);
});

test('softmax, of large logits too', () => {
  const shapes = [[1], [5, 2], [6, 7], [2, 3, 33]];
  expectSame((draw) =>
    shapes.flatMap((shape) => [1, 500].map((scale) => tf.softmax(tf.mul(draw(...shape), scale)))),
  );
});

test('whole numbers and empty tensors go to the stock kernels', () => {
  expectSame((draw) => {
    const whole = tf.cast(tf.mul(draw(3, 4), 5), 'int32');
    return [
      tf.add(whole, whole),
      tf.sum(whole, 1),
      tf.clone(whole),
      tf.mul(draw(0, 3), draw(3)),
      tf.exp(draw(0)),
    ];
  });
});

test('gradients through logSoftmax, logSumExp, dropout and a sparse product', () => {
  const matrix = sparseOf(4, 6, [0, 0, 2, 3, 3], [5, 1, 1, 0, 0], [1, -2, 3, 0.5, 0.25]);
  const loss = (x: tf.Tensor, w: tf.Tensor): tf.Tensor => {
    const hidden = masked(tf.relu(tf.matMul<tf.Tensor2D>(x, w, false, true)), maskOf(0.3, 0.77));
    return tf.add(
      tf.mean(tf.square(tf.logSoftmax(sparseProduct(matrix, hidden)))),
      tf.sum(tf.logSumExp(x, 1)),
    );
  };
  expectSame((draw) => tf.grads(loss)([draw(6, 5), draw(9, 5)]), 2e-5);
});

test.each([{}, { decay: 0.1 }, { decay: 0.1, decoupled: true }])(
  'Adam with %o steps as tf.train.adam does',
  (settings) => {
    const { decay = 0, decoupled = false } = settings as { decay?: number; decoupled?: boolean };
    expectSame((draw) => {
      const start = draw(3, 5);
      const [ours, theirs] = [tf.variable(start), tf.variable(start)];
      const [optimiser, stock] = [
        adam(ours, { rate: 0.05, ...settings }),
        tf.train.adam(0.05, 0.9, 0.999, 1e-8),
      ];
      for (let step = 0; step < 12; step++) {
        const gradient = draw(3, 5);
        optimiser.step(gradient);
        if (decoupled) theirs.assign(tf.mul(theirs, 1 - 0.05 * decay));
        stock.applyGradients([
          { name: theirs.name, tensor: tf.add(gradient, tf.mul(theirs, decoupled ? 0 : decay)) },
        ]);
      }
      expect(tf.max(tf.abs(tf.sub(ours, theirs))).dataSync()[0]).toBeLessThan(2e-5);
      const result = tf.clone(ours);
      for (const held of [optimiser, stock, ours, theirs]) held.dispose();
      return [result];
    });
  },
);
