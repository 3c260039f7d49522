import type { Dense } from '../kernels.js';
import type { Exports } from '../simd.js';
import { type BlockKernels, SMALLEST_PIVOT } from './kernels.js';

/** As ../assembly/block-products.ts numbers them. */
const FORMS = { transposed: 1, symmetric: 2 };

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
    blockProduct: ({ count, size, used }, a, b, out, { transposeA = false, form, add = false } = {}) =>
      wasm.blockProduct(
        count,
        size,
        used,
        a.byteOffset,
        Number(transposeA),
        b.byteOffset,
        out.byteOffset,
        form ? FORMS[form] : 0,
        Number(add),
      ),
    blockInvert: ({ count, size, members, scratch }, a, x, out) =>
      wasm.blockInvert(
        count,
        size,
        members.byteOffset,
        scratch.byteOffset,
        a.byteOffset,
        x.byteOffset,
        out.byteOffset,
        SMALLEST_PIVOT,
      ),
    blockApply: ({ count, size, members, scratch }, a, x, out) =>
      wasm.blockApply(
        count,
        size,
        members.byteOffset,
        scratch.byteOffset,
        a.byteOffset,
        x.byteOffset,
        out.byteOffset,
      ),
    blockRowDots: ({ count, size, members }, a, b, out) =>
      wasm.blockRowDots(count, size, members.byteOffset, a.byteOffset, b.byteOffset, out.byteOffset),
    blockScaleRows: ({ count, size, members }, a, factor, weights, plus, out) =>
      wasm.blockScaleRows(
        count,
        size,
        members.byteOffset,
        a.byteOffset,
        factor,
        weights.byteOffset,
        plus.byteOffset,
        out.byteOffset,
      ),
    blockDiagonal: ({ count, size, members }, a, out) =>
      wasm.blockDiagonal(count, size, members.byteOffset, a.byteOffset, out.byteOffset),
    blockAddDiagonal: ({ count, size, members }, a, factor, x, least) =>
      wasm.blockAddDiagonal(count, size, members.byteOffset, a.byteOffset, factor, x.byteOffset, least),
    blockAddOuter: ({ count, size, members, scratch }, a, factor, x) =>
      wasm.blockAddOuter(
        count,
        size,
        members.byteOffset,
        scratch.byteOffset,
        a.byteOffset,
        factor,
        x.byteOffset,
      ),
    blockCondition: ({ count, size, members, scratch }, prior, precision, noise, out) =>
      wasm.blockCondition(
        count,
        size,
        members.byteOffset,
        scratch.byteOffset,
        prior.byteOffset,
        precision.byteOffset,
        noise.byteOffset,
        out.byteOffset,
      ),
    blockAddTrades: ({ count, size, members, scratch }, a, chances, counts, outside, extras) =>
      wasm.blockAddTrades(
        count,
        size,
        members.byteOffset,
        scratch.byteOffset,
        a.byteOffset,
        chances.byteOffset,
        counts.byteOffset,
        outside.byteOffset,
        extras.byteOffset,
      ),
  };
}
