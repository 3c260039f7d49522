import type { Dense } from '../kernels.js';
import type { Exports } from '../simd.js';
import { type BlockKernels, SMALLEST_PIVOT } from './kernels.js';

export function simdBlockKernels(wasm: Exports): BlockKernels {
  /** A's entries are `down` apart in a column, and `across` apart in a row. */
  function gemm(a: Dense, down: number, across: number, b: Dense, out: Dense, factor: number): void {
    wasm.gemm(
      a.values.byteOffset,
      8 * down,
      8 * across,
      b.values.byteOffset,
      8 * b.columns,
      out.values.byteOffset,
      8 * out.columns,
      out.rows,
      b.rows,
      out.columns,
      factor,
    );
  }

  return {
    addProduct: (a, b, out, factor) => gemm(a, a.columns, 1, b, out, factor),
    addTransposedProduct: (a, b, out, factor) => gemm(a, 1, a.columns, b, out, factor),
    cholesky: (a, inverse) =>
      wasm.cholesky(a.values.byteOffset, inverse.values.byteOffset, a.rows, SMALLEST_PIVOT),
  };
}
