import { entryRows, mapEntries, type Sparse, sparseOf } from '../../compute/sparse.js';

/** A snapshot, in which nodes, features and classes are numbered from 0. Nothing in it is ever changed. */
export interface Graph {
  readonly size: number;
  /** Symmetric, with positive weights, no repeats and no loops. */
  readonly edges: Sparse;
  /** The sum of each node's weights. In a part of a graph, it is still that of the whole. */
  readonly degrees: Float32Array;
  /** A row a node. In a graph without features, each node has a column of its own, and `bare` is set. */
  readonly features: Sparse;
  readonly bare?: boolean;
}

export const UNLABELLED = -1;

export interface Labels {
  /** At least two. A class may have no label. */
  readonly classes: number;
  /** By node: a class, which may be wrong, or UNLABELLED. */
  readonly given: Int32Array;
  /** By node: 1 if its label is known to be right. */
  readonly trusted: Uint8Array;
}

export interface Problem {
  readonly graph: Graph;
  readonly labels: Labels;
}

export function graphOf(edges: Sparse, features: Sparse): Graph {
  const degrees = new Float32Array(edges.rows);
  entryRows(edges).forEach((node, k) => (degrees[node] += edges.values[k]));
  return { size: edges.rows, edges, degrees, features };
}

export function labelledNodes(given: Int32Array): Int32Array {
  return given.map((_, node) => node).filter((node) => given[node] !== UNLABELLED);
}

/** Â = D^-½ (A + I) D^-½, where D counts the loop. */
export function smoothing({ size, edges, degrees }: Graph): Sparse {
  const nodes = new Int32Array(size).map((_, node) => node);
  const withLoops = (entries: ArrayLike<number>, loops: ArrayLike<number>): Float64Array => {
    const all = new Float64Array(entries.length + size);
    all.set(entries);
    all.set(loops, entries.length);
    return all;
  };
  const [rows, columns] = [withLoops(entryRows(edges), nodes), withLoops(edges.indices, nodes)];
  const looped = sparseOf(size, size, rows, columns, withLoops(edges.values, new Float32Array(size).fill(1)));
  return mapEntries(looped, (weight, i, j) => weight / Math.sqrt((degrees[i] + 1) * (degrees[j] + 1)));
}

/** Each row over the sum of its absolute values. */
export function unitRows(matrix: Sparse): Sparse {
  const sums = new Float64Array(matrix.rows);
  entryRows(matrix).forEach((row, k) => (sums[row] += Math.abs(matrix.values[k])));
  return mapEntries(matrix, (value, row) => value / (sums[row] || 1));
}
