// A node's place in the bi-level maps: a cluster, and a slot within it.
import { multiplySparse } from '../../../../compute/sparse-product.js';
import { entryRows, type Sparse } from '../../../../compute/sparse.js';
import type { Random } from '../../../random.js';
import { drawBatch } from '../../batches.js';

const ROUNDS = 5;

export interface Slots {
  /** Each cluster's nodes, in rising order. A node's slot is its position there. */
  readonly members: readonly (readonly number[])[];
  readonly capacity: number;
  /** By node, as is `slot`. */
  readonly cluster: Int32Array;
  readonly slot: Int32Array;
}

/** K-means with room for ⌈N/K⌉ nodes a cluster. The nodes that are nearest to a centre choose first. */
export function balancedSlots(features: Sparse, wanted: number, random: Random): Slots {
  const size = features.rows;
  const count = Math.min(wanted, size);
  const capacity = Math.ceil(size / count);
  const [cluster, slot, owners] = [new Int32Array(size).fill(-1), new Int32Array(size), entryRows(features)];
  const sizes = new Int32Array(count).fill(1);
  drawBatch(size, count, random).forEach((node, k) => (cluster[node] = k));
  for (let round = 0; round < ROUNDS; round++) {
    const centres = new Float32Array(features.columns * count);
    owners.forEach((node, at) => {
      const k = cluster[node];
      if (k >= 0) centres[features.indices[at] * count + k] += features.values[at] / sizes[k];
    });
    const lengths = new Float64Array(count);
    centres.forEach((value, at) => (lengths[at % count] += value * value));
    // Squared distances, less the node's own squared length.
    const distances = multiplySparse(features, centres, count).map(
      (dot, at) => lengths[at % count] - 2 * dot,
    );
    sizes.fill(0);
    const nearestWithRoom = (node: number): number => {
      let best = -1;
      for (let k = 0; k < count; k++)
        if (sizes[k] < capacity && (best < 0 || distances[node * count + k] < distances[node * count + best]))
          best = k;
      return best;
    };
    const least = Float32Array.from(cluster, (_, node) => distances[node * count + nearestWithRoom(node)]);
    for (const node of [...cluster.keys()].sort((a, b) => least[a] - least[b])) {
      cluster[node] = nearestWithRoom(node);
      sizes[cluster[node]]++;
    }
  }
  const members = Array.from({ length: count }, (): number[] => []);
  cluster.forEach((k, node) => (slot[node] = members[k].push(node) - 1));
  return { members, capacity, cluster, slot };
}

/** A row of some batch of nodes, and a cluster. */
export type Pair = readonly [row: number, cluster: number];

export interface NeighbourMaps {
  /** C: by row and cluster, 1 if the node has a neighbour there. */
  readonly between: Float32Array;
  /** The ones of C. */
  readonly pairs: readonly Pair[];
  /** M: by pair and slot, 1 for a neighbour. */
  readonly within: Float32Array;
}

/** `edges` has a row for each node of a batch. */
export function neighbourMaps(edges: Sparse, { members, capacity, cluster, slot }: Slots): NeighbourMaps {
  const between = new Float32Array(edges.rows * members.length);
  const pairs: Pair[] = [];
  const numbers = new Map<number, number>();
  const ones = entryRows(edges).map((row, k) => {
    const neighbour = edges.indices[k];
    const at = row * members.length + cluster[neighbour];
    const pair = numbers.get(at) ?? pairs.push([row, cluster[neighbour]]) - 1;
    numbers.set(at, pair);
    between[at] = 1;
    return pair * capacity + slot[neighbour];
  });
  const within = new Float32Array(pairs.length * capacity);
  for (const at of ones) within[at] = 1;
  return { between, pairs, within };
}

export interface Link {
  readonly row: number;
  readonly node: number;
  readonly chance: number;
}

/** From maps of chances back to edges: the `count` likeliest. A slot that holds no node is never one. */
export function likeliestLinks(
  { between, pairs, within }: NeighbourMaps,
  slots: Slots,
  count: number,
): Link[] {
  const { members, capacity } = slots;
  return pairs
    .flatMap(([row, k], pair) =>
      members[k]
        .map((node, slot) => {
          return { row, node, chance: between[row * members.length + k] * within[pair * capacity + slot] };
        })
        .filter(({ chance }) => chance > 0),
    )
    .sort((a, b) => b.chance - a.chance)
    .slice(0, count);
}
