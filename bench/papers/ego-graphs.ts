import { type Sparse, sparseOf } from '../../compute/sparse.js';
import { graphOf } from '../../models/graphs/graph.js';
import type { Dataset } from '../../test/data/graphs.js';

export interface EgoGraphs extends Dataset {
  /** By node: the node of the first graph that it is a copy of, and the one whose ego graph it is in. */
  readonly originals: readonly number[];
  readonly egos: readonly number[];
}

/** For each node of these splits, it and its neighbours with the edges among them, side by side in one graph. */
export function egoGraphs({ graph, classes, truth, split }: Dataset, parts: readonly string[]): EgoGraphs {
  const row = ({ starts, indices, values }: Sparse, node: number): [column: number, value: number][] =>
    Array.from(indices.subarray(starts[node], starts[node + 1]), (j, k) => [j, values[starts[node] + k]]);
  const [originals, egos]: number[][] = [[], []];
  const [edges, features]: number[][][] = [[], []];
  for (const [ego, part] of split.entries()) {
    if (!parts.includes(part)) continue;
    const members = [ego, ...row(graph.edges, ego).map(([node]) => node)];
    const copies = new Map(members.map((node, k) => [node, originals.length + k]));
    for (const [node, copy] of copies) {
      originals.push(node);
      egos.push(ego);
      for (const entry of row(graph.features, node)) features.push([copy, ...entry]);
      for (const [other, weight] of row(graph.edges, node)) {
        const end = copies.get(other);
        if (end !== undefined) edges.push([copy, end, weight]);
      }
    }
  }
  const matrix = (entries: number[][], columns: number): Sparse => {
    const [i, j, values] = [0, 1, 2].map((k) => entries.map((entry) => entry[k]));
    return sparseOf(originals.length, columns, i, j, values);
  };
  return {
    graph: graphOf(matrix(edges, originals.length), matrix(features, graph.features.columns)),
    classes,
    truth: Int32Array.from(originals, (node) => truth[node]),
    split: egos.map((ego) => split[ego]),
    originals,
    egos,
  };
}

/** The share of the ego graphs of a split in which every node is right. */
export function wholeGraphAccuracy(data: EgoGraphs, part: string, probabilities: Float32Array): number {
  const right = new Map<number, boolean>();
  data.egos.forEach((ego, node) => {
    if (data.split[node] !== part) return;
    const row = probabilities.subarray(node * data.classes, (node + 1) * data.classes);
    right.set(ego, right.get(ego) !== false && row.indexOf(Math.max(...row)) === data.truth[node]);
  });
  return [...right.values()].filter(Boolean).length / right.size;
}
