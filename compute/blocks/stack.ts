import type { Vector, Workspace } from '../kernels.js';

/** How a block-diagonal matrix lies in one vector: `count` row-major blocks of `size` × `size`, padded with zeros. */
export interface Layout {
  readonly count: number;
  /** A multiple of 4. */
  readonly size: number;
  /** The most members that a block has. */
  readonly used: number;
  /** For each row of each block, its index in a vector, or −1 for padding, which comes last. */
  readonly members: Int32Array;
  /** Room for a block and a row, which any kernel may overwrite. */
  readonly scratch: Vector;
}

/** A block-diagonal matrix in a Layout. */
export type Stack = Vector;

export interface ProductOptions {
  /** Takes Aᵀ for A. */
  readonly transposeA?: boolean;
  /** `transposed` writes the product's transpose. `symmetric` works out its lower triangle, and mirrors that. */
  readonly form?: 'transposed' | 'symmetric';
  /** Adds to `out`. Not with `transposed`. */
  readonly add?: boolean;
}

/** Arithmetic on all the blocks of a stack at once. `out` is none of the inputs, unless that is allowed below. */
export interface StackKernels {
  /** out = A·B */
  blockProduct(layout: Layout, a: Stack, b: Stack, out: Stack, options?: ProductOptions): void;
  /** out = (A + diag(x))⁻¹, by Cholesky's method with SMALLEST_PIVOT. Padding gets ones on its diagonal. */
  blockInvert(layout: Layout, a: Stack, x: Vector, out: Stack): void;
  /** out = A·x. `out` may be `x`. */
  blockApply(layout: Layout, a: Stack, x: Vector, out: Vector): void;
  /** out = the diagonal of A·Bᵀ */
  blockRowDots(layout: Layout, a: Stack, b: Stack, out: Vector): void;
  /** out = plus + factor·diag(weights)·A. `out` may be either. */
  blockScaleRows(layout: Layout, a: Stack, factor: number, weights: Vector, plus: Stack, out: Stack): void;
  blockDiagonal(layout: Layout, a: Stack, out: Vector): void;
  /** A += factor·diag(x), leaving no diagonal entry under `least`. */
  blockAddDiagonal(layout: Layout, a: Stack, factor: number, x: Vector, least: number): void;
  /** A += factor·x·xᵀ */
  blockAddOuter(layout: Layout, a: Stack, factor: number, x: Vector): void;
  /**
   * out = Σ − Σ·G·Σ, given G = (Σ + R)⁻¹ and the diagonal R. That is R − R·G·R, which needs no product.
   * Where R is so large that this would cancel on the diagonal, R·G·Σ is taken there instead.
   */
  blockCondition(layout: Layout, prior: Stack, precision: Stack, noise: Vector, out: Stack): void;
  /**
   * A += Σᵢ extras[i]·d·dᵀ, where d[i] = −1 and d[j] is j's share in i's trade. With m the counts and P the
   * chances, i trades m[i]·P[i, j] + m[j]·P[j, i] with j, and the positive `outside[i]` with no member.
   */
  blockAddTrades(
    layout: Layout,
    a: Stack,
    chances: Stack,
    counts: Vector,
    outside: Vector,
    extras: Vector,
  ): void;
}

/** A block for each group of indices. */
export function layoutOf(workspace: Workspace, groups: readonly ArrayLike<number>[]): Layout {
  const used = groups.reduce((most, { length }) => Math.max(most, length), 1);
  const size = 4 * Math.ceil(used / 4);
  const members = new Int32Array(groups.length * size).fill(-1);
  groups.forEach((group, b) => members.set(group, b * size));
  const scratch = workspace.vector(size * (size + 1));
  return { count: groups.length, size, used, members: workspace.indices(members), scratch };
}
