// Parallel sweeps of weighted belief propagation, in logarithms, as operations that TensorFlow.js can differentiate.
import { sparseProduct, tf } from '../../../compute/tensors.js';
import type { Groups, Wiring } from './wiring.js';

/** It has a column for each example, or one column for them all. */
export type Matrix = tf.Tensor2D;

/** BPNN's changes to one sweep. Both take and give logarithms. */
export interface Hooks {
  /** On the normalised messages from variables, by slot. */
  incoming(messages: Matrix): Matrix;
  /** On their sums over each edge's other variables, by context. */
  joined(sums: Matrix): Matrix;
}

export interface Unrolling {
  readonly wiring: Wiring;
  /** βφ, by cell. */
  readonly tables: Matrix;
  /** γu, by state. It has all the columns. */
  readonly evidence: Matrix;
  /** By slot. */
  readonly alpha?: Matrix;
  /** By state. */
  readonly kappa?: Matrix;
  /** The share of the old logarithm that a sweep keeps. */
  readonly keepOld?: number;
  readonly hooks?: readonly Hooks[];
}

export function matrixOf(columns: readonly ArrayLike<number>[]): Matrix {
  const [rows, width] = [columns[0].length, columns.length];
  const values = new Float32Array(rows * width);
  for (const [c, column] of columns.entries())
    for (let r = 0; r < rows; r++) values[r * width + c] = column[r];
  return tf.tensor2d(values, [rows, width]);
}

/** The same numbers, through which no gradient passes. */
export function frozen(x: Matrix): Matrix {
  return tf.tensor2d(x.dataSync(), x.shape);
}

/** Less each group's largest. That is a constant to the gradient, so what follows must not depend on the shift. */
function lowered(x: Matrix, { starts }: Groups): Matrix {
  const [values, width] = [x.dataSync<'float32'>(), x.shape[1]];
  const low = new Float32Array(values.length);
  for (let g = 0; g + 1 < starts.length; g++) {
    const end = starts[g + 1] * width;
    for (let from = starts[g] * width, last = from + width; from < last; from++) {
      let peak = values[from];
      for (let at = from + width; at < end; at += width) peak = Math.max(peak, values[at]);
      for (let at = from; at < end; at += width) low[at] = values[at] - peak;
    }
  }
  return tf.customGrad(() => ({ value: tf.tensor2d(low, x.shape), gradFunc: (dy: Matrix) => dy }))(x);
}

/** Log-softmax within each group. */
export function normalised(x: Matrix, groups: Groups): Matrix {
  const low = lowered(x, groups);
  return tf.sub(low, sparseProduct(groups.spread, tf.log(sparseProduct(groups.sum, tf.exp(low)))));
}

/** B = κ(γu + Σ m). */
function totals({ wiring, evidence, kappa }: Unrolling, messages: Matrix): Matrix {
  const sums = tf.add<Matrix>(evidence, sparseProduct(wiring.slotsToState, messages));
  return kappa ? tf.mul(sums, kappa) : sums;
}

/** n = B − αm. Every logarithm is finite, so subtracting is safe. */
function toFactors(unrolling: Unrolling, messages: Matrix): Matrix {
  const { wiring, alpha } = unrolling;
  const spread = sparseProduct(wiring.stateToSlot, totals(unrolling, messages));
  return tf.sub(spread, alpha ? tf.mul(messages, alpha) : messages);
}

/** The messages from factors after each sweep, from a uniform start. Each one's first entry is 0. */
export function unroll(unrolling: Unrolling, sweeps: number): Matrix[] {
  const { wiring, tables, evidence, keepOld = 0, hooks } = unrolling;
  const weights = sparseProduct(wiring.cellToTerm, tf.exp(tables));
  let messages = tf.zeros<tf.Rank.R2>([wiring.stateToSlot.rows, evidence.shape[1]]);
  return Array.from({ length: sweeps }, (_, sweep) => {
    const [hook, raw] = [hooks?.[sweep], toFactors(unrolling, messages)];
    const incoming = hook ? hook.incoming(normalised(raw, wiring.slots)) : lowered(raw, wiring.slots);
    const sums = sparseProduct(wiring.slotsToContext, incoming);
    const chances = sparseProduct(wiring.contextToTerm, tf.exp(hook ? hook.joined(sums) : sums));
    const logs = tf.log(sparseProduct(wiring.termsToSlot, tf.mul<Matrix>(chances, weights)));
    // Without this, rounding in the gradient of a message's constant part would grow by the degree in each sweep.
    const fresh = sparseProduct(wiring.rebase, logs);
    messages = keepOld ? tf.add(tf.mul(messages, keepOld), tf.mul(fresh, 1 - keepOld)) : fresh;
    return messages;
  });
}

/** By state. */
export function logBeliefs(unrolling: Unrolling, messages: Matrix): Matrix {
  return normalised(totals(unrolling, messages), unrolling.wiring.states);
}

/** By cell. */
export function logFactorBeliefs(unrolling: Unrolling, messages: Matrix): Matrix {
  const { wiring, tables } = unrolling;
  const incoming = lowered(toFactors(unrolling, messages), wiring.slots);
  return normalised(tf.add(sparseProduct(wiring.slotsToCell, incoming), tables), wiring.cells);
}

/** All that these hold adds up to the Bethe estimate of ln Z. The first two are by cell, and the last by state. */
export function betheTerms(unrolling: Unrolling, messages: Matrix): [Matrix, Matrix, Matrix] {
  const { wiring, tables, evidence } = unrolling;
  const [logCells, logStates] = [logFactorBeliefs(unrolling, messages), logBeliefs(unrolling, messages)];
  const cells = tf.exp(logCells);
  const { starts, rows } = wiring.slotsToState;
  const surplus = matrixOf([Array.from({ length: rows }, (_, s) => starts[s + 1] - starts[s] - 1)]);
  return [
    tf.mul(cells, tables),
    tf.mul(cells, tf.mul(logCells, -1)),
    tf.mul(tf.exp(logStates), tf.add(tf.mul(logStates, surplus), evidence)),
  ];
}

/** One row. */
export function betheLogZ(unrolling: Unrolling, messages: Matrix): Matrix {
  const sums = betheTerms(unrolling, messages).map((terms) => tf.sum<Matrix>(terms, 0, true));
  return sums.reduce((a, b) => tf.add(a, b));
}
