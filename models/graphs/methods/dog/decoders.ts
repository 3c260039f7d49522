import { type Sparse, sparseOf } from '../../../../compute/sparse.js';
import { sparseProduct, tf } from '../../../../compute/tensors.js';
import { sum } from '../../../sum.js';
import { pickRows } from '../../batches.js';
import { denseLayers, valuesOf } from '../../embeddings.js';
import type { Parameter, Workshop } from '../../method.js';
import { likeliestLinks, neighbourMaps, type Pair, type Slots } from './slots.js';

/** Decodes latent rows into sparse ones. */
export interface Decoder {
  readonly weights: readonly Parameter[];
  loss(latents: tf.Tensor2D, wanted: Sparse): tf.Scalar;
  /** The rows get as many entries as real ones have on average. */
  decode(latents: () => tf.Tensor2D): Promise<Sparse>;
}

interface Sizes {
  readonly width: number;
  readonly latent: number;
}

/** The mean over rows of ‖X − H·Wᵀ‖², expanded so that neither X nor H·Wᵀ is ever dense. */
export function squaredError(x: Sparse, h: tf.Tensor2D, w: tf.Tensor2D): tf.Scalar {
  const decoded = tf.sum(tf.mul(tf.matMul(h, h, true, false), tf.matMul(w, w, true, false)));
  const shared = tf.sum(tf.mul(h, sparseProduct(x, w)));
  const given = x.values.reduce((sum, value) => sum + value * value, 0);
  return tf.div(tf.add(tf.sub(decoded, tf.mul(shared, 2)), given), x.rows);
}

/** Where the `count` largest values are. */
function largest(values: Float32Array, count: number): number[] {
  const least = values.toSorted()[Math.max(0, values.length - count)];
  return [...values.keys()].filter((at) => values[at] >= least).slice(0, count);
}

export function featureDecoder(features: Sparse, { width, latent }: Sizes, shop: Workshop): Decoder {
  const { columns } = features;
  const layers = denseLayers(shop, 'decodeFeatures', [latent, width, width]);
  const last = shop.weight('decodeFeaturesLast', columns, width, 0);
  const hidden = (latents: tf.Tensor2D): tf.Tensor2D => tf.relu(layers.apply(latents));
  return {
    weights: [...layers.weights, last],
    loss: (latents, wanted) => squaredError(wanted, hidden(latents), last),
    async decode(latents) {
      const dense = await valuesOf(() => tf.matMul(hidden(latents()), last, false, true));
      const signed = features.values.some((value) => value < 0);
      const sizes = dense.map((value) => (signed ? Math.abs(value) : value));
      const [rows, count] = [dense.length / columns, Math.ceil(features.values.length / features.rows)];
      const kept = Array.from({ length: rows }, (_, row) =>
        largest(sizes.subarray(row * columns, (row + 1) * columns), count).map((at) => row * columns + at),
      )
        .flat()
        .filter((at) => sizes[at] > 0);
      const [row, column] = [kept.map((at) => Math.floor(at / columns)), kept.map((at) => at % columns)];
      return sparseOf(
        rows,
        columns,
        row,
        column,
        Float32Array.from(kept, (at) => dense[at]),
      );
    },
  };
}

/** Binary cross-entropy in which the few ones weigh as much in all as the many zeros. */
function balancedLoss(logits: tf.Tensor2D, wanted: Float32Array): tf.Scalar {
  const ones = sum(wanted);
  const shares = wanted.map((value) => 0.5 / (value ? ones : wanted.length - ones));
  const signs = wanted.map((value) => 1 - 2 * value);
  const losses = tf.softplus(tf.mul(logits, tf.tensor2d(signs, logits.shape)));
  return tf.sum(tf.mul(losses, tf.tensor2d(shares, logits.shape)));
}

/** The bi-level neighbourhood decoder: which clusters a node links to, and then which slots in each of those. */
export function neighbourDecoder(
  edges: Sparse,
  slots: Slots,
  { width, latent }: Sizes,
  shop: Workshop,
): Decoder {
  const count = slots.members.length;
  const between = denseLayers(shop, 'decodeClusters', [latent, count]);
  const embedding = shop.weight('clusterEmbedding', count, latent);
  const within = denseLayers(shop, 'decodeSlots', [2 * latent, width, slots.capacity]);
  const slotLogits = (latents: tf.Tensor2D, pairs: readonly Pair[]): tf.Tensor2D => {
    const [rows, clusters] = [0, 1].map((part) => pairs.map((pair) => pair[part]));
    return within.apply(tf.concat([pickRows(latents, rows), pickRows(embedding, clusters)], 1));
  };
  return {
    weights: [...between.weights, embedding, ...within.weights],
    loss(latents, wanted) {
      const maps = neighbourMaps(wanted, slots);
      const loss = balancedLoss(between.apply(latents), maps.between);
      return maps.pairs.length
        ? tf.add(loss, balancedLoss(slotLogits(latents, maps.pairs), maps.within))
        : loss;
    },
    async decode(latents) {
      const chances = await valuesOf(() => tf.sigmoid(between.apply(latents())));
      const [rows, degree] = [chances.length / count, edges.indices.length / edges.rows];
      const pairs = Array.from({ length: rows }, (_, row) =>
        largest(chances.subarray(row * count, (row + 1) * count), Math.ceil(degree) + 1).map((k): Pair => [
          row,
          k,
        ]),
      ).flat();
      const inSlots = await valuesOf(() => tf.sigmoid(slotLogits(latents(), pairs)));
      const links = likeliestLinks(
        { between: chances, pairs, within: inSlots },
        slots,
        Math.round(rows * degree),
      );
      const [from, to] = [links.map(({ row }) => row), links.map(({ node }) => node)];
      const weight = sum(edges.values) / edges.values.length;
      return sparseOf(rows, edges.rows, from, to, new Float32Array(links.length).fill(weight));
    },
  };
}
