// The conditional random field that pseudomarginals define. A table has a row an arc, then the receiver's
// class, then the sender's.
import { sparseProduct, tf } from '../../../../compute/tensors.js';
import { arcCouplings, type Arcs, cavitiesOf, passMessages } from '../../messages.js';

/** A node's log τ is divided out of each of its edges, so one that is tiny would decide them all. */
const LEAST_LOG = -20;
/** `edge-marginal-norm-coef` in the authors' code. */
const EDGE_POWER = 0.1;

/** A value for each class of each node, and for each pair of classes on each arc. */
export interface Field {
  readonly nodes: tf.Tensor2D;
  readonly tables: tf.Tensor3D;
}

export interface Inference {
  readonly product: 'sum' | 'max';
  readonly rounds: number;
  readonly damping: number;
}

function normalised(tables: tf.Tensor3D): tf.Tensor3D {
  return tf.reshape(tf.logSoftmax(tf.reshape(tables, [tables.shape[0], -1])), tables.shape);
}

function outerSum(receivers: tf.Tensor2D, senders: tf.Tensor2D): tf.Tensor3D {
  return tf.add(tf.expandDims(receivers, 2), tf.expandDims(senders, 1));
}

/**
 * Eq. 5, from the networks' logits: θ_s = log τ_s and θ_st = log τ_st − log τ_s − log τ_t. That is the divisor
 * `nodes`. Where the edge network is the less sure, it turns each edge into a vote against τ_s. The authors'
 * code divides by a small power of the table's own marginals instead, and so does `edges`.
 */
export function potentialsOf(
  arcs: Arcs,
  logits: Field,
  temperature: number,
  divisor: 'nodes' | 'edges',
): Field {
  const nodes = tf.maximum<tf.Tensor2D>(tf.logSoftmax(logits.nodes), LEAST_LOG);
  const joint = normalised(tf.div(logits.tables, temperature));
  const receivers: tf.Tensor2D =
    divisor === 'nodes' ? sparseProduct(arcs.receivers, nodes) : tf.mul(tf.logSumExp(joint, 2), EDGE_POWER);
  return { nodes, tables: tf.sub(joint, outerSum(receivers, sparseProduct(arcs.reverse, receivers))) };
}

/** Eqs. 12 and 13. Max-product gives max-marginals, scaled to sum to 1. */
export function marginalsOf(
  arcs: Arcs,
  { nodes, tables }: Field,
  inference: Inference,
): { nodes: tf.Tensor2D; tables(): tf.Tensor3D } {
  const passed = passMessages(arcs, nodes, arcCouplings(tables, inference.product), inference);
  return {
    nodes: tf.softmax(tf.add<tf.Tensor2D>(nodes, passed.heard)),
    tables() {
      const cavities = cavitiesOf(arcs, nodes, passed);
      return tf.exp(normalised(tf.add(tables, outerSum(sparseProduct(arcs.reverse, cavities), cavities))));
    },
  };
}

/**
 * The log-likelihood's gradient in θ: the marginals with the labels clamped, less those without. With every
 * node labelled it is Eq. 11's. An edge has two arcs, and each takes half.
 */
export function likelihoodSlope(
  arcs: Arcs,
  potentials: Field,
  clamps: tf.Tensor2D,
  inference: Omit<Inference, 'product'>,
): Field {
  const [seen, free] = [tf.add<tf.Tensor2D>(potentials.nodes, clamps), potentials.nodes].map((nodes) =>
    marginalsOf(arcs, { ...potentials, nodes }, { ...inference, product: 'sum' }),
  );
  return { nodes: tf.sub(seen.nodes, free.nodes), tables: tf.mul(tf.sub(seen.tables(), free.tables()), 0.5) };
}
