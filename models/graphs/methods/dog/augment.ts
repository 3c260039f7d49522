import { entryRows, type Sparse, sparseOf } from '../../../../compute/sparse.js';
import { graphOf, type Problem } from '../../graph.js';

/** Made-up nodes, a row each. The columns of `edges` are real nodes. */
export interface Synthetic {
  readonly labels: Int32Array;
  readonly features: Sparse;
  readonly edges: Sparse;
}

/** Numbers the synthetic nodes after the real ones: the adjacency is [[A, A_synᵀ], [A_syn, 0]]. */
export function augmented({ graph, labels }: Problem, parts: readonly Synthetic[]): Problem {
  type Entries = [row: number[], column: number[], value: number[]];
  const [edges, features]: Entries[] = [0, 1].map((): Entries => [[], [], []]);
  const append = ([rows, columns, values]: Entries, matrix: Sparse, firstRow: number): void =>
    entryRows(matrix).forEach((row, k) => {
      rows.push(firstRow + row);
      columns.push(matrix.indices[k]);
      values.push(matrix.values[k]);
    });
  append(edges, graph.edges, 0);
  append(features, graph.features, 0);
  let size = graph.size;
  for (const part of parts) {
    append(edges, part.edges, size);
    append([edges[1], edges[0], edges[2]], part.edges, size);
    append(features, part.features, size);
    size += part.labels.length;
  }
  const trusted = new Uint8Array(size);
  trusted.set(labels.trusted);
  const given = Int32Array.from(
    [labels.given, ...parts.map((part) => part.labels)].flatMap((set) => [...set]),
  );
  return {
    graph: graphOf(sparseOf(size, size, ...edges), sparseOf(size, graph.features.columns, ...features)),
    labels: { classes: labels.classes, given, trusted },
  };
}
