// The regression's inputs, Z = [S·X, X], known only by their products: S·X would be dense.
import { multiplySparse } from '../../../../compute/sparse-product.js';
import { mapEntries, type Sparse, sparseOf, transposed } from '../../../../compute/sparse.js';
import { type Graph, smoothing } from '../../graph.js';
import type { DiffusionOptions } from './options.js';

/** With fewer of their entries set than this, features count as words. */
const WORD_DENSITY = 0.25;

/** What a model keeps of the features it was fitted on, so that it reads later ones in the same way. */
export interface Encoding {
  /** By column, its factor. */
  readonly rarity: Float32Array;
  /** By column, after weighting. */
  readonly mean: Float32Array;
  /** Whether rows are scaled to length 1. */
  readonly unit: boolean;
}

/** One block of Z. Matrices are row-major, with `width` columns. */
export interface Channel {
  readonly name: 'spread' | 'own';
  /** Its part of the variance of Z. */
  readonly share: number;
  /** From a row a feature to a row a node. */
  forward(weights: Float32Array, width: number): Float32Array;
  /** The transpose of `forward`. */
  backward(scores: Float32Array, width: number): Float32Array;
}

export function encodingOf({ size, features, bare }: Graph, { weighting }: DiffusionOptions): Encoding {
  const { columns, indices } = features;
  const [uses, sums] = [new Float32Array(columns), new Float64Array(columns)];
  const words = weighting === 'auto' ? indices.length < WORD_DENSITY * size * columns : weighting === 'words';
  const unit = words || weighting === 'unit';
  for (const column of indices) uses[column]++;
  const rarity = uses.map((count) => (words && count ? Math.sqrt(Math.log1p(size / count)) : 1));
  // On a bare graph a mean would drown the faint scores of nodes that are far from every label.
  if (!bare) weighted(features, rarity, unit).values.forEach((value, k) => (sums[indices[k]] += value));
  return { rarity, mean: Float32Array.from(sums, (sum) => sum / size), unit };
}

function weighted(features: Sparse, rarity: Float32Array, unit: boolean): Sparse {
  const squares = new Float64Array(features.rows);
  const scaled = mapEntries(features, (value, row, column) => {
    squares[row] += (value * rarity[column]) ** 2;
    return value * rarity[column];
  });
  return unit ? mapEntries(scaled, (value, row) => value / (Math.sqrt(squares[row]) || 1)) : scaled;
}

/** Power iteration for personalised PageRank. As a polynomial in a symmetric matrix, it is its own transpose. */
function spreading(graph: Graph, { teleport, steps, own }: DiffusionOptions): Channel['forward'] {
  const { edges, degrees } = graph;
  // A node that has a channel of its own is left out of its neighbours'.
  const walk = own
    ? mapEntries(edges, (w, i, j) => w / Math.sqrt(degrees[i] * degrees[j]))
    : smoothing(graph);
  const step = mapEntries(walk, (weight) => (1 - teleport) * weight);
  return (start, width) => {
    let now = start;
    for (let k = 0; k < steps; k++) {
      now = multiplySparse(step, now, width);
      if (teleport) for (let at = 0; at < now.length; at++) now[at] += teleport * start[at];
    }
    return now;
  };
}

export function channelsOf(graph: Graph, options: DiffusionOptions, encoding: Encoding): Channel[] {
  const features = weighted(graph.features, encoding.rarity, encoding.unit);
  const { rows, columns } = features;
  const { mean } = encoding;
  const ones = new Float32Array(rows).fill(1);
  const [meanRow, onesRow] = [mean, ones].map((values) => {
    const along = new Int32Array(values.length).map((_, k) => k);
    return sparseOf(1, values.length, new Int32Array(values.length), along, values);
  });
  let byColumn: Sparse | undefined;
  // X − 1·meanᵀ, as a sparse product less a rank-one term.
  const own: Omit<Channel, 'share'> = {
    name: 'own',
    forward: (weights, width) =>
      lessOuter(multiplySparse(features, weights, width), ones, multiplySparse(meanRow, weights, width)),
    backward(scores, width) {
      byColumn ??= transposed(features);
      return lessOuter(multiplySparse(byColumn, scores, width), mean, multiplySparse(onesRow, scores, width));
    },
  };
  if (columns === 0) return [];
  if (options.teleport === 1 || options.steps === 0 || options.own === 1) return [{ ...own, share: 1 }];
  const spread = spreading(graph, options);
  const neighbours: Channel = {
    name: 'spread',
    share: 1 - options.own,
    forward: (weights, width) => spread(own.forward(weights, width), width),
    backward: (scores, width) => own.backward(spread(scores, width), width),
  };
  return options.own ? [neighbours, { ...own, share: options.own }] : [neighbours];
}

/** matrix −= left·rightᵀ */
function lessOuter(matrix: Float32Array, left: Float32Array, right: Float32Array): Float32Array {
  for (let i = 0, at = 0; i < left.length; i++)
    for (let j = 0; j < right.length; j++) matrix[at++] -= left[i] * right[j];
  return matrix;
}
