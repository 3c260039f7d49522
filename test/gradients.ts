// Gradients against central differences. Use: expect(await gradientError(gcn, problem)).toBeLessThan(TOLERANCE).
import { readyTensors, tf } from '../compute/tensors.js';
import type { Problem } from '../models/graphs/graph.js';
import type { Method, Options, Parameter } from '../models/graphs/method.js';
import { openWorkshop } from '../models/graphs/workshop.js';
import { createRandom, type Random } from '../models/random.js';

/** Right gradients stay under this relative error, and one that is a tenth too large does not. */
export const TOLERANCE = 0.03;
/** A long step may cross a kink and a short one drowns in float32's rounding, so the best of these counts. */
const STEPS = [0.01, 0.03, 0.003, 0.1, 0.001, 0.0003];
/** Slopes below this share of the loss are too small for float32 to measure closely. */
const SMALLEST_SLOPE = 1e-3;
const RANDOM_DIRECTIONS = 2;

/**
 * The worst relative error of the slopes of a repeatable `loss`, for each weight along its gradient, which
 * shows a wrong size, and along random directions, which show a missing part.
 */
function lossGradientError(loss: () => tf.Scalar, weights: readonly Parameter[]): number {
  const random = createRandom(1, 11);
  return tf.tidy(() => {
    const { value, grads } = tf.variableGrads(loss, [...weights]);
    const floor = SMALLEST_SLOPE * Math.max(0.1, Math.abs(value.dataSync()[0]));
    const errors = weights.flatMap((weight) => {
      const start = weight.dataSync<'float32'>();
      const gradient = grads[weight.name]?.dataSync<'float32'>() ?? start.map(() => 0);
      const length = norm(gradient);
      const lossAt = (direction: Float32Array, step: number): number =>
        tf.tidy(() => {
          weight.assign(
            tf.tensor2d(
              start.map((x, k) => x + step * direction[k]),
              weight.shape,
            ),
          );
          return loss().dataSync()[0];
        });
      const directions = Array.from({ length: RANDOM_DIRECTIONS }, () => start.map(() => random.normal()));
      const found = [...(length === 0 ? [] : [gradient]), ...directions].map((direction) => {
        const size = norm(direction);
        const claimed = direction.reduce((sum, x, k) => sum + x * gradient[k], 0) / size;
        const scale = Math.max(Math.abs(claimed), length / Math.sqrt(start.length), floor);
        let least = Infinity;
        for (const step of STEPS) {
          const slope = (lossAt(direction, step / size) - lossAt(direction, -step / size)) / (2 * step);
          least = Math.min(least, Math.abs(slope - claimed) / scale);
          if (least < TOLERANCE / 10) break;
        }
        return least;
      });
      weight.assign(tf.tensor2d(start, weight.shape));
      return found;
    });
    return Math.max(...errors);
  });
}

/** The worst over all stages of a method. Each reading of a loss gets the same draws, so dropout may stay on. */
export async function gradientError<Own extends Options>(
  method: Method<Own>,
  problem: Problem,
  options: Partial<Own> = {},
  seed = 1,
): Promise<number> {
  await readyTensors();
  const shop = openWorkshop(seed);
  const jitter = createRandom(seed, 12);
  let draws = shop.random;
  const random: Random = {
    uniform: (...range) => draws.uniform(...range),
    normal: (...shape) => draws.normal(...shape),
    laplace: (scale) => draws.laplace(scale),
    poisson: (mean) => draws.poisson(mean),
    binomial: (trials, chance) => draws.binomial(trials, chance),
    multinomial: (trials, weights) => draws.multinomial(trials, weights),
  };
  const errors: number[] = [];
  try {
    const network = method.build(problem, { ...method.defaults, ...options }, { ...shop, random });
    for await (const stage of network.stages()) {
      const weights = stage.groups.flatMap((group) => group.weights);
      // Weights that start at zero would sit on kinks, and hide the gradients of those before them.
      for (const weight of weights) {
        const moved = weight.dataSync<'float32'>().map((x) => x + jitter.normal(0, 0.1));
        tf.tidy(() => weight.assign(tf.tensor2d(moved, weight.shape)));
      }
      for (const progress of [0, 1]) {
        await stage.before?.(progress);
        const loss = (): tf.Scalar => {
          draws = createRandom(seed, 13);
          return stage.loss(progress);
        };
        errors.push(lossGradientError(loss, weights));
      }
    }
  } finally {
    shop.dispose();
  }
  if (errors.length === 0) throw new Error(`${method.name} has no stage, so no gradient was checked.`);
  return Math.max(...errors);
}

function norm(vector: Float32Array): number {
  return Math.sqrt(vector.reduce((sum, x) => sum + x * x, 0));
}
