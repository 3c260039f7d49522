import type { BlockKernels } from './blocks/kernels.js';

/** A vector from a Workspace. Kernels accept no other. */
export type Vector = Float64Array;

/** A row-major matrix in a Workspace. */
export interface Dense {
  readonly rows: number;
  readonly columns: number;
  readonly values: Vector;
}

/** Where a square matrix has entries: row i has `columns[starts[i]]` up to `columns[starts[i + 1] - 1]`. */
export interface Pattern {
  readonly starts: Int32Array;
  /** No column appears twice in a row. */
  readonly columns: Int32Array;
}

/** Scalings and expected counts are kept above this, so that a zero count divides nothing by zero. */
export const TINY = 1e-100;

/** One step's state in a block update, apart from the cavity. With c the cavity and s the scale, counts = c·scaling = s·c·u. */
export interface Block {
  /** NaN is no reading, for which u = 1. */
  readonly readings: Vector;
  /** The last value of Wright's omega for each zone: positive, and the next update's first guess. */
  readonly omega: Vector;
  readonly counts: Vector;
  readonly scaling: Vector;
}

/** The arithmetic of the solvers. In elementwise kernels `out` may be one of the inputs; in products it may not. */
export interface Kernels extends BlockKernels {
  sum(a: Vector): number;
  dot(a: Vector, b: Vector): number;
  /** The largest absolute value. */
  largest(a: Vector): number;
  multiply(a: Vector, b: Vector, out: Vector): void;
  /** out = a / b, where divisors under 1e-300 count as 1e-300. */
  divide(a: Vector, b: Vector, out: Vector): void;
  /** Negative values count as 0. */
  squareRoot(a: Vector, out: Vector): void;
  /** out = a·b + c */
  multiplyAdd(a: Vector, b: Vector, c: Vector, out: Vector): void;
  /** out = a + factor·b */
  addScaled(a: Vector, factor: number, b: Vector, out: Vector): void;
  /** Values under 1e-300 count as 1e-300. */
  log(a: Vector, out: Vector): void;
  /** Values are clamped to ±700. */
  exp(a: Vector, out: Vector): void;
  /** Σ weight·log a, over the positive weights. */
  weightedLog(weights: Vector, a: Vector): number;
  /** Σ |a·b − target| */
  mismatch(a: Vector, b: Vector, target: Vector): number;

  /** out = M·x */
  dense(matrix: Dense, x: Vector, out: Vector): void;
  /** out = Mᵀ·x */
  denseTransposed(matrix: Dense, x: Vector, out: Vector): void;
  sparse(pattern: Pattern, values: Vector, x: Vector, out: Vector): void;
  sparseTransposed(pattern: Pattern, values: Vector, x: Vector, out: Vector): void;
  /** u = y/(s·c), clipped to [1/limit, limit]. Returns the sum of the counts, as do the next two. */
  scaleClipped(cavity: Vector, scale: number, limit: number, block: Block): number;
  /** w = ω(log(y/(s·c)) + rate) and counts = y/w; where y = 0, u = exp(−rate). */
  scalePoisson(cavity: Vector, scale: number, rate: number, block: Block): number;
  /** counts = variance·ω(y/variance + log(s·c/variance)) */
  scaleGaussian(cavity: Vector, scale: number, variance: number, block: Block): number;
  /** out = omega / (omega + give) where the reading is above `least`, and 0 elsewhere. */
  firmness(block: Block, least: number, give: number, out: Vector): void;
}

/** Memory and the kernels that work on it. All of it is freed together, when nothing refers to it. */
export interface Workspace extends Kernels {
  /** A new vector of zeros, or a copy of the given values. */
  vector(from: number | ArrayLike<number>): Vector;
  indices(from: ArrayLike<number>): Int32Array;
}

export function denseMatrix(
  workspace: Workspace,
  rows: number,
  columns: number,
  from?: ArrayLike<number>,
): Dense {
  return { rows, columns, values: workspace.vector(from ?? rows * columns) };
}
