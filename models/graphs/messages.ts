// Belief propagation on a pairwise random field, in logarithms and in tensor operations, so it has a gradient.
import { entryRows, selection, type Sparse, sparseOf } from '../../compute/sparse.js';
import { sparseProduct, tf } from '../../compute/tensors.js';
import type { Labels } from './graph.js';

/** Stands for log 0, whose gradient would be NaN. No hub's messages add up to as much. */
const IMPOSSIBLE = -1e12;

/** Each edge in both directions. Arc k is entry k of the edges, and runs from its column to its row. */
export interface Arcs {
  readonly count: number;
  /** These two pick a node's row for each arc. */
  readonly senders: Sparse;
  readonly receivers: Sparse;
  /** Picks the opposite arc's row. */
  readonly reverse: Sparse;
  /** Adds up the arcs into each node. */
  readonly inbox: Sparse;
}

export function arcsOf(edges: Sparse): Arcs {
  const { rows: size, starts, indices: from } = edges;
  const [count, to] = [from.length, entryRows(edges)];
  const all = new Int32Array(count).map((_, arc) => arc);
  const sorted = (arcs: Int32Array, by: Int32Array): Int32Array => {
    const keys = arcs.map((arc) => by[arc]);
    return sparseOf(size, count, keys, arcs).indices;
  };
  // As the edges are symmetric, an arc's rank by (to, from) is its opposite's rank by (from, to).
  const bySender = sorted(all, from);
  const opposite = new Int32Array(count);
  sorted(bySender, to).forEach((arc, rank) => (opposite[arc] = bySender[rank]));
  return {
    count,
    senders: selection(from, size),
    receivers: selection(to, size),
    reverse: selection(opposite, count),
    inbox: { rows: size, columns: count, starts, indices: all, values: new Float32Array(count).fill(1) },
  };
}

/** Gives each arc's message from its cavity: what the sender believes without the receiver's word. */
export type Send = (cavities: tf.Tensor2D) => tf.Tensor2D;

/** Sum-product through one symmetric table of log potentials, at the cost of a matrix product. */
export function sharedCoupling(table: tf.Tensor2D): Send {
  const coupling = tf.exp(tf.sub(table, tf.mean(table)));
  return (cavities) => tf.log(tf.matMul<tf.Tensor2D>(tf.softmax(cavities), coupling));
}

/** Through a table of log potentials for each arc, by the receiver's class and then the sender's. */
export function arcCouplings(tables: tf.Tensor3D, product: 'sum' | 'max'): Send {
  return (cavities) => {
    const terms = tf.add(tables, tf.expandDims(tf.logSoftmax(cavities), 1));
    const sent: tf.Tensor2D = product === 'sum' ? tf.logSumExp(terms, 2) : tf.max(terms, 2);
    return tf.logSoftmax(sent);
  };
}

export interface Passed {
  /** By node, the sum of the messages to it. With its own potential, that is its belief, unnormalised. */
  readonly heard: tf.Tensor2D;
  /** By arc, the last message. */
  readonly messages: tf.Tensor2D;
}

/** Synchronous rounds from uniform messages, of which each keeps the share `damping` of the one before. */
export function passMessages(
  arcs: Arcs,
  potentials: tf.Tensor2D,
  send: Send,
  { rounds, damping = 0 }: { readonly rounds: number; readonly damping?: number },
): Passed {
  const classes = potentials.shape[1];
  let passed: Passed = { heard: tf.zeros(potentials.shape), messages: tf.zeros([arcs.count, classes]) };
  for (let round = 0; round < rounds && arcs.count > 0; round++) {
    const last = passed;
    passed = tf.tidy(() => {
      const sent = send(cavitiesOf(arcs, potentials, last));
      const messages: tf.Tensor2D = damping
        ? tf.add(tf.mul(sent, 1 - damping), tf.mul(last.messages, damping))
        : sent;
      return { heard: sparseProduct(arcs.inbox, messages), messages };
    });
  }
  return passed;
}

export function cavitiesOf(arcs: Arcs, potentials: tf.Tensor2D, { heard, messages }: Passed): tf.Tensor2D {
  const beliefs = tf.add<tf.Tensor2D>(potentials, heard);
  return tf.sub(sparseProduct(arcs.senders, beliefs), sparseProduct(arcs.reverse, messages));
}

/**
 * log P(given label | class), up to a constant, for these nodes. Added to potentials, it clamps them:
 * hard if the label is trusted or `noise`, the chance of a wrong label, is 0.
 */
export function evidence(
  { classes, given, trusted }: Labels,
  nodes: Iterable<number>,
  noise = 0,
): tf.Tensor2D {
  const wrong = Math.max(IMPOSSIBLE, Math.log(noise / (classes - 1) / (1 - noise)));
  const values = new Float32Array(given.length * classes);
  for (const node of nodes) {
    values.fill(trusted[node] ? IMPOSSIBLE : wrong, node * classes, (node + 1) * classes);
    values[node * classes + given[node]] = 0;
  }
  return tf.tensor2d(values, [given.length, classes]);
}
