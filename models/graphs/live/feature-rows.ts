import { withRoom } from './limits.js';

/** Node i has `lengths[i]` features from `starts[i]` on; or, with the length -1, it was never given any. */
export interface SavedRows {
  readonly starts: ArrayLike<number>;
  readonly lengths: ArrayLike<number>;
  readonly columns: Int32Array;
  readonly values: Float32Array;
}

/** The nodes' features as they were given, in one pool. A changed row goes to its end, and gaps are closed in time. */
export class FeatureRows implements SavedRows {
  count = 0;
  readonly starts: number[];
  readonly lengths: number[];
  columns: Int32Array;
  values: Float32Array;
  private used: number;

  constructor(saved?: SavedRows) {
    [this.starts, this.lengths] = [Array.from(saved?.starts ?? []), Array.from(saved?.lengths ?? [])];
    this.columns = saved?.columns.slice() ?? new Int32Array();
    this.values = saved?.values.slice() ?? new Float32Array();
    this.used = this.values.length;
    for (const length of this.lengths) this.count += Math.max(0, length);
  }

  size(node: number): number {
    return Math.max(0, this.lengths[node] ?? 0);
  }

  /** @returns whether the row is any different */
  set(node: number, columns: readonly number[], values: readonly number[]): boolean {
    const start = this.starts[node];
    const same = (column: number, k: number): boolean =>
      this.columns[start + k] === column && Object.is(this.values[start + k], Math.fround(values[k]));
    if (this.lengths[node] === columns.length && columns.every(same)) return false;
    this.clear(node);
    this.columns = withRoom(this.columns, this.used + columns.length);
    this.values = withRoom(this.values, this.used + columns.length);
    this.columns.set(columns, this.used);
    this.values.set(values, this.used);
    [this.starts[node], this.lengths[node]] = [this.used, columns.length];
    this.used += columns.length;
    this.count += columns.length;
    return true;
  }

  clear(node: number): void {
    this.count -= this.size(node);
    [this.starts[node], this.lengths[node]] = [0, -1];
    if (this.used > 1.5 * this.count + this.starts.length) this.compact();
  }

  save(): SavedRows {
    return {
      starts: new Int32Array(this.starts),
      lengths: new Int32Array(this.lengths),
      columns: this.columns.slice(0, this.used),
      values: this.values.slice(0, this.used),
    };
  }

  private compact(): void {
    const { columns, values, starts } = this;
    [this.columns, this.values, this.used] = [new Int32Array(this.count), new Float32Array(this.count), 0];
    starts.forEach((start, node) => {
      starts[node] = this.used;
      for (let k = start; k < start + this.size(node); k++, this.used++) {
        this.columns[this.used] = columns[k];
        this.values[this.used] = values[k];
      }
    });
  }
}
