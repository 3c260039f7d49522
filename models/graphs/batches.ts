import { type Sparse, selection, sparseOf } from '../../compute/sparse.js';
import { sparseProduct, tf } from '../../compute/tensors.js';
import type { Random } from '../random.js';

/** Distinct numbers below `size`: `count` of them, or all if there are no more. */
export function drawBatch(size: number, count: number, random: Random): Int32Array {
  if (count >= size) return new Int32Array(size).map((_, k) => k);
  // Floyd's algorithm, whose cost does not grow with `size`.
  const drawn = new Set<number>();
  for (let top = size - count; top < size; top++) {
    const draw = Math.floor(random.uniform(0, top + 1));
    drawn.add(drawn.has(draw) ? top : draw);
  }
  return Int32Array.from(drawn);
}

export function pickRows(matrix: tf.Tensor2D, rows: ArrayLike<number>): tf.Tensor2D {
  return sparseProduct(selection(rows, matrix.shape[0]), matrix);
}

export function pickSparseRows(matrix: Sparse, rows: Int32Array): Sparse {
  const [row, column, value]: number[][] = [[], [], []];
  rows.forEach((from, to) => {
    for (let k = matrix.starts[from]; k < matrix.starts[from + 1]; k++) {
      row.push(to);
      column.push(matrix.indices[k]);
      value.push(matrix.values[k]);
    }
  });
  return sparseOf(rows.length, matrix.columns, row, column, value);
}
