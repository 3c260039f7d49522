import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { sparseProduct, tf } from '../../../compute/tensors.js';
import { type Convolution, convolve } from '../convolution.js';
import { valuesOf } from '../embeddings.js';
import { type Problem, smoothing, unitRows } from '../graph.js';
import { crossEntropy } from '../layers.js';
import type { Method, Network, Workshop } from '../method.js';
import { gcn } from './gcn.js';

const defaults = {
  ...gcn.defaults,
  /** τ */
  penalty: 1,
  /** γ: the share of the hidden layer's directions that go free. */
  rankShare: 0.2,
  /** Epochs between two eigendecompositions. */
  refresh: 5,
};

/** I − V·Vᵀ, where V holds the top `rank` eigenvectors of HᵀH. */
export async function tailProjector(rows: () => tf.Tensor2D, rank: number): Promise<Float32Array> {
  const gram = await valuesOf(() => {
    const h = rows();
    return tf.matMul(h, h, true, false);
  });
  const width = Math.sqrt(gram.length);
  const { eigenvectorMatrix } = new EigenvalueDecomposition(Matrix.from1DArray(width, width, [...gram]), {
    assumeSymmetric: true,
  });
  if (rank >= width) return new Float32Array(gram.length);
  // The eigenvalues of a symmetric matrix come in rising order.
  const tail = eigenvectorMatrix.subMatrix(0, width - 1, 0, width - rank - 1);
  return Float32Array.from(tail.mmul(tail.transpose()).to1DArray());
}

/**
 * ‖H·P‖²/N. With the projector of this very H, it is the sum of the eigenvalues of HᵀH/N beyond the rank, and has
 * the gradient of that sum. With any other of the same rank, it is an upper bound.
 */
export function tailEnergy(h: tf.Tensor2D, projector: Float32Array): tf.Scalar {
  const [size, width] = h.shape;
  return tf.div(tf.sum(tf.mul(tf.matMul(h, tf.tensor2d(projector, [width, width])), h)), size);
}

/** Its weights do not depend on the number of nodes, so networks from one workshop share them. */
function build({ graph, labels }: Problem, options: typeof defaults, shop: Workshop): Network {
  const net: Convolution = {
    spread: smoothing(graph),
    features: unitRows(graph.features),
    first: shop.weight('first', graph.features.columns, options.width),
    second: shop.weight('second', options.width, labels.classes),
    dropout: options.dropout,
  };
  return {
    *stages() {
      const { rate, decay, epochs, penalty } = options;
      const rank = Math.ceil(options.rankShare * Math.min(graph.size, options.width));
      const fit = crossEntropy(labels.given, labels.classes);
      let projector: Float32Array;
      let epoch = 0;
      yield {
        groups: [
          { weights: [net.first], rate, decay },
          { weights: [net.second], rate },
        ],
        epochs,
        predicts: true,
        async before() {
          if (epoch++ % options.refresh === 0)
            projector = await tailProjector(() => sparseProduct(net.spread, convolve(net).hidden), rank);
        },
        loss() {
          const { hidden, logits } = convolve(net, shop.random);
          return tf.add(
            fit(logits),
            tf.mul(tailEnergy(sparseProduct(net.spread, hidden), projector), penalty),
          );
        },
      };
    },
    predict: () => tf.softmax(convolve(net).logits),
  };
}

/** A GCN with DoG's penalty (Eq. 2), which pushes the input of its last linear layer towards a low rank. */
export const lowRank: Method<typeof defaults> = { name: 'low-rank', defaults, reach: () => 2, build };
