import { sparseOf } from '../../../compute/sparse.js';
import { sparseProduct, tf } from '../../../compute/tensors.js';
import type { LabelledExample } from './labelled.js';
import {
  frozen,
  logFactorBeliefs,
  type Matrix,
  matrixOf,
  normalised,
  unroll,
  type Unrolling,
} from './unrolled.js';
import { FINDING_FLOOR, type Groups, logFindings, type Wiring } from './wiring.js';

/** Some examples, by state. */
export interface Batch {
  readonly states: Groups;
  readonly evidence: Matrix;
  /** 1 at each label. */
  readonly truth: Matrix;
  /** In all states of a labelled variable, 1 / the number of the example's labels. */
  readonly shares: Matrix;
}

/** Lets an example without positives have an F of 1. */
const F_SMOOTHING = 0.01;

export function batchOf(wiring: Wiring, examples: readonly LabelledExample[]): Batch {
  const { starts, spread } = wiring.states;
  const [truth, shares] = [0, 1].map(() => examples.map(() => new Float32Array(spread.rows)));
  for (const [k, { labels }] of examples.entries()) {
    for (const [v, state] of labels) {
      truth[k][starts[v] + state] = 1;
      shares[k].fill(1 / labels.size, starts[v], starts[v + 1]);
    }
  }
  const evidence = matrixOf(examples.map(({ findings }) => logFindings(wiring, findings)));
  return { states: wiring.states, evidence, truth: matrixOf(truth), shares: matrixOf(shares) };
}

/** b^(1/t), normalised. */
export function softargmax(logBeliefs: Matrix, states: Groups, temperature: number): Matrix {
  return tf.exp(normalised(tf.mul(logBeliefs, 1 / temperature), states));
}

const meanOverExamples = (terms: Matrix): tf.Scalar => tf.div(tf.sum(terms), terms.shape[1]);

/** Half the sum over states, so that for two states it is the usual (p − y)². */
export function squaredError(answers: Matrix, { truth, shares }: Batch): tf.Scalar {
  const errors = tf.sub(answers, truth);
  return meanOverExamples(tf.mul(tf.mul(errors, errors), tf.mul(shares, 0.5)));
}

/** The weight on wrong states. */
export function absoluteError(answers: Matrix, { truth, shares }: Batch): tf.Scalar {
  return meanOverExamples(tf.mul(answers, tf.mul(tf.sub(1, truth), shares)));
}

/** 1 − F in each example, for variables of two states, of which the second is the positive. */
export function fLoss(answers: Matrix, { states, truth, shares }: Batch): tf.Scalar {
  const { starts, spread } = states;
  const positives = starts.subarray(1).map((end) => end - 1);
  const adder = sparseOf(1, spread.rows, new Int32Array(positives.length), positives);
  const count = (x: Matrix): Matrix => tf.add(sparseProduct(adder, x), F_SMOOTHING);
  const said = tf.mul(answers, tf.step(shares));
  return meanOverExamples(
    tf.sub(1, tf.div(count(tf.mul(tf.mul(answers, truth), 2)), count(tf.add(said, truth)))),
  );
}

/**
 * Its gradient is that of −ln P(labels | findings) as BP approximates it: the factors' beliefs without the labels,
 * less those with them. Its value means nothing.
 */
export function likelihoodSurrogate(unrolling: Unrolling, sweeps: number, batch: Batch): tf.Scalar {
  const tables = frozen(unrolling.tables);
  const beliefs = (evidence: Matrix): Matrix => {
    const run = { ...unrolling, tables, evidence };
    return tf.exp(logFactorBeliefs(run, unroll(run, sweeps)[sweeps - 1]));
  };
  const ruledOut = tf.mul(tf.sub(tf.step(batch.shares), batch.truth), FINDING_FLOOR);
  const excess = tf.sub(beliefs(batch.evidence), beliefs(tf.add(batch.evidence, ruledOut)));
  return meanOverExamples(tf.mul(unrolling.tables, excess));
}
