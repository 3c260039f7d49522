import { type Dropped, masked, maskOf } from '../../compute/dropout.js';
import { selection, type Sparse } from '../../compute/sparse.js';
import { sparseProduct, tf } from '../../compute/tensors.js';
import type { Random } from '../random.js';
import { labelledNodes } from './graph.js';

/** Without `random`, as in prediction, nothing is dropped. */
export function dropout(input: tf.Tensor2D, rate: number, random?: Random): tf.Tensor2D {
  if (!random || rate === 0) return input;
  return masked(input, maskOf(rate, random.uniform()));
}

export function sparseDropout(input: Sparse, rate: number, random?: Random): Sparse | Dropped {
  if (!random || rate === 0) return input;
  return { matrix: input, mask: maskOf(rate, random.uniform()) };
}

/** The mean of −log softmax(logits) at the given class, over the labelled nodes. */
export function crossEntropy(given: Int32Array, classes: number): (logits: tf.Tensor2D) => tf.Scalar {
  const nodes = labelledNodes(given);
  const picked = selection(nodes, given.length);
  const targets = new Float32Array(nodes.length * classes);
  nodes.forEach((node, k) => (targets[k * classes + given[node]] = -1 / nodes.length));
  return (logits) =>
    tf.sum(
      tf.mul(tf.logSoftmax(sparseProduct(picked, logits)), tf.tensor2d(targets, [nodes.length, classes])),
    );
}
