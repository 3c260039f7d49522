import type { Sparse } from '../../../../compute/sparse.js';
import { sparseProduct, tf } from '../../../../compute/tensors.js';
import type { Random } from '../../../random.js';
import { drawBatch, pickRows } from '../../batches.js';
import { type Convolution, convolve } from '../../convolution.js';
import { rowDots, valuesOf } from '../../embeddings.js';
import { labelledNodes, type Problem, smoothing, unitRows } from '../../graph.js';
import { crossEntropy } from '../../layers.js';
import type { Method, Network, Workshop } from '../../method.js';
import { labelSets, promoted, requireTrusted } from './labels.js';
import {
  agreement,
  classMeans,
  decode,
  divergence,
  encode,
  indicators,
  informPrior,
  pairContrast,
} from './rules.js';

const defaults = {
  width: 32,
  dropout: 0.5,
  rate: 0.03,
  decay: 5e-4,
  epochs: 100,
  /** λ₁ */
  noisyWeight: 0.3,
  /** λ₂ */
  priorWeight: 1,
  /** λ₃ */
  contrastWeight: 0.1,
  /** δ */
  promoteAbove: 0.9,
  temperature: 0.5,
  /** Nodes contrasted in an epoch, each of which gives two negatives. */
  batch: 128,
};

function network(
  version: 1 | 2,
  { graph, labels }: Problem,
  options: typeof defaults,
  shop: Workshop,
): Network {
  const { classes } = labels;
  const sets = labelSets(labels);
  const [spread, features] = [smoothing(graph), unitRows(graph.features)];
  const [encoder, decoder, prior] = ['encoder', 'decoder', 'prior'].map((name): Convolution => ({
    spread,
    features,
    first: shop.weight(`${name}First`, features.columns, options.width),
    second: shop.weight(`${name}Second`, options.width, classes),
    dropout: options.dropout,
  }));
  // Prototypes depend on the whole graph. They are kept in the model, so that a part of it is enough to predict.
  const kept = ['encoder', 'decoder'].map((name) => shop.weight(`${name}Prototypes`, classes, classes, 0));

  const outputs = (random?: Random): tf.Tensor2D[] =>
    [encoder, decoder].map((net) => convolve(net, random).logits);
  const prototypesOf = (means: Sparse, h: tf.Tensor2D[]): tf.Tensor2D[] =>
    h.map((rows) => sparseProduct(means, rows));
  const infer = (h: tf.Tensor2D[], r: tf.Tensor2D[]): { latent: tf.Tensor2D; logits: tf.Tensor2D } => {
    const noisy = version === 2 ? indicators(sets.noisy, classes) : undefined;
    const latent = encode(h[0], r[0], indicators(sets.trusted, classes), noisy);
    return { latent, logits: decode(h[1], r[1], tf.softmax(latent), noisy) };
  };

  return {
    async *stages() {
      requireTrusted(`lnp-v${version}`, sets);
      const [trustedMeans, noisyMeans] = [classMeans(sets.trusted, classes), classMeans(sets.noisy, classes)];
      const trustedLoss = crossEntropy(sets.trusted, classes);
      const noisyCount = Math.max(1, labelledNodes(sets.noisy).length);
      let means = trustedMeans;
      let weights: Float32Array;

      /** Starts again from the trusted labels alone. No gradient reaches w, or the model could shrink it. */
      const reweigh = async (): Promise<void> => {
        const h = tf.tidy(() => outputs());
        try {
          weights = await valuesOf(() => {
            const { logits } = infer(h, prototypesOf(trustedMeans, h));
            return agreement(tf.softmax(logits), indicators(sets.noisy, classes));
          });
          means = classMeans(promoted(sets, weights, options.promoteAbove), classes);
          tf.tidy(() => prototypesOf(means, h).forEach((rows, k) => kept[k].assign(rows)));
        } finally {
          tf.dispose(h);
        }
      };

      const loss = (): tf.Scalar => {
        const noisy = indicators(sets.noisy, classes);
        const noisyLoss = (logits: tf.Tensor2D, weight: tf.Tensor | number): tf.Scalar =>
          tf.div(tf.sum(tf.mul(rowDots(tf.logSoftmax(logits), noisy), weight)), -noisyCount);
        const h = outputs(shop.random);
        const { latent, logits } = infer(h, prototypesOf(means, h));
        const plain = convolve(prior, shop.random).logits;
        const expected = version === 2 ? informPrior(plain, sparseProduct(noisyMeans, plain), noisy) : plain;
        const nodes = drawBatch(graph.size, options.batch, shop.random);
        const [q, p] = [latent, expected].map((rows) => tf.softmax(pickRows(rows, nodes)));
        return [
          trustedLoss(logits),
          divergence(latent, expected),
          tf.mul(noisyLoss(logits, tf.tensor2d(weights, [graph.size, 1])), options.noisyWeight),
          tf.mul(version === 2 ? trustedLoss(expected) : noisyLoss(expected, 1), options.priorWeight),
          tf.mul(pairContrast(q, p, options.temperature), options.contrastWeight),
        ].reduce((sum, term) => tf.add(sum, term)) as tf.Scalar;
      };

      const { rate, decay, epochs } = options;
      const nets = [encoder, decoder, prior];
      const groups = [
        { weights: nets.map(({ first }) => first), rate, decay },
        { weights: nets.map(({ second }) => second), rate },
      ];
      yield { groups, epochs, predicts: true, before: reweigh, loss };
      await reweigh();
    },
    predict: () => tf.softmax(infer(outputs(), kept).logits),
  };
}

/**
 * A variational model of a few trusted labels, made of three GCNs: encoder, decoder and prior. A noisy label counts
 * as far as the decoder agrees with it. In v1 noisy labels only enter the loss; v2 also conditions on them.
 */
export const [lnpV1, lnpV2] = ([1, 2] as const).map((version): Method<typeof defaults> => ({
  name: `lnp-v${version}`,
  defaults,
  reach: () => 2,
  build: (problem, options, shop) => network(version, problem, options, shop),
}));
