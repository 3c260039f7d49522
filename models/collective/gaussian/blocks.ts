import { type Layout, layoutOf, type ProductOptions, type Stack } from '../../../compute/blocks/stack.js';
import type { PortableWorkspace } from '../../../compute/device/workspace.js';
import type { Vector } from '../../../compute/kernels.js';
import type { Matrix } from '../../../compute/matrices.js';
import type { Movement } from '../movement/movement.js';

/** Up to this many zones, the covariance is whole. */
const FULL_COVARIANCE_ZONES = 128;

/** Groups of neighbouring zones. Covariance is kept within a group, and dropped between groups. */
export interface Blocks {
  readonly members: readonly Int32Array[];
  /** By zone: which block it is in, and where in that block. */
  readonly blockOf: Int32Array;
  readonly placeOf: Int32Array;
}

/** A block-diagonal matrix. Only kernels work on its entries. */
export type Blocked = Stack;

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

/** The block kernels on one site's blocks. */
export class BlockAlgebra {
  readonly layout: Layout;
  private readonly made: Vector[] = [];
  private readonly staged: Vector;
  private readonly columns: Int32Array;
  private readonly values: Float64Array;

  constructor(
    readonly workspace: PortableWorkspace,
    readonly blocks: Blocks,
  ) {
    const zones = blocks.blockOf.length;
    this.layout = layoutOf(workspace, blocks.members);
    this.staged = this.vector();
    [this.columns, this.values] = [new Int32Array(zones), new Float64Array(zones)];
  }

  create(): Blocked {
    return this.vector(this.layout.count * this.layout.size ** 2);
  }

  /** Working memory, which `clear` wipes. */
  vector(length = this.blocks.blockOf.length): Vector {
    const vector = this.workspace.vector(length);
    this.made.push(vector);
    return vector;
  }

  /** Takes the working memory back from a device, as zeros. The host's kernels count on zeros in the padding. */
  clear(kept: readonly Vector[]): void {
    for (const vector of this.made) if (!kept.includes(vector)) vector.fill(0);
  }

  product(a: Blocked, b: Blocked, out: Blocked, options?: ProductOptions): void {
    this.workspace.blockProduct(this.layout, a, b, out, options);
  }

  /** out = M·x. `out` may be `x`. */
  apply(matrix: Blocked, x: Vector, out: Vector): void {
    this.workspace.blockApply(this.layout, matrix, x, out);
  }

  /** Without `out`, it is valid until the next call. */
  diagonal(matrix: Blocked, out = this.staged): Vector {
    this.workspace.blockDiagonal(this.layout, matrix, out);
    return out;
  }

  /** By default no variance is left negative, as rounding can make it. */
  addDiagonal(matrix: Blocked, factor: number, values: Vector, least = 0): void {
    this.workspace.blockAddDiagonal(this.layout, matrix, factor, values, least);
  }

  /** M += factor·x·xᵀ, within the blocks. */
  addOuter(matrix: Blocked, factor: number, x: Vector): void {
    if (factor !== 0) this.workspace.blockAddOuter(this.layout, matrix, factor, x);
  }

  /** out = plus + factor·diag(weights)·M */
  scaleRows(matrix: Blocked, factor: number, weights: Vector, plus: Blocked, out: Blocked): void {
    this.workspace.blockScaleRows(this.layout, matrix, factor, weights, plus, out);
  }

  /** Where a zone's row starts. The entry for another zone of its block is that zone's `placeOf` further on. */
  rowStart(zone: number): number {
    const { size } = this.layout;
    return (this.blocks.blockOf[zone] * size + this.blocks.placeOf[zone]) * size;
  }

  /** Writes the entries of a movement matrix that fall within the blocks. This is the host's work, outside any job. */
  extract(matrix: Matrix, out: Blocked): void {
    const { blockOf, placeOf } = this.blocks;
    const { columns, values } = this;
    out.fill(0);
    for (let zone = 0; zone < blockOf.length; zone++) {
      const length = listRow(matrix, zone, columns, values);
      const start = this.rowStart(zone);
      const block = blockOf[zone];
      for (let e = 0; e < length; e++)
        if (blockOf[columns[e]] === block) out[start + placeOf[columns[e]]] = values[e];
    }
  }
}

/** A row's stored entries; or all of them, where only the rank-one term says where people go. */
export function listRow(matrix: Matrix, zone: number, columns: Int32Array, values: Float64Array): number {
  const length = matrix.row(zone, false, columns, values);
  return length === 1 && columns.length <= 1000 ? matrix.row(zone, true, columns, values) : length;
}
