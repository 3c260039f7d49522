import type { Dense } from '../kernels.js';
import type { StackKernels } from './stack.js';

export const SMALLEST_PIVOT = 1e-13;

/** Arithmetic between matrices. */
export interface BlockKernels extends StackKernels {
  /** out += factor·A·B */
  addProduct(a: Dense, b: Dense, out: Dense, factor: number): void;
  /** out += factor·Aᵀ·B */
  addTransposedProduct(a: Dense, b: Dense, out: Dense, factor: number): void;

  /**
   * Replaces the lower triangle of a symmetric positive definite A by L, with L·Lᵀ = A, and writes L⁻¹ to
   * `inverse`. A pivot that rounding pushes under SMALLEST_PIVOT of its diagonal entry is raised to that.
   */
  cholesky(a: Dense, inverse: Dense): void;
}
