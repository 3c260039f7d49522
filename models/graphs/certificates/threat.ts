import { entryRows, type Sparse } from '../../../compute/sparse.js';

/** What may happen to a graph (Bojchevski's Eq. 7.3, with local budgets). Each end of an edge changes on its own. */
export interface Threat {
  readonly edges: Sparse;
  /** By node: how many of the edges that leave it may change. */
  readonly budgets: Int32Array;
  /** Whether a change may also add an edge of weight 1, to any other node. */
  readonly additions: boolean;
  /** By entry of `edges`: 1 if it cannot be removed. */
  readonly fixed?: Uint8Array;
}

/** The thesis's: a spanning forest is fixed, and a node of degree d has the budget max(d − 11 + strength, 0). */
export function degreeThreat(edges: Sparse, strength: number, additions = false): Threat {
  const { rows, starts, indices } = edges;
  const parent = new Int32Array(rows).fill(-1);
  for (let root = 0; root < rows; root++) {
    if (parent[root] >= 0) continue;
    parent[root] = root;
    const queue = [root];
    for (const node of queue) {
      for (const next of indices.subarray(starts[node], starts[node + 1])) {
        if (parent[next] >= 0) continue;
        parent[next] = node;
        queue.push(next);
      }
    }
  }
  const inForest = (i: number, k: number): boolean => parent[i] === indices[k] || parent[indices[k]] === i;
  return {
    edges,
    additions,
    budgets: parent.map((_, node) => Math.max(starts[node + 1] - starts[node] - 11 + strength, 0)),
    fixed: Uint8Array.from(entryRows(edges), (node, k) => Number(inForest(node, k))),
  };
}

/** With nothing fixed, and the same budget at every node: 1 in the first, and `most` in the last. */
export function uniformThreats(edges: Sparse, most: number, additions: boolean): Threat[] {
  return Array.from({ length: most }, (_, k) => ({
    edges,
    additions,
    budgets: new Int32Array(edges.rows).fill(k + 1),
  }));
}
