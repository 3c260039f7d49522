import { Matrix as Explicit } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { createRandom } from '../models/random.js';
import { denseMatrix } from './kernels.js';
import { denseOf, reweighted, separableGrid, sparsePlusRankOne } from './matrices.js';
import { plainWorkspace } from './plain.js';
import { simdWorkspace } from './simd.js';

const { uniform } = createRandom(1, 0);
const draw = (length) => Array.from({ length }, () => uniform(0.1, 1));
const square = (size) => Explicit.from1DArray(size, size, draw(size * size));
const stored = (w, m) => denseMatrix(w, m.rows, m.columns, m.to1DArray());
const pair = (w, size) => ({ left: w.vector(draw(size)), right: w.vector(draw(size)) });
const outer = ({ left, right }) => Explicit.columnVector([...left]).mmul(Explicit.rowVector([...right]));

// Each form returns its matrix, the same written out, and the columns that a row lists unless it is `whole`.
function dense(w, size) {
  const explicit = square(size);
  return { matrix: denseOf(w, stored(w, explicit)), explicit };
}

function sparse(w, size) {
  const listed = Array.from({ length: size }, (_, i) => [
    ...new Set([...draw(i % 5).map((share) => Math.floor(share * size)), i]),
  ]);
  const [rankOne, starts, values] = [pair(w, size), [0], []];
  const explicit = outer(rankOne);
  listed.forEach((columns, i) => {
    for (const j of columns) {
      values.push(uniform());
      explicit.set(i, j, explicit.get(i, j) + values.at(-1));
    }
    starts.push(values.length);
  });
  const pattern = { starts: w.indices(starts), columns: w.indices(listed.flat()) };
  return { matrix: sparsePlusRankOne(w, pattern, w.vector(values), rankOne), explicit, listed };
}

function grid(w, size) {
  const height = [7, 5, 4, 3, 2, 1].find((divisor) => size % divisor === 0);
  const [vertical, horizontal] = [square(height), square(size / height)].map((m) => m.add(m.transpose()));
  const [weights, rankOne, diagonal] = [pair(w, size), pair(w, size), draw(size)];
  const factors = { vertical: stored(w, vertical), horizontal: stored(w, horizontal) };
  return {
    matrix: separableGrid(w, { ...factors, weights, rankOne, diagonal: w.vector(diagonal) }),
    explicit: vertical
      .kroneckerProduct(horizontal)
      .mul(outer(weights))
      .add(Explicit.diag(diagonal))
      .add(outer(rankOne)),
  };
}

const weighted = (form) => (w, size) => {
  const [inner, weights, diagonal] = [form(w, size), pair(w, size), draw(size)];
  return {
    matrix: reweighted(w, inner.matrix, weights, w.vector(diagonal)),
    explicit: inner.explicit.mul(outer(weights)).add(Explicit.diag(diagonal)),
    listed: inner.listed,
  };
};

function expectClose(actual, expected) {
  expect(Math.max(...expected.map((value, i) => Math.abs(actual[i] / value - 1)))).toBeLessThan(1e-13);
}

const FORMS = Object.entries({ dense, sparse, grid }).flatMap(([name, form]) => [
  [name, form],
  [`reweighted ${name}`, weighted(form)],
]);

describe.each(Object.entries({ simdWorkspace, plainWorkspace }))('on %s', (_, createWorkspace) => {
  it.each(FORMS)('a %s matrix has the products and rows of its explicit form', (_, form) => {
    const w = createWorkspace();
    for (let size = 1; size <= 70; size++) {
      const { matrix, explicit, listed } = form(w, size);
      const [x, out] = [draw(size), w.vector(size).fill(NaN)];
      matrix.multiply(w.vector(x), out);
      expectClose(out, explicit.mmul(Explicit.columnVector(x)).to1DArray());
      matrix.multiplyTransposed(w.vector(x), out);
      expectClose(out, Explicit.rowVector(x).mmul(explicit).to1DArray());

      const [columns, values] = [new Int32Array(size), new Float64Array(size)];
      for (const i of new Set([0, size >> 2, size >> 1, size - 1])) {
        for (const whole of [true, false]) {
          const wanted = listed && !whole ? listed[i] : [...x.keys()];
          expect(columns.subarray(0, matrix.row(i, whole, columns, values)).join()).toBe(wanted.join());
          expectClose(
            values,
            wanted.map((j) => explicit.get(i, j)),
          );
        }
      }
    }
  });
});
