import { tf } from '../../../../compute/tensors.js';
import type { Method, Weight } from '../../method.js';
import { diffusionLogits, fitDiffusions } from './batch.js';
import { defaults, diffusionOptions, type DiffusionOptions } from './options.js';

/**
 * Features spread by personalised PageRank, then ridge regression on the labels. It is linear and strongly
 * penalised, so it cannot memorise a wrong label. On a bare graph it is label propagation.
 */
export const diffusion: Method<DiffusionOptions> = {
  name: 'diffusion',
  defaults,
  cpuOnly: true,
  check: diffusionOptions,
  reach: ({ teleport, steps, own }) => (teleport === 1 || own === 1 ? 0 : steps),
  build(problem, options, shop) {
    const [{ size, features }, { classes, given }] = [problem.graph, problem.labels];
    const weights = Object.entries({
      rarity: shop.weight('rarity', features.columns, 1, 0),
      mean: shop.weight('mean', features.columns, 1, 0),
      unit: shop.weight('unit', 1, 1, 0),
      spread: shop.weight('spread', features.columns, classes, 0),
      own: shop.weight('own', features.columns, classes, 0),
    });
    return {
      // The weights are solved for, which leaves nothing to descend on.
      stages() {
        const [{ model }] = fitDiffusions(problem, [given], options);
        for (const [name, weight] of weights)
          if (name in model.weights)
            tf.tidy(() => weight.assign(tf.tensor2d(model.weights[name].values, weight.shape)));
        return [];
      },
      predict() {
        const read = weights.map(([name, weight]): [string, Weight] => [
          name,
          { shape: weight.shape, values: weight.dataSync<'float32'>() },
        ]);
        const [logits] = diffusionLogits(
          [{ method: 'diffusion', options, weights: Object.fromEntries(read) }],
          problem,
        );
        return tf.softmax(tf.tensor2d(logits, [size, classes]));
      },
    };
  },
};
