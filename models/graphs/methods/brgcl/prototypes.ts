// BRGCL's estimation of confidence (BEC): clusters of embeddings, and prototypes from their confident nodes.
import { multiplySparse } from '../../../../compute/sparse-product.js';
import { entryRows } from '../../../../compute/sparse.js';
import type { Graph } from '../../graph.js';

export interface Points {
  readonly width: number;
  /** By rows. */
  readonly values: Float32Array;
}

export interface Clusters {
  /** None is empty. */
  readonly count: number;
  /** By point. */
  readonly cluster: Int32Array;
}

/** The mean of each cluster's kept points, or of all its points if none is kept. */
export function meansOf({ width, values }: Points, { count, cluster }: Clusters, kept?: Uint8Array): Points {
  const anyKept = new Set(kept && cluster.filter((_, point) => kept[point]));
  const [sums, sizes] = [new Float64Array(count * width), new Int32Array(count)];
  cluster.forEach((k, point) => {
    if (anyKept.has(k) && !kept?.[point]) return;
    sizes[k]++;
    for (let j = 0; j < width; j++) sums[k * width + j] += values[point * width + j];
  });
  return { width, values: Float32Array.from(sums, (sum, at) => sum / sizes[Math.floor(at / width)]) };
}

/**
 * One sweep of DP-means (Eq. 5). A point joins the nearest mean of the last clusters, or opens a cluster if its
 * squared distance is above `margin` (ξ) and there are fewer than `limit`.
 */
export function sweep(points: Points, margin: number, limit: number, last?: Clusters): Clusters {
  const { width, values } = points;
  const start = last ?? { count: 1, cluster: new Int32Array(values.length / width) };
  const centres = new Float32Array(Math.max(limit, start.count) * width);
  centres.set(meansOf(points, start).values);
  let count = start.count;
  const distance = (point: number, k: number, enough: number): number => {
    let sum = 0;
    for (let j = 0; j < width && sum < enough; j++)
      sum += (values[point * width + j] - centres[k * width + j]) ** 2;
    return sum;
  };
  const joined = start.cluster.map((nearest, point) => {
    let least = distance(point, nearest, Infinity);
    for (let k = 0; k < count; k++) {
      const found = distance(point, k, least);
      if (found >= least) continue;
      least = found;
      nearest = k;
    }
    if (least <= margin || count >= limit) return nearest;
    centres.set(values.subarray(point * width, (point + 1) * width), count * width);
    return count++;
  });
  const numbers = new Map([...new Set(joined)].map((k, number) => [k, number]));
  return { count: numbers.size, cluster: joined.map((k) => numbers.get(k) ?? 0) };
}

/** Eq. 6, with the rows of A + I scaled to sum to 1. A row a node, and a column a cluster. */
export function propagate(
  { size, edges }: Graph,
  { count, cluster }: Clusters,
  teleport: number,
  steps: number,
): Float32Array {
  const totals = new Float64Array(size).fill(1);
  entryRows(edges).forEach((node, k) => (totals[node] += edges.values[k]));
  let soft: Float32Array = new Float32Array(size * count);
  cluster.forEach((k, node) => (soft[node * count + k] = 1));
  for (let step = 0; step < steps; step++) {
    const next = multiplySparse(edges, soft, count);
    for (let node = 0; node < size; node++) {
      const share = (1 - teleport) / totals[node];
      for (let at = node * count; at < (node + 1) * count; at++) next[at] = share * (next[at] + soft[at]);
      next[node * count + cluster[node]] += teleport;
    }
    soft = next;
  }
  return soft;
}

/** Eq. 7: 1 where the cross-entropy of a node's cluster against its propagated one is below `threshold` (γ). */
export function confidentNodes(
  { count, cluster }: Clusters,
  soft: Float32Array,
  threshold: number,
): Uint8Array {
  return Uint8Array.from(cluster, (k, node) => Number(-Math.log(soft[node * count + k]) < threshold));
}
