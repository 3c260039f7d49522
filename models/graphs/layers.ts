import { mapEntries, selection, type Sparse } from '../../compute/sparse.js';
import { sparseProduct, tf } from '../../compute/tensors.js';
import type { Random } from '../random.js';
import { labelledNodes } from './graph.js';

/** Without `random`, as in prediction, nothing is dropped. */
export function dropout(input: tf.Tensor2D, rate: number, random?: Random): tf.Tensor2D {
  if (!random || rate === 0) return input;
  const mask = new Float32Array(input.size).map(() => (random.uniform() < rate ? 0 : 1 / (1 - rate)));
  return tf.mul(input, tf.tensor2d(mask, input.shape));
}

export function sparseDropout(input: Sparse, rate: number, random?: Random): Sparse {
  if (!random || rate === 0) return input;
  return mapEntries(input, (value) => (random.uniform() < rate ? 0 : value / (1 - rate)));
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
