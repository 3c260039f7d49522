import { unitLengths } from '../../../../compute/sparse.js';
import { tf } from '../../../../compute/tensors.js';
import { drawBatch, pickRows, pickSparseRows } from '../../batches.js';
import { checkCounts } from '../../counts.js';
import { valuesOf } from '../../embeddings.js';
import { labelledNodes, type Problem } from '../../graph.js';
import type { Stage, Workshop } from '../../method.js';
import type { Synthetic } from './augment.js';
import { featureDecoder, neighbourDecoder } from './decoders.js';
import { cosineSchedule, denoiser, denoisingLoss, sampleLatents } from './denoiser.js';
import { graphEncoder } from './encoder.js';
import { balancedSlots } from './slots.js';

export const generatorDefaults = {
  /** β: synthetic nodes for each label. */
  synthetic: 3,
  maxSynthetic: 2000,
  /** K */
  clusters: 100,
  latentWidth: 32,
  coderWidth: 64,
  coderRate: 0.01,
  /** Nodes in an epoch of the autoencoder or the denoiser. */
  batch: 128,
  featureEpochs: 50,
  edgeEpochs: 250,
  denoiserWidth: 128,
  denoiserRate: 0.003,
  denoiserEpochs: 600,
  diffusionSteps: 50,
  /** ω */
  guidance: 0.5,
};

/** Synthetic nodes are decoded in parts of this many, as a part's features are dense for a moment. */
const PART = 256;

/** Yields the stages that train the autoencoder and the denoiser, and returns the nodes that they make. */
export async function* generate(
  { graph, labels }: Problem,
  options: typeof generatorDefaults,
  shop: Workshop,
): AsyncGenerator<Stage, Synthetic[]> {
  const { random } = shop;
  const { latentWidth: latent, batch, clusters, diffusionSteps } = options;
  checkCounts('dog', { clusters, diffusionSteps });
  const labelled = labelledNodes(labels.given);
  const given = labelled.map((node) => labels.given[node]);
  const present = [...new Set(given)];
  const each = Math.floor(Math.min(options.synthetic * given.length, options.maxSynthetic) / present.length);
  if (!(each > 0)) return [];

  const features = unitLengths(graph.features);
  const sizes = { width: options.coderWidth, latent };
  const encoder = graphEncoder({ ...graph, features }, sizes.width, latent, shop);
  const ofFeatures = featureDecoder(features, sizes, shop);
  const ofEdges = neighbourDecoder(graph.edges, balancedSlots(features, clusters, random), sizes, shop);
  for (const withEdges of [false, true]) {
    const weights = [...encoder.weights, ...ofFeatures.weights, ...(withEdges ? ofEdges.weights : [])];
    yield {
      groups: [{ weights, rate: options.coderRate, decay: 1e-5 }],
      epochs: withEdges ? options.edgeEpochs : options.featureEpochs,
      loss() {
        const nodes = drawBatch(graph.size, batch, random);
        const latents = encoder.encode(nodes);
        const loss = ofFeatures.loss(latents, pickSparseRows(features, nodes));
        return withEdges ? tf.add(loss, ofEdges.loss(latents, pickSparseRows(graph.edges, nodes))) : loss;
      },
    };
  }

  // The noise schedule expects data of mean 0 and variance 1.
  const encoded = await valuesOf(() => encoder.encode(labelled));
  const real = (): tf.Tensor2D => tf.tensor2d(encoded, [labelled.length, latent]);
  const mean = await valuesOf(() => tf.moments(real(), 0).mean);
  const deviation = await valuesOf(() => tf.sqrt(tf.add(tf.moments(real(), 0).variance, 1e-8)));
  const model = denoiser(latent, options.denoiserWidth, labels.classes, shop);
  const schedule = cosineSchedule(diffusionSteps);
  yield {
    groups: [{ weights: model.weights, rate: options.denoiserRate, decay: 1e-4, decoupled: true }],
    epochs: options.denoiserEpochs,
    loss() {
      const rows = drawBatch(labelled.length, batch, random);
      const clean = tf.div<tf.Tensor2D>(tf.sub(pickRows(real(), rows), mean), deviation);
      return denoisingLoss(
        model,
        schedule,
        clean,
        rows.map((row) => given[row]),
        random,
      );
    },
  };

  const wanted = new Int32Array(each * present.length).map((_, k) => present[k % present.length]);
  const parts: Synthetic[] = [];
  for (let from = 0; from < wanted.length; from += PART) {
    const part = wanted.slice(from, from + PART);
    const sampled = await sampleLatents(model, schedule, part, options.guidance, random);
    const latents = (): tf.Tensor2D =>
      tf.add(tf.mul(tf.tensor2d(sampled, [part.length, latent]), deviation), mean);
    parts.push({
      labels: part,
      features: await ofFeatures.decode(latents),
      edges: await ofEdges.decode(latents),
    });
  }
  return parts;
}
