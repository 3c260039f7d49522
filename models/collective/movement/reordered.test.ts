import { expect, test } from 'vitest';
import { simdWorkspace } from '../../../compute/simd.js';
import { createRandom } from '../../random.js';
import { distanceTable } from './distance.js';
import { geometryOf } from './geometry.js';
import { applyGravity } from './gravity.js';
import { storageFor } from './storage.js';

test('a matrix is the same in any order of storage, with a zone that has no position', () => {
  const [size, { uniform }, workspace] = [300, createRandom(1), simdWorkspace()];
  const geometry = geometryOf(
    Array.from({ length: size }, (_, i) => ({
      zone: `${i}`,
      ...(i !== 7 && { x: uniform(), y: uniform() }),
    })),
  );
  const levels = workspace.vector(Array.from({ length: size }, () => uniform(1, 9)));
  const { pattern, rates } = applyGravity(distanceTable(geometry, 0.1, 5), levels, 0.2);
  const [plain, reordered] = [undefined, geometry.order].map((order) => {
    const { matrix, load } = storageFor(workspace, pattern, levels, order)();
    load(rates);
    const products = [matrix.multiply, matrix.multiplyTransposed].flatMap((product) => {
      const out = workspace.vector(size);
      product(levels, out);
      return [...out];
    });
    const rows = [0, 7, 150].flatMap((i) =>
      [false, true].flatMap((whole) => {
        const [columns, values] = [new Int32Array(size), new Float64Array(size)];
        return [matrix.row(i, whole, columns, values), ...columns, ...values];
      }),
    );
    return [...products, ...rows];
  });
  expect(geometry.order.toSorted()).toEqual(Int32Array.from(levels.keys()));
  expect(geometry.order).not.toEqual(geometry.order.toSorted());
  expect(Math.max(...plain.map((value, k) => Math.abs(value - reordered[k])))).toBeLessThan(1e-12);
});
