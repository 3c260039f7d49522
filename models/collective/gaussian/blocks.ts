import { type Dense, denseMatrix, type Workspace } from '../../../compute/kernels.js';
import type { Matrix } from '../../../compute/matrices.js';
import type { Movement } from '../movement/movement.js';

/** Up to this many zones, the covariance is whole. */
export const FULL_COVARIANCE_ZONES = 128;

/** Groups of neighbouring zones. Covariance is kept within a group, and dropped between groups. */
export interface Blocks {
  readonly members: readonly Int32Array[];
  /** By zone: which block it is in, and where in that block. */
  readonly blockOf: Int32Array;
  readonly placeOf: Int32Array;
}

/** A block-diagonal matrix. */
export type Blocked = readonly Dense[];

function largestBlock(zones: number): number {
  return zones <= FULL_COVARIANCE_ZONES ? zones : zones <= 5000 ? 40 : 8;
}

/** Zones in breadth-first order along the listed moves, so that a run of them is a neighbourhood. */
function alongMoves(zones: number, { pattern }: Pick<Movement, 'pattern'>): number[] {
  const order = new Set<number>();
  for (let seed = 0; seed < zones; seed++) {
    const queue = order.has(seed) ? [] : [seed];
    order.add(seed);
    for (const i of queue) {
      for (const j of pattern?.columns.subarray(pattern.starts[i], pattern.starts[i + 1]) ?? []) {
        if (!order.has(j)) queue.push(j);
        order.add(j);
      }
    }
  }
  return [...order];
}

/** Halves the map across its longer side until each part is small enough. */
export function blocksOf(zones: number, movement: Pick<Movement, 'geometry' | 'pattern'>): Blocks {
  const { geometry } = movement;
  const limit = largestBlock(zones);
  const split = (group: number[]): number[][] => {
    if (group.length <= limit) return [group.sort((a, b) => a - b)];
    if (geometry) {
      const extent = (axis: Float64Array): number =>
        group.reduce((most, i) => Math.max(most, axis[i] || 0), -Infinity) -
        group.reduce((least, i) => Math.min(least, axis[i] || 0), Infinity);
      const axis = extent(geometry.x) > extent(geometry.y) ? geometry.x : geometry.y;
      group.sort((a, b) => (axis[a] || 0) - (axis[b] || 0));
    }
    return [...split(group.slice(0, group.length >> 1)), ...split(group.slice(group.length >> 1))];
  };
  const members = split(alongMoves(zones, movement)).map((group) => Int32Array.from(group));
  const [blockOf, placeOf] = [new Int32Array(zones), new Int32Array(zones)];
  members.forEach((group, b) => group.forEach((zone, k) => ([blockOf[zone], placeOf[zone]] = [b, k])));
  return { members, blockOf, placeOf };
}

/** Arithmetic on block-diagonal matrices, and between them and vectors in the zones' own order. */
export class BlockAlgebra {
  private readonly near: Float64Array;
  private readonly far: Float64Array;
  private readonly columns: Int32Array;
  private readonly values: Float64Array;

  constructor(
    readonly workspace: Workspace,
    readonly blocks: Blocks,
  ) {
    const zones = blocks.blockOf.length;
    [this.near, this.far] = [workspace.vector(zones), workspace.vector(zones)];
    [this.columns, this.values] = [new Int32Array(zones), new Float64Array(zones)];
  }

  create(): Blocked {
    return this.blocks.members.map(({ length }) => denseMatrix(this.workspace, length, length));
  }

  copy(from: Blocked, out: Blocked): void {
    out.forEach(({ values }, b) => values.set(from[b].values));
  }

  /** out = A·B */
  product(a: Blocked, b: Blocked, out: Blocked): void {
    out.forEach((block, k) => {
      block.values.fill(0);
      this.workspace.addProduct(a[k], b[k], block, 1);
    });
  }

  /** out = Aᵀ·B, added to `plus` if that is given. */
  transposedProduct(a: Blocked, b: Blocked, out: Blocked, plus?: Blocked): void {
    out.forEach((block, k) => {
      if (plus) block.values.set(plus[k].values);
      else block.values.fill(0);
      this.workspace.addTransposedProduct(a[k], b[k], block, 1);
    });
  }

  /** out = M·x. `out` may be `x`. */
  apply(matrix: Blocked, x: Float64Array, out: Float64Array): void {
    const { near, far } = this;
    this.blocks.members.forEach((zones, b) => {
      for (let k = 0; k < zones.length; k++) near[k] = x[zones[k]];
      this.workspace.dense(matrix[b], near, far);
      for (let k = 0; k < zones.length; k++) out[zones[k]] = far[k];
    });
  }

  /** The entry for two zones: 0 if they are in different blocks. */
  at(matrix: Blocked, i: number, j: number): number {
    const { blockOf, placeOf } = this.blocks;
    if (blockOf[i] !== blockOf[j]) return 0;
    const { columns, values } = matrix[blockOf[i]];
    return values[placeOf[i] * columns + placeOf[j]];
  }

  diagonal(matrix: Blocked, out: Float64Array): Float64Array {
    this.blocks.members.forEach((zones, b) =>
      zones.forEach((zone, k) => (out[zone] = matrix[b].values[k * zones.length + k])),
    );
    return out;
  }

  addDiagonal(matrix: Blocked, factor: number, values: Float64Array): void {
    this.blocks.members.forEach((zones, b) =>
      zones.forEach((zone, k) => (matrix[b].values[k * zones.length + k] += factor * values[zone])),
    );
  }

  /** M += factor·x·xᵀ, within the blocks. */
  addOuter(matrix: Blocked, factor: number, x: Float64Array): void {
    this.blocks.members.forEach((zones, b) => {
      const { values } = matrix[b];
      for (let k = 0, at = 0; k < zones.length; k++)
        for (const zone of zones) values[at++] += factor * x[zones[k]] * x[zone];
    });
  }

  /** out = plus + factor·diag(weights)·M, or without `plus` just the product. */
  scaleRows(matrix: Blocked, factor: number, weights: Float64Array, out: Blocked, plus?: Blocked): void {
    this.blocks.members.forEach((zones, b) => {
      const [from, to, base] = [matrix[b].values, out[b].values, plus?.[b].values];
      for (let k = 0, at = 0; k < zones.length; k++) {
        const weight = factor * weights[zones[k]];
        for (const end = at + zones.length; at < end; at++)
          to[at] = weight * from[at] + (base ? base[at] : 0);
      }
    });
  }

  /** Removes what rounding did to a covariance: its asymmetry, and any negative variance. */
  symmetrise(matrix: Blocked): void {
    for (const { rows: n, values } of matrix) {
      for (let i = 0; i < n; i++) {
        for (let j = 0; j < i; j++)
          values[i * n + j] = values[j * n + i] = (values[i * n + j] + values[j * n + i]) / 2;
        values[i * n + i] = Math.max(values[i * n + i], 0);
      }
    }
  }

  /** Replaces a positive definite matrix by its inverse. */
  invert(matrix: Blocked, scratch: Blocked): void {
    matrix.forEach((block, b) => this.workspace.cholesky(block, scratch[b]));
    this.transposedProduct(scratch, scratch, matrix);
  }

  /** The entries of a movement matrix that fall within the blocks. */
  extract(matrix: Matrix, out: Blocked): void {
    const { members, blockOf, placeOf } = this.blocks;
    const { columns, values } = this;
    members.forEach((zones, b) => {
      const block = out[b].values.fill(0);
      zones.forEach((zone, k) => {
        const length = listRow(matrix, zone, columns, values);
        for (let e = 0; e < length; e++)
          if (blockOf[columns[e]] === b) block[k * zones.length + placeOf[columns[e]]] = values[e];
      });
    });
  }
}

/** A row's stored entries; or all of them, where only the rank-one term says where people go. */
export function listRow(matrix: Matrix, zone: number, columns: Int32Array, values: Float64Array): number {
  const length = matrix.row(zone, false, columns, values);
  return length === 1 && columns.length <= 1000 ? matrix.row(zone, true, columns, values) : length;
}
