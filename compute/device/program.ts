// What a workspace and the `solve` service say to each other.
import type { Formula } from './formula.js';

/** Part of a value on the device. A value is a run of float32 numbers that is made once and never changes. */
export interface Ref {
  readonly id: number;
  readonly offset: number;
  readonly length: number;
}

export type Task =
  /** Inputs have `length` entries, or one. */
  | { readonly kind: 'map'; readonly formula: Formula; readonly length: number }
  /** A, B → A·B or Aᵀ·B, of `rows` × `columns`, for each of `blocks` pairs that lie end to end. */
  | {
      readonly kind: 'product';
      readonly rows: number;
      readonly inner: number;
      readonly columns: number;
      readonly blocks: number;
      readonly transposed: boolean;
    }
  /** starts, to, from, entry, values, x → out, where out[to[k]] sums values[entry[k]]·x[from[k]]. `to` is sorted. */
  | { readonly kind: 'sparse' }
  /** A → A with L as its lower triangle, and L⁻¹. */
  | { readonly kind: 'cholesky'; readonly size: number; readonly blocks: number }
  /** The inputs, end to end. */
  | { readonly kind: 'join' };

export interface Step {
  readonly task: Task;
  readonly inputs: readonly Ref[];
  /** Each is the whole of a new value. */
  readonly outputs: readonly Ref[];
}

export interface Program {
  readonly uploads: ReadonlyMap<number, Float32Array>;
  /** Each comes after those that make its inputs. */
  readonly steps: readonly Step[];
  readonly reads: readonly Ref[];
  /** The values that no later program will use. */
  readonly free: readonly number[];
}

/** The answer is a Float32Array of every program's reads, end to end. */
export interface SolveRequest {
  readonly programs: readonly Program[];
}

export const EPSILON_32 = 2 ** -23;
/** Its square is a normal float32, and a billion divided by it is far from overflow. */
export const TINY_32 = 1e-18;
export const SMALLEST_PIVOT_32 = 4 * EPSILON_32;
export const LARGEST_32 = 1e38;
/** Stands for NaN, which a GPU may assume never occurs. No number from the host becomes it. */
export const MISSING = -(2 ** 127);
/** Indices travel as float32, which counts exactly up to here. */
export const MAX_INDEX = 2 ** 24;

/** WebGPU promises a buffer 128 MiB, and batches are split to fit that. */
export const MAX_ENTRIES = 2 ** 25;

export function toDevice(value: number): number {
  return Number.isNaN(value) ? MISSING : Math.min(Math.max(value, -LARGEST_32), LARGEST_32);
}

export function fromDevice(value: number): number {
  return value === MISSING ? NaN : value;
}
