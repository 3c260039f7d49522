import { entryRows, sparseOf } from '../../../compute/sparse.js';
import type { Random } from '../../random.js';
import { type Graph, graphOf } from '../graph.js';
import type { Noise } from './regions.js';

/**
 * Draws noisy copies of a graph (Eq. 8.6), with one draw for each undirected pair. Noise that adds edges also sets
 * every weight to 1: otherwise a weight would tell a true edge from an added one, and the proof would fail.
 */
export function noisyGraphs(graph: Graph, { add, drop }: Noise, random: Random): () => Graph {
  const { size, edges } = graph;
  const rows = entryRows(edges);
  const once = rows.map((_, k) => k).filter((k) => rows[k] < edges.indices[k]);
  const joined = new Set(add > 0 ? Array.from(once, (k) => rows[k] * size + edges.indices[k]) : []);
  /** How many pairs on the next success is. */
  const gap = (): number => 1 + Math.floor(Math.log1p(-random.uniform()) / Math.log1p(-add));

  return () => {
    const [from, to, weights]: number[][] = [[], [], []];
    const join = (a: number, b: number, weight: number): void => {
      from.push(a, b);
      to.push(b, a);
      weights.push(weight, weight);
    };
    for (const k of once)
      if (random.uniform() >= drop) join(rows[k], edges.indices[k], add > 0 ? 1 : edges.values[k]);
    for (let a = 0; add > 0 && a < size; a++)
      for (let b = a + gap(); b < size; b += gap()) if (!joined.has(a * size + b)) join(a, b, 1);
    return { ...graphOf(sparseOf(size, size, from, to, weights), graph.features), bare: graph.bare };
  };
}
