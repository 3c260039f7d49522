import type { Method } from '../../method.js';
import { lowRank } from '../low-rank.js';
import { augmented } from './augment.js';
import { generate, generatorDefaults } from './generator.js';

const defaults = { ...lowRank.defaults, ...generatorDefaults };

/**
 * Diffusion on graphs. It makes up labelled nodes with features and edges, and trains `low-rank` on the graph with
 * them. They exist only during that training: predictions are made on the real graph.
 */
export const dog: Method<typeof defaults> = {
  name: 'dog',
  defaults,
  reach: lowRank.reach,
  build(problem, options, shop) {
    return {
      async *stages() {
        // The generator is tied to the node numbers of one snapshot, so an update trains the classifier alone.
        const parts = shop.warm ? [] : yield* generate(problem, options, shop);
        yield* lowRank.build(augmented(problem, parts), options, shop).stages();
      },
      predict: lowRank.build(problem, options, shop).predict,
    };
  },
};
