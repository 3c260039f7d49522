import { entryRows, selection, type Sparse, transposed } from '../../../../compute/sparse.js';
import { sparseProduct, tf } from '../../../../compute/tensors.js';
import { pickRows, pickSparseRows } from '../../batches.js';
import { denseLayers } from '../../embeddings.js';
import { type Graph, smoothing } from '../../graph.js';
import type { Parameter, Workshop } from '../../method.js';

export const POSITION_WIDTH = 32;
/** Attention scores are squashed to within this, so that their exponentials need no shift. */
const SCORE_BOUND = 10;

/** The sinusoidal embeddings of Vaswani et al., scaled to length 1. */
export function positions(indices: ArrayLike<number>): tf.Tensor2D {
  const half = POSITION_WIDTH / 2;
  const values = new Float32Array(indices.length * POSITION_WIDTH);
  for (let j = 0; j < half; j++) {
    const frequency = 10_000 ** (-j / half);
    for (let i = 0; i < indices.length; i++) {
      values[i * POSITION_WIDTH + j] = Math.sin(indices[i] * frequency) / Math.sqrt(half);
      values[i * POSITION_WIDTH + half + j] = Math.cos(indices[i] * frequency) / Math.sqrt(half);
    }
  }
  return tf.tensor2d(values, [indices.length, POSITION_WIDTH]);
}

/** The edges into some distinct nodes. Their `sources` are numbered afresh, with those nodes first. */
function blockOf(looped: Sparse, nodes: Int32Array): { edges: Sparse; sources: Int32Array } {
  const edges = pickSparseRows(looped, nodes);
  const sources = Int32Array.from(new Set([...nodes, ...edges.indices]));
  const numbers = new Map([...sources].map((node, k) => [node, k]));
  const indices = edges.indices.map((node) => numbers.get(node) ?? 0);
  return { edges: { ...edges, columns: sources.length, indices }, sources };
}

/** One head of graph attention, over rows that are already projected. */
function attend(edges: Sparse, rows: tf.Tensor2D, [own, other]: readonly Parameter[]): tf.Tensor2D {
  const targets = entryRows(edges);
  const raw = tf.add(
    pickRows(tf.matMul(rows, own), targets),
    pickRows(tf.matMul(rows, other), edges.indices),
  );
  const scores = tf.mul(tf.tanh(tf.div(tf.leakyRelu(raw, 0.2), SCORE_BOUND)), SCORE_BOUND);
  const weights = tf.exp(scores) as tf.Tensor2D;
  const sum = transposed(selection(targets, edges.rows));
  const shares = tf.div(weights, pickRows(sparseProduct(sum, weights), targets));
  return tf.relu(sparseProduct(sum, tf.mul(pickRows(rows, edges.indices), shares)));
}

export interface Encoder {
  readonly weights: readonly Parameter[];
  /** A row for each of these distinct nodes. Only their two-hop neighbourhood is computed. */
  encode(nodes: Int32Array): tf.Tensor2D;
}

/** Z = f′(Z′ ‖ f(X)), where Z′ is two attention layers over the neighbours' features and positions. */
export function graphEncoder(graph: Graph, width: number, latent: number, shop: Workshop): Encoder {
  const { features } = graph;
  const looped = smoothing(graph);
  const [own, first] = ['encodeOwn', 'encodeFirst'].map((name) => shop.weight(name, features.columns, width));
  const place = shop.weight('encodePlace', POSITION_WIDTH, width);
  const second = shop.weight('encodeSecond', width, width);
  const heads = [0, 1].map((layer) =>
    ['Own', 'Other'].map((end) => shop.weight(`attend${layer}${end}`, width, 1)),
  );
  const join = denseLayers(shop, 'encodeJoin', [2 * width, latent]);
  return {
    weights: [own, first, place, second, ...heads.flat(), ...join.weights],
    encode(nodes) {
      const near = blockOf(looped, nodes);
      const far = blockOf(looped, near.sources);
      // Positions are added after the projection, so that features stay sparse.
      const projected = tf.add<tf.Tensor2D>(
        sparseProduct(pickSparseRows(features, far.sources), first),
        tf.matMul(positions(far.sources), place),
      );
      const around = attend(near.edges, tf.matMul(attend(far.edges, projected, heads[0]), second), heads[1]);
      const itself = tf.relu(sparseProduct(pickSparseRows(features, nodes), own));
      return join.apply(tf.concat([around, itself], 1));
    },
  };
}
