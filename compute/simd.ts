import { simdBlockKernels } from './blocks/simd.js';
import { fromBase64 } from './float32.js';
import { BINARY } from './generated/binary.js';
import type { Workspace } from './kernels.js';

/** The module's functions, by the name of their kernel. */
export type Exports = Record<string, (...addressesAndLengths: number[]) => number>;

/** The part of the WebAssembly global that is used here; Node's type declarations leave it out. */
declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Exports };
  Memory: new (limits: { initial: number; maximum: number; shared: true }) => {
    readonly buffer: SharedArrayBuffer;
    grow(pages: number): number;
  };
};

const PAGE = 65_536;
/** 4 GiB, all that 32-bit WebAssembly can address. */
const MAX_PAGES = 65_536;
const CACHE_LINE = 64;

let compiled: object | undefined;

/**
 * A workspace on the WebAssembly SIMD kernels. Its vectors are views of the instance's memory, so nothing
 * is copied in or out. The memory is `shared` only because growing such a memory leaves older views valid.
 */
export function simdWorkspace(): Workspace {
  compiled ??= new WebAssembly.Module(fromBase64(BINARY));
  const memory = new WebAssembly.Memory({ initial: 1, maximum: MAX_PAGES, shared: true });
  const wasm = new WebAssembly.Instance(compiled, { env: { memory } }).exports;
  let used = 0;

  function reserve(bytes: number): number {
    const end = used + Math.ceil(bytes / CACHE_LINE) * CACHE_LINE;
    const [have, need] = [memory.buffer.byteLength / PAGE, Math.ceil(end / PAGE)];
    if (need > MAX_PAGES)
      throw new RangeError('One site needs more than 4 GiB: use fewer zones or a shorter lag.');
    if (need > have) memory.grow(Math.min(MAX_PAGES, Math.max(need, 2 * have)) - have);
    const start = used;
    used = end;
    return start;
  }

  return {
    vector(from) {
      const length = typeof from === 'number' ? from : from.length;
      const start = reserve(8 * length);
      const vector = new Float64Array(memory.buffer, start, length);
      if (typeof from !== 'number') vector.set(from);
      return vector;
    },
    indices(from) {
      const start = reserve(4 * from.length);
      const indices = new Int32Array(memory.buffer, start, from.length);
      indices.set(from);
      return indices;
    },
    sum: (a) => wasm.sum(a.byteOffset, a.length),
    dot: (a, b) => wasm.dot(a.byteOffset, b.byteOffset, a.length),
    largest: (a) => wasm.largest(a.byteOffset, a.length),
    multiply: (a, b, out) => wasm.multiply(a.byteOffset, b.byteOffset, out.byteOffset, out.length),
    divide: (a, b, out) => wasm.divide(a.byteOffset, b.byteOffset, out.byteOffset, out.length),
    squareRoot: (a, out) => wasm.squareRoot(a.byteOffset, out.byteOffset, out.length),
    multiplyAdd: (a, b, c, out) =>
      wasm.multiplyAdd(a.byteOffset, b.byteOffset, c.byteOffset, out.byteOffset, out.length),
    addScaled: (a, factor, b, out) =>
      wasm.addScaled(a.byteOffset, factor, b.byteOffset, out.byteOffset, out.length),
    log: (a, out) => wasm.log(a.byteOffset, out.byteOffset, out.length),
    exp: (a, out) => wasm.exp(a.byteOffset, out.byteOffset, out.length),
    weightedLog: (weights, a) => wasm.weightedLog(weights.byteOffset, a.byteOffset, a.length),
    mismatch: (a, b, target) => wasm.mismatch(a.byteOffset, b.byteOffset, target.byteOffset, a.length),
    dense: (m, x, out) => wasm.dense(m.values.byteOffset, x.byteOffset, out.byteOffset, m.rows, m.columns),
    denseTransposed: (m, x, out) =>
      wasm.denseTransposed(m.values.byteOffset, x.byteOffset, out.byteOffset, m.rows, m.columns),
    sparse: ({ starts, columns }, values, x, out) =>
      wasm.sparse(
        starts.byteOffset,
        columns.byteOffset,
        values.byteOffset,
        x.byteOffset,
        out.byteOffset,
        out.length,
      ),
    sparseTransposed: ({ starts, columns }, values, x, out) =>
      wasm.sparseTransposed(
        starts.byteOffset,
        columns.byteOffset,
        values.byteOffset,
        x.byteOffset,
        out.byteOffset,
        out.length,
      ),
    ...simdBlockKernels(wasm),
    firmness: ({ readings, omega }, least, give, out) =>
      wasm.firmness(readings.byteOffset, omega.byteOffset, least, give, out.byteOffset, out.length),
    scaleClipped: (c, s, limit, { readings, counts, scaling }) =>
      wasm.scaleClipped(
        c.byteOffset,
        s,
        readings.byteOffset,
        limit,
        counts.byteOffset,
        scaling.byteOffset,
        c.length,
      ),
    scalePoisson: (c, s, rate, { readings, omega, counts, scaling }) =>
      wasm.scalePoisson(
        c.byteOffset,
        s,
        readings.byteOffset,
        rate,
        Math.exp(-rate),
        omega.byteOffset,
        counts.byteOffset,
        scaling.byteOffset,
        c.length,
      ),
    scaleGaussian: (c, s, variance, { readings, omega, counts, scaling }) =>
      wasm.scaleGaussian(
        c.byteOffset,
        s,
        readings.byteOffset,
        variance,
        omega.byteOffset,
        counts.byteOffset,
        scaling.byteOffset,
        c.length,
      ),
  };
}
