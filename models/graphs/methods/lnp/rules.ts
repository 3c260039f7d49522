// How LNP mixes a network's output h with class prototypes r (sections 4.3 to 4.5), and its two distances.
import { type Sparse, sparseOf } from '../../../../compute/sparse.js';
import { tf } from '../../../../compute/tensors.js';
import { rowDots, unitLength } from '../../embeddings.js';
import { labelledNodes } from '../../graph.js';

/** Times h, it gives each class's mean over the labelled nodes; zeros for a class that has none. */
export function classMeans(given: Int32Array, classes: number): Sparse {
  const nodes = labelledNodes(given);
  const labels = nodes.map((node) => given[node]);
  const counts = new Int32Array(classes);
  for (const label of labels) counts[label]++;
  const shares = Float32Array.from(labels, (label) => 1 / counts[label]);
  return sparseOf(classes, given.length, labels, nodes, shares);
}

/** One-hot, with a row of zeros for a node without a label. */
export function indicators(given: Int32Array, classes: number): tf.Tensor2D {
  const values = new Float32Array(given.length * classes);
  for (const node of labelledNodes(given)) values[node * classes + given[node]] = 1;
  return tf.tensor2d(values, [given.length, classes]);
}

/** The cosine of each pair of rows, or 0 if it is negative or a row is all zeros. */
export function agreement(a: tf.Tensor2D, b: tf.Tensor2D): tf.Tensor2D {
  return tf.relu(rowDots(unitLength(a), unitLength(b)));
}

function blend(share: tf.Tensor, a: tf.Tensor2D, b: tf.Tensor2D): tf.Tensor2D {
  return tf.add(b, tf.mul(share, tf.sub(a, b)));
}

/** ½(h + shares·r) */
function towards(h: tf.Tensor2D, shares: tf.Tensor2D, prototypes: tf.Tensor2D): tf.Tensor2D {
  return tf.mul(tf.add(h, tf.matMul(shares, prototypes)), 0.5);
}

/** The encoder's logits. `trusted` and `noisy` are indicators; v1 has no `noisy`. */
export function encode(
  h: tf.Tensor2D,
  prototypes: tf.Tensor2D,
  trusted: tf.Tensor2D,
  noisy?: tf.Tensor2D,
): tf.Tensor2D {
  const closest = tf.argMax(tf.matMul(h, prototypes, false, true), 1);
  const nearest = tf.cast(tf.oneHot(closest, h.shape[1]), 'float32') as tf.Tensor2D;
  const shares = noisy ? blend(agreement(h, tf.matMul(noisy, prototypes)), noisy, nearest) : nearest;
  return towards(h, blend(tf.sum(trusted, 1, true), trusted, shares), prototypes);
}

/** The decoder's logits, from the encoder's probabilities ȳ. */
export function decode(
  h: tf.Tensor2D,
  prototypes: tf.Tensor2D,
  latent: tf.Tensor2D,
  noisy?: tf.Tensor2D,
): tf.Tensor2D {
  return towards(h, noisy ? blend(agreement(latent, noisy), noisy, latent) : latent, prototypes);
}

/** The logits of v2's prior: h, but halfway to its label's prototype for a node with a noisy label. */
export function informPrior(h: tf.Tensor2D, prototypes: tf.Tensor2D, noisy: tf.Tensor2D): tf.Tensor2D {
  return blend(tf.sum(noisy, 1, true), towards(h, noisy, prototypes), h);
}

/** The mean over rows of KL(softmax q ‖ softmax p). */
export function divergence(q: tf.Tensor2D, p: tf.Tensor2D): tf.Scalar {
  const logQ = tf.logSoftmax(q);
  return tf.mean(rowDots(tf.exp(logQ), tf.sub(logQ, tf.logSoftmax(p))));
}

/** Eqs. 7 and 8. Rows are probabilities, so no exponential can overflow. */
export function pairContrast(a: tf.Tensor2D, b: tf.Tensor2D, temperature: number): tf.Scalar {
  const all = tf.concat([a, b]);
  const scaled = tf.div<tf.Tensor2D>(all, temperature);
  const everyPair = tf.sum(tf.exp(tf.matMul(scaled, all, false, true)), 1, true);
  const others = tf.sub(everyPair, tf.exp(rowDots(scaled, all)));
  return tf.sub(tf.mean(tf.log(others)), tf.div(tf.mean(rowDots(a, b)), temperature));
}
