import { inverse, Matrix } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { createRandom } from '../../models/random.js';
import { plainWorkspace } from '../plain.js';
import { simdWorkspace } from '../simd.js';
import { layoutOf } from './stack.js';

/** Blocks of these lengths over interleaved members, with the same values on any workspace. */
function setUp(w, lengths) {
  const random = createRandom(lengths[0]);
  const total = lengths.reduce((a, b) => a + b);
  const order = Array.from({ length: total }, (_, i) => (i * 101) % total);
  const layout = layoutOf(
    w,
    lengths.map((length) => order.splice(0, length)),
  );
  const { size, count } = layout;
  const stack = () =>
    w.vector(count * size * size).map((_, k) => {
      const inside = Math.max(Math.floor(k / size) % size, k % size) < lengths[Math.floor(k / size ** 2)];
      return inside ? random.uniform(0.1, 1) : 0;
    });
  const [a, b, out, covariance] = [0, 1, 2, 3].map(() => w.vector(stack()));
  const [x, y, z] = [0, 1, 2].map(() =>
    w.vector(Array.from({ length: total }, () => random.uniform(0.1, 3))),
  );
  w.blockProduct(layout, a, a, covariance, { transposeA: true, form: 'symmetric' });
  return { w, layout, a, b, out, covariance, x, y, z };
}

const CALLS = {
  product: ({ w, layout, a, b, out }) => w.blockProduct(layout, a, b, out),
  transposed: ({ w, layout, a, b, out }) => w.blockProduct(layout, a, b, out, { form: 'transposed' }),
  symmetric: ({ w, layout, a, b, out }) =>
    w.blockProduct(layout, a, b, out, { form: 'symmetric', add: true }),
  invert: ({ w, layout, covariance, x, out }) => w.blockInvert(layout, covariance, x, out),
  apply: ({ w, layout, a, x }) => w.blockApply(layout, a, x, x),
  rowDots: ({ w, layout, a, b, x }) => w.blockRowDots(layout, a, b, x),
  scaleRows: ({ w, layout, a, b, x, out }) => w.blockScaleRows(layout, a, -2, x, b, out),
  diagonal: ({ w, layout, a, x }) => w.blockDiagonal(layout, a, x),
  addDiagonal: ({ w, layout, out, x }) => w.blockAddDiagonal(layout, out, -0.4, x, 0),
  addOuter: ({ w, layout, out, x }) => w.blockAddOuter(layout, out, 3, x),
  condition({ w, layout, covariance, x, b, out }) {
    w.blockInvert(layout, covariance, x, b);
    w.blockCondition(layout, covariance, b, x, out);
  },
  addTrades: ({ w, layout, a, out, x, y, z }) => w.blockAddTrades(layout, out, a, x, y, z.fill(0, 3)),
};

test.each(Object.keys(CALLS))('%s agrees with its plain version', (name) => {
  for (const lengths of [[1], [4, 3], [6, 7, 2], [13, 12]]) {
    const [fast, plain] = [simdWorkspace(), plainWorkspace()].map((workspace) => {
      const parts = setUp(workspace, lengths);
      CALLS[name](parts);
      return [...parts.out, ...parts.x];
    });
    expect(Math.max(...fast.map((value, k) => Math.abs(value - plain[k])))).toBeLessThan(1e-11);
  }
});

describe.each([simdWorkspace, plainWorkspace])('%o', (create) => {
  test('conditioning keeps its digits with exact, noisy and missing readings side by side', () => {
    const { w, layout, covariance, x, b, out } = setUp(create(), [12]);
    w.blockAddDiagonal(layout, covariance, 1, x, 0);
    const noise = Array.from({ length: 12 }, (_, k) => [1e-9, 1, 1e16][k % 3]);
    noise.forEach((variance, k) => (x[layout.members[k]] = variance));
    w.blockInvert(layout, covariance, x, b);
    w.blockCondition(layout, covariance, b, x, out);
    const information = inverse(Matrix.from1DArray(12, 12, covariance));
    const expected = inverse(information.add(Matrix.diag(noise.map((variance) => 1 / variance))));
    const errors = out.map((value, k) => {
      const [i, j] = [Math.floor(k / 12), k % 12];
      return Math.abs(value - expected.get(i, j)) / Math.sqrt(expected.get(i, i) * expected.get(j, j));
    });
    expect(Math.max(...errors)).toBeLessThan(1e-9);
  });
});
