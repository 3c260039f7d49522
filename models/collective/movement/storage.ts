import { denseMatrix, type Pattern, type Workspace } from '../../../compute/kernels.js';
import { denseOf, type Matrix, sparsePlusRankOne } from '../../../compute/matrices.js';
import { sum } from '../../sum.js';
import { reorder } from './reordered.js';

/** Above this share of entries listed, a dense product is faster than a sparse one. */
const DENSE_FILL = 0.25;

/** The moves between different zones, as a matrix with a zero diagonal whose rates can be replaced. */
export interface MoveMatrix {
  readonly matrix: Matrix;
  /** Takes the rates of a MoveTable. */
  load(rates: Float64Array): void;
}

/**
 * Returns a maker of matrices for one pattern, dense or sparse, whichever multiplies faster.
 *
 * @param order the zones, in the order in which a sparse matrix is to store them
 */
export function storageFor(
  workspace: Workspace,
  pattern: Pattern,
  levels: Float64Array,
  order?: Int32Array,
): () => MoveMatrix {
  const { starts, columns } = pattern;
  const zones = levels.length;
  const total = sum(levels);
  const sizes = workspace.vector(levels.map((level) => level / total));
  const anywhere = (rates: Float64Array, i: number): number =>
    sizes[i] < 1 ? rates[starts[i]] / (1 - sizes[i]) : 0;

  if (columns.length > DENSE_FILL * zones ** 2) {
    return () => {
      const dense = denseMatrix(workspace, zones, zones);
      const load = (rates: Float64Array): void => {
        for (let i = 0; i < zones; i++) {
          const [row, spread] = [dense.values.subarray(i * zones, (i + 1) * zones), anywhere(rates, i)];
          for (let j = 0; j < zones; j++) row[j] = spread * sizes[j];
          for (let k = starts[i] + 1; k < starts[i + 1]; k++) row[columns[k]] += rates[k];
          row[i] = 0;
        }
      };
      const matrix = denseOf(workspace, dense);
      const row: Matrix['row'] = (i, whole, targets, values) => {
        if (whole) return matrix.row(i, whole, targets, values);
        const length = starts[i + 1] - starts[i];
        for (let k = 0; k < length; k++) {
          targets[k] = columns[starts[i] + k];
          values[k] = dense.values[i * zones + targets[k]];
        }
        return length;
      };
      return { matrix: { ...matrix, row }, load };
    };
  }

  const reordering = order && reorder(workspace, pattern, order);
  const layout = reordering?.pattern ?? pattern;
  const stored = { starts: workspace.indices(layout.starts), columns: workspace.indices(layout.columns) };
  const right = order ? workspace.vector(sizes.map((_, rank) => sizes[order[rank]])) : sizes;
  return () => {
    const [values, left] = [workspace.vector(columns.length), workspace.vector(zones)];
    const load = (rates: Float64Array): void => {
      if (!reordering) values.set(rates);
      for (let i = 0; i < zones; i++) {
        const rank = reordering ? reordering.ranks[i] : i;
        const first = stored.starts[rank];
        if (reordering) for (let k = starts[i], at = first; k < starts[i + 1]; k++) values[at++] = rates[k];
        left[rank] = anywhere(rates, i);
        values[first] = -left[rank] * sizes[i];
      }
    };
    const matrix = sparsePlusRankOne(workspace, stored, values, { left, right });
    return { matrix: reordering?.restore(matrix) ?? matrix, load };
  };
}
