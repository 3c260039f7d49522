import { BINARY } from './generated/float32.js';

/** What `combine` can do, by position. A comparison gives 0 or 1. */
export const OPERATIONS = ['multiply', 'add', 'subtract', 'divide', 'equal', 'greater', 'atLeast'] as const;
/** The scratch that `gemm` needs. */
export const PANEL_BYTES = 8192;
/** How far past the end of an array a kernel may read. */
export const OVERREAD_BYTES = 32;

type Address = number;
type Map = (x: Address, out: Address, length: number) => void;

/** The SIMD kernels of compute/assembly/float32. Matrices are row-major, and strides are in bytes. */
export interface Float32Kernels {
  /** out = M·X, for M as in `Sparse`. */
  sparseProduct(
    starts: Address,
    indices: Address,
    values: Address,
    x: Address,
    out: Address,
    rows: number,
    width: number,
  ): void;
  /** C = A·B, for an `inner` of at least 1. */
  gemm(
    a: Address,
    aRow: number,
    aColumn: number,
    b: Address,
    bRow: number,
    bColumn: number,
    c: Address,
    rows: number,
    inner: number,
    columns: number,
    panel: Address,
  ): void;
  /** An operand that does not run along a row repeats that row's first value. */
  combine(
    operation: number,
    a: Address,
    aRow: number,
    aRuns: boolean,
    b: Address,
    bRow: number,
    bRuns: boolean,
    out: Address,
    rows: number,
    columns: number,
  ): void;
  readonly exp: Map;
  readonly log: Map;
  readonly relu: Map;
  step(x: Address, out: Address, length: number, otherwise: number): void;
  /** `factor` times the sums over the middle axis of outer × length × inner. */
  sum(x: Address, out: Address, outer: number, length: number, inner: number, factor: number): void;
  rowMaxima(x: Address, out: Address, rows: number, columns: number): void;
  /** See `Mask` in dropout.ts. */
  dropout(x: Address, out: Address, length: number, seed: number, threshold: number, scale: number): void;
  /** The addresses of weight, gradient and moments, then of the results, the length, and `AdamStep` of adam.ts. */
  adam(...addressesAndSettings: number[]): void;
}

export interface Memory {
  readonly buffer: ArrayBuffer;
}

/** The part of the WebAssembly global that is used here; Node's type declarations leave it out. */
declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Float32Kernels };
  Memory: new (limits: { initial: number; maximum: number }) => Memory;
};

const PAGE = 65_536;
const MAX_PAGES = 65_536;

export class TooLargeError extends RangeError {
  override readonly name = 'TooLargeError';

  constructor(bytes: number) {
    super(
      `there is no room for another ${Math.ceil(bytes / 2 ** 20)} MiB, as WebAssembly holds 2 GiB in one array and 4 GiB in all`,
    );
  }
}

/** The kernels measure an array with a signed 32-bit number. */
export function checkRoom(arrayBytes: number): void {
  if (arrayBytes >= 2 ** 31) throw new TooLargeError(arrayBytes);
}

export function fromBase64(text: string): Uint8Array {
  const chars = atob(text);
  const bytes = new Uint8Array(chars.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = chars.charCodeAt(k);
  return bytes;
}

export function memoryOf(bytes: number): Memory {
  const initial = Math.ceil((bytes + OVERREAD_BYTES) / PAGE);
  if (initial > MAX_PAGES) throw new TooLargeError(bytes);
  return new WebAssembly.Memory({ initial, maximum: MAX_PAGES });
}

let compiled: object | undefined;

export function float32Kernels(memory: Memory): Float32Kernels {
  compiled ??= new WebAssembly.Module(fromBase64(BINARY));
  return new WebAssembly.Instance(compiled, { env: { memory } }).exports;
}
