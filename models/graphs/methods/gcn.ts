import { sparseProduct, tf } from '../../../compute/tensors.js';
import type { Random } from '../../random.js';
import { smoothing, unitRows } from '../graph.js';
import { crossEntropy, dropout, sparseDropout } from '../layers.js';
import type { Method } from '../method.js';

const defaults = { width: 64, dropout: 0.5, rate: 0.01, decay: 5e-4, epochs: 200 };

/** Kipf and Welling's two-layer network, softmax(Â·relu(Â·X·W₁)·W₂). It believes every label. */
export const gcn: Method<typeof defaults> = {
  name: 'gcn',
  defaults,
  reach: () => 2,
  build({ graph, labels }, options, shop) {
    const [spread, features] = [smoothing(graph), unitRows(graph.features)];
    const first = shop.weight('first', features.columns, options.width);
    const second = shop.weight('second', options.width, labels.classes);
    const logits = (random?: Random): tf.Tensor2D => {
      const input = sparseDropout(features, options.dropout, random);
      const hidden = tf.relu(sparseProduct(spread, sparseProduct(input, first)));
      return sparseProduct(spread, tf.matMul(dropout(hidden, options.dropout, random), second));
    };
    return {
      *stages() {
        const { rate, decay, epochs } = options;
        const loss = crossEntropy(labels.given, labels.classes);
        const groups = [
          { weights: [first], rate, decay },
          { weights: [second], rate },
        ];
        yield { groups, epochs, predicts: true, loss: () => loss(logits(shop.random)) };
      },
      predict: () => tf.softmax(logits()),
    };
  },
};
