import { sparseOf, transposed } from '../../../compute/sparse.js';
import type { Problem } from '../graph.js';
import type { LiveGraph } from '../live-graph.js';
import { type Encoding, featuresOf, labelsOf } from './snapshot.js';

/** Where there is not room for all, a node still brings in this many of its neighbours before the next has a turn. */
const LEAST_SHARE = 8;

export interface Neighbourhood {
  readonly problem: Problem;
  /** By node of the problem. The seeds come first, in their order. */
  readonly slots: Int32Array;
}

/**
 * The nodes within `reach` edges of the seeds, nearest first and at most `limit` of them, and the edges among
 * them. Degrees are those of the whole graph, so if all fit, a model of that reach sees the seeds as it would there.
 */
export function neighbourhood(
  graph: LiveGraph,
  seeds: readonly number[],
  { reach, limit, encoding }: { reach: number; limit: number; encoding: Encoding },
): Neighbourhood {
  const { edges } = graph;
  const nodes = new Map(seeds.map((slot, node) => [slot, node]));
  for (let hop = 0, from = 0; hop < reach && from < nodes.size; hop++) {
    let open = [...nodes.keys()].slice(from).map((slot) => edges.around(slot).keys());
    from = nodes.size;
    // By turns, so that one hub does not take all the room.
    while (open.length > 0 && nodes.size < limit) {
      open = open.filter((others) => {
        for (let taken = 0; taken < LEAST_SHARE && nodes.size < limit; taken++) {
          const other = others.next();
          if (other.done) return false;
          if (!nodes.has(other.value)) nodes.set(other.value, nodes.size);
        }
        return true;
      });
    }
  }

  const slots = Int32Array.from(nodes.keys());
  const [rows, columns, weights]: number[][] = [[], [], []];
  slots.forEach((slot, node) => {
    const around = edges.around(slot);
    for (const other of around.size <= nodes.size ? around.keys() : slots.filter((one) => around.has(one))) {
      const column = nodes.get(other);
      if (column === undefined) continue;
      rows.push(node);
      columns.push(column);
      weights.push(edges.weight(slot, other));
    }
  });
  const size = slots.length;
  const part = {
    size,
    edges: transposed(sparseOf(size, size, rows, columns, weights)),
    degrees: Float32Array.from(slots, (slot) => edges.degree(slot)),
    features: featuresOf(graph, graph.rows, slots, encoding),
    bare: !encoding.scaling,
  };
  return { problem: { graph: part, labels: labelsOf(graph, slots, encoding) }, slots };
}
