import { entryRows, mapEntries, sparseOf } from '../../../../compute/sparse.js';
import type { Random } from '../../../random.js';
import { type Graph, graphOf } from '../../graph.js';

export interface Perturbation {
  readonly dropNodes: number;
  readonly dropEdges: number;
  readonly maskFeatures: number;
}

/** The graph without some edges and feature columns. A dropped node loses its edges and keeps its number. */
export function perturbed({ size, edges, features }: Graph, rates: Perturbation, random: Random): Graph {
  const draw = (count: number, rate: number): Uint8Array =>
    new Uint8Array(count).map(() => Number(random.uniform() < rate));
  const [dropped, masked] = [draw(size, rates.dropNodes), draw(features.columns, rates.maskFeatures)];
  const [from, to, weights]: number[][] = [[], [], []];
  entryRows(edges).forEach((a, k) => {
    const b = edges.indices[k];
    if (a > b || dropped[a] || dropped[b] || random.uniform() < rates.dropEdges) return;
    from.push(a, b);
    to.push(b, a);
    weights.push(edges.values[k], edges.values[k]);
  });
  const shown = mapEntries(features, (value, _, column) => (masked[column] ? 0 : value));
  return graphOf(sparseOf(size, size, from, to, weights), shown);
}
