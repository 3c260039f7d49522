import type { Sparse } from '../../../../compute/sparse.js';
import { sparseProduct, tf } from '../../../../compute/tensors.js';
import { drawBatch, pickSparseRows } from '../../batches.js';
import { checkCounts } from '../../counts.js';
import { denseLayers, unitLength, valuesOf } from '../../embeddings.js';
import { labelledNodes, smoothing, unitRows } from '../../graph.js';
import { crossEntropy, dropout } from '../../layers.js';
import type { Method, Stage } from '../../method.js';
import { type Clusters, confidentNodes, meansOf, propagate, sweep } from './prototypes.js';
import { perturbed } from './views.js';

const defaults = {
  width: 256,
  epochs: 100,
  rate: 0.005,
  decay: 5e-6,
  /** Nodes contrasted in an epoch. Each is a negative for the others. */
  batch: 256,
  temperature: 0.3,
  dropNodes: 0.1,
  dropEdges: 0.5,
  maskFeatures: 0.5,
  /** ξ, a squared distance between embeddings of length 1. */
  margin: 0.2,
  maxPrototypes: 200,
  /** γ₀ */
  annealingShare: 0.3,
  teleportShare: 0.1,
  steps: 10,
  /** Epochs between two estimates of the prototypes. */
  refresh: 20,
  headWidth: 128,
  headEpochs: 100,
  headRate: 0.01,
  headDecay: 2e-3,
  dropout: 0.5,
};

/** InfoNCE, for Eqs. 2 and 3: the mean cross-entropy of each row's finding its `own` among the candidates. */
export function contrast(
  rows: tf.Tensor2D,
  candidates: tf.Tensor2D,
  own: Int32Array,
  temperature: number,
): tf.Scalar {
  const scores = tf.matMul<tf.Tensor2D>(tf.div(rows, temperature), candidates, false, true);
  return crossEntropy(own, candidates.shape[0])(scores);
}

/**
 * Bayesian robust graph contrastive learning. A GCN learns embeddings without any label, by telling nodes apart
 * across two perturbed views and drawing them to prototypes. Only a small network on top sees the labels.
 */
export const brgcl: Method<typeof defaults> = {
  name: 'brgcl',
  defaults,
  reach: () => 2,
  build({ graph, labels }, options, shop) {
    const { width, temperature } = options;
    const [spread, features] = [smoothing(graph), unitRows(graph.features)];
    const first = shop.weight('first', features.columns, width);
    const second = shop.weight('second', width, width);
    const head = denseLayers(shop, 'head', [width, options.headWidth, labels.classes]);

    /** Eq. 1, for these nodes or for all. */
    const embed = (edges: Sparse, input: Sparse, nodes?: Int32Array): tf.Tensor2D => {
      const hidden = tf.relu(sparseProduct(edges, sparseProduct(input, first)));
      const gathered = sparseProduct(nodes ? pickSparseRows(edges, nodes) : edges, hidden);
      return unitLength(tf.relu(tf.matMul<tf.Tensor2D>(gathered, second)));
    };

    function encoderStage(): Stage {
      let clusters: Clusters | undefined;
      let prototypes: Float32Array;
      let epoch = 0;
      return {
        groups: [{ weights: [first, second], rate: options.rate, decay: options.decay }],
        epochs: options.epochs,
        async before(progress) {
          if (epoch++ % options.refresh !== 0) return;
          const points = { width, values: await valuesOf(() => embed(spread, features)) };
          clusters = sweep(points, options.margin, options.maxPrototypes, clusters);
          const soft = propagate(graph, clusters, options.teleportShare, options.steps);
          const threshold = 1 - options.annealingShare * (shop.warm ? 1 : progress);
          prototypes = meansOf(points, clusters, confidentNodes(clusters, soft, threshold)).values;
        },
        loss() {
          if (!clusters) throw new Error('BRGCL has no prototypes yet.');
          const { count, cluster } = clusters;
          const nodes = drawBatch(graph.size, options.batch, shop.random);
          const [one, other] = [0, 1].map(() => {
            const view = perturbed({ ...graph, features }, options, shop.random);
            return embed(smoothing(view), view.features, nodes);
          });
          const [itself, own] = [nodes.map((_, k) => k), nodes.map((node) => cluster[node])];
          return tf.add(
            contrast(one, other, itself, temperature),
            contrast(
              embed(spread, features, nodes),
              tf.tensor2d(prototypes, [count, width]),
              own,
              temperature,
            ),
          );
        },
      };
    }

    return {
      async *stages() {
        checkCounts('brgcl', { maxPrototypes: options.maxPrototypes });
        yield encoderStage();
        const nodes = labelledNodes(labels.given);
        const frozen = await valuesOf(() => embed(spread, features, nodes));
        const given = nodes.map((node) => labels.given[node]);
        const loss = crossEntropy(given, labels.classes);
        yield {
          groups: [{ weights: head.weights, rate: options.headRate, decay: options.headDecay }],
          epochs: options.headEpochs,
          predicts: true,
          loss: () =>
            loss(
              head.apply(dropout(tf.tensor2d(frozen, [nodes.length, width]), options.dropout, shop.random)),
            ),
        };
      },
      predict: () => tf.softmax(head.apply(embed(spread, features))),
    };
  },
};
