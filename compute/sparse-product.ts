import type { Sparse } from './sparse.js';

/** M·X, where X is row-major with `width` columns. */
export function multiplySparse(matrix: Sparse, dense: Float32Array, width: number): Float32Array {
  const { rows, starts, indices, values } = matrix;
  const out = new Float32Array(rows * width);
  for (let i = 0; i < rows; i++) {
    for (let k = starts[i]; k < starts[i + 1]; k++) {
      const [value, from, to] = [values[k], indices[k] * width, i * width];
      for (let j = 0; j < width; j++) out[to + j] += value * dense[from + j];
    }
  }
  return out;
}
