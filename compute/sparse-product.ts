import { type Float32Kernels, float32Kernels, type Memory, memoryOf } from './float32.js';
import type { Sparse } from './sparse.js';

/** Products up to this size share one memory. A larger one gets its own, since a memory never shrinks. */
const KEPT_BYTES = 64 * 2 ** 20;

let kept: ReturnType<typeof open> | undefined;

function open(bytes: number): { readonly memory: Memory; readonly simd: Float32Kernels } {
  const memory = memoryOf(bytes);
  return { memory, simd: float32Kernels(memory) };
}

export function bytesOf({ starts, indices, values }: Sparse): number {
  return 4 * (starts.length + indices.length + values.length);
}

/** M·X between two addresses. M is copied to `scratch`, which has room for `bytesOf(matrix)`. */
export function multiplyAt(
  simd: Float32Kernels,
  { buffer }: Memory,
  { rows, starts, indices, values }: Sparse,
  scratch: number,
  x: number,
  out: number,
  width: number,
): void {
  const indicesAt = scratch + 4 * starts.length;
  const valuesAt = indicesAt + 4 * indices.length;
  new Int32Array(buffer, scratch, starts.length).set(starts);
  new Int32Array(buffer, indicesAt, indices.length).set(indices);
  new Float32Array(buffer, valuesAt, values.length).set(values);
  simd.sparseProduct(scratch, indicesAt, valuesAt, x, out, rows, width);
}

/** M·X, where X is row-major with `width` columns. It needs no TensorFlow.js. */
export function multiplySparse(matrix: Sparse, dense: Float32Array, width: number): Float32Array {
  const out = 4 * dense.length;
  const scratch = out + 4 * matrix.rows * width;
  const bytes = scratch + bytesOf(matrix);
  if (dense.length < matrix.columns * width)
    throw new RangeError(
      `A sparse ${matrix.rows}×${matrix.columns} matrix cannot multiply ${dense.length / width} rows.`,
    );
  const { memory, simd } = bytes > KEPT_BYTES ? open(bytes) : (kept ??= open(KEPT_BYTES));
  new Float32Array(memory.buffer, 0, dense.length).set(dense);
  multiplyAt(simd, memory, matrix, scratch, 0, out, width);
  return new Float32Array(memory.buffer.slice(out, scratch));
}
