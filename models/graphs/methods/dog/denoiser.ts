// A class-conditional denoising diffusion model (DDPM) of latent rows, with classifier-free guidance.
import { tf } from '../../../../compute/tensors.js';
import type { Random } from '../../../random.js';
import { pickRows } from '../../batches.js';
import { denseLayers, valuesOf } from '../../embeddings.js';
import type { Parameter, Workshop } from '../../method.js';
import { POSITION_WIDTH, positions } from './encoder.js';

/** In standard deviations. The first steps of sampling magnify the denoiser's errors a thousandfold. */
const SAMPLE_BOUND = 5;
const LABEL_DROPOUT = 0.1;

/** ᾱ, the share of signal that is left after 0 to `steps` steps, on Nichol and Dhariwal's cosine schedule. */
export function cosineSchedule(steps: number): number[] {
  const curve = (t: number): number => Math.cos((((t / steps + 0.008) / 1.008) * Math.PI) / 2) ** 2;
  const left = [1];
  for (let t = 1; t <= steps; t++) left.push(left[t - 1] * Math.max(0.001, curve(t) / curve(t - 1)));
  return left;
}

export interface Denoiser {
  readonly weights: readonly Parameter[];
  readonly width: number;
  /** The label that stands for no class. */
  readonly anyClass: number;
  /** ε_θ: the noise that it takes to be in each row. */
  noiseIn(rows: tf.Tensor2D, steps: Int32Array, labels: Int32Array): tf.Tensor2D;
}

export function denoiser(latent: number, width: number, classes: number, shop: Workshop): Denoiser {
  const embedding = shop.weight('denoiseClass', classes + 1, latent);
  const layers = denseLayers(shop, 'denoise', [2 * latent + POSITION_WIDTH, width, width, latent]);
  return {
    weights: [embedding, ...layers.weights],
    width: latent,
    anyClass: classes,
    noiseIn: (rows, steps, labels) =>
      layers.apply(tf.concat([rows, pickRows(embedding, labels), positions(steps)], 1)),
  };
}

function normals(rows: number, columns: number, random: Random): tf.Tensor2D {
  return tf.tensor2d(
    new Float32Array(rows * columns).map(() => random.normal()),
    [rows, columns],
  );
}

/** Eq. 13, at a random step for each row. */
export function denoisingLoss(
  model: Denoiser,
  schedule: readonly number[],
  clean: tf.Tensor2D,
  labels: Int32Array,
  random: Random,
): tf.Scalar {
  const steps = labels.map(() => Math.floor(random.uniform(1, schedule.length)));
  const shown = labels.map((label) => (random.uniform() < LABEL_DROPOUT ? model.anyClass : label));
  const left = tf.tensor2d(
    Float32Array.from(steps, (t) => schedule[t]),
    [steps.length, 1],
  );
  const noise = normals(labels.length, model.width, random);
  const noised = tf.add<tf.Tensor2D>(tf.mul(clean, tf.sqrt(left)), tf.mul(noise, tf.sqrt(tf.sub(1, left))));
  return tf.mean(tf.square(tf.sub(model.noiseIn(noised, steps, shown), noise)));
}

/** Eq. 17, written through the estimate of the clean row so that this can be bounded. A row for each label. */
export async function sampleLatents(
  model: Denoiser,
  schedule: readonly number[],
  labels: Int32Array,
  guidance: number,
  random: Random,
): Promise<Float32Array> {
  const unlabelled = labels.map(() => model.anyClass);
  let values = await valuesOf(() => normals(labels.length, model.width, random));
  for (let t = schedule.length - 1; t > 0; t--) {
    const [left, before] = [schedule[t], schedule[t - 1]];
    const beta = 1 - left / before;
    values = await valuesOf(() => {
      const rows = tf.tensor2d(values, [labels.length, model.width]);
      const steps = labels.map(() => t);
      const [own, any] = [labels, unlabelled].map((shown) => model.noiseIn(rows, steps, shown));
      const noise = tf.sub(tf.mul(own, 1 + guidance), tf.mul(any, guidance));
      const clean = tf.div(tf.sub(rows, tf.mul(noise, Math.sqrt(1 - left))), Math.sqrt(left));
      return tf.addN([
        tf.mul(tf.clipByValue(clean, -SAMPLE_BOUND, SAMPLE_BOUND), (Math.sqrt(before) * beta) / (1 - left)),
        tf.mul(rows, (Math.sqrt(1 - beta) * (1 - before)) / (1 - left)),
        tf.mul(normals(labels.length, model.width, random), Math.sqrt((beta * (1 - before)) / (1 - left))),
      ]);
    });
  }
  return values;
}
