import type { Pattern, Vector, Workspace } from '../../../compute/kernels.js';
import type { Matrix } from '../../../compute/matrices.js';

/** The zones renumbered so that neighbours on the map are neighbours in memory. */
export interface Reordering {
  /** The same entries under the new numbers, each row's in their old order. */
  readonly pattern: Pattern;
  /** Each zone's new number. */
  readonly ranks: Int32Array;
  /** Gives a matrix over the new numbers as one over the old. */
  restore(matrix: Matrix): Matrix;
}

/** @param order the zones, in their new order */
export function reorder(workspace: Workspace, old: Pattern, order: Int32Array): Reordering {
  const zones = order.length;
  const ranks = new Int32Array(zones);
  order.forEach((zone, rank) => (ranks[zone] = rank));
  const [starts, columns] = [new Int32Array(zones + 1), new Int32Array(old.columns.length)];
  order.forEach((zone, rank) => {
    let at = starts[rank];
    for (let k = old.starts[zone]; k < old.starts[zone + 1]; k++) columns[at++] = ranks[old.columns[k]];
    starts[rank + 1] = at;
  });

  // A permutation is a sparse matrix with a single 1 in each row, so it needs no kernel of its own.
  const single = workspace.indices(starts.map((_, i) => i));
  const [inward, outward] = [order, ranks].map((from) => ({
    starts: single,
    columns: workspace.indices(from),
  }));
  const [ones, before, after] = [1, 0, 0].map((value) => workspace.vector(zones).fill(value));
  const around = (product: Matrix['multiply']) => (x: Vector, out: Vector) => {
    workspace.sparse(inward, ones, x, before);
    product(before, after);
    workspace.sparse(outward, ones, after, out);
  };
  return {
    pattern: { starts, columns },
    ranks,
    restore: (matrix) => ({
      multiply: around(matrix.multiply),
      multiplyTransposed: around(matrix.multiplyTransposed),
      row(i, whole, targets, values) {
        const length = matrix.row(ranks[i], whole, targets, values);
        if (whole) values.slice(0, length).forEach((value, rank) => (values[order[rank]] = value));
        else for (let k = 0; k < length; k++) targets[k] = order[targets[k]];
        return length;
      },
    }),
  };
}
