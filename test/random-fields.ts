// Small pairwise random fields, and their answers by enumeration.
import { selection, sparseOf } from '../compute/sparse.js';
import { type Graph, graphOf } from '../models/graphs/graph.js';
import type { Random } from '../models/random.js';

export type Pair = readonly [number, number];

/** Each node has a feature of its own. Rows keep the order of `pairs`, so they need not be sorted. */
export function graphOfPairs(size: number, pairs: readonly Pair[]): Graph {
  const opposites = pairs.flatMap(([a, b]) => [b, a]);
  return graphOf(sparseOf(size, size, pairs.flat(), opposites), selection([...Array(size).keys()], size));
}

export function randomTree(size: number, random: Random): Pair[] {
  return Array.from({ length: size - 1 }, (_, k): Pair => [
    k + 1,
    Math.floor(random.uniform(0, k + 1)),
  ]).reverse();
}

/** From the log weight of each way to give the nodes classes. `sum` and `max` are marginals, by node and class. */
export function enumerate(size: number, classes: number, score: (state: number[]) => number) {
  const [sum, max] = [0, 1].map(() => Array<number>(size * classes).fill(0));
  let total = 0;
  for (let code = 0; code < classes ** size; code++) {
    const state = Array.from({ length: size }, (_, node) => Math.floor(code / classes ** node) % classes);
    const weight = Math.exp(score(state));
    total += weight;
    state.forEach((label, node) => {
      sum[node * classes + label] += weight;
      max[node * classes + label] = Math.max(max[node * classes + label], weight);
    });
  }
  return { total, sum: sharesOf(sum, classes), max: sharesOf(max, classes) };
}

/** Each row over its sum. */
export function sharesOf(values: readonly number[], width: number): number[] {
  return values.map(
    (x, k) => x / values.slice(k - (k % width), k - (k % width) + width).reduce((a, b) => a + b),
  );
}

export function largestGap(found: ArrayLike<number>, expected: ArrayLike<number>): number {
  if (found.length !== expected.length) return Infinity;
  return Array.from(found).reduce((gap, x, k) => Math.max(gap, Math.abs(x - expected[k])), 0);
}
