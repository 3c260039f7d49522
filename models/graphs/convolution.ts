import type { Sparse } from '../../compute/sparse.js';
import { sparseProduct, tf } from '../../compute/tensors.js';
import type { Random } from '../random.js';
import { dropout, sparseDropout } from './layers.js';
import type { Parameter } from './method.js';

/** A two-layer GCN on one graph, for the methods that are built from such networks. */
export interface Convolution {
  /** Â */
  readonly spread: Sparse;
  readonly features: Sparse;
  readonly first: Parameter;
  readonly second: Parameter;
  readonly dropout: number;
}

/** Without `random`, nothing is dropped. */
export function convolve(net: Convolution, random?: Random): { hidden: tf.Tensor2D; logits: tf.Tensor2D } {
  const input = sparseDropout(net.features, net.dropout, random);
  const hidden = tf.relu(sparseProduct(net.spread, sparseProduct(input, net.first)));
  const logits = sparseProduct(net.spread, tf.matMul(dropout(hidden, net.dropout, random), net.second));
  return { hidden, logits };
}
