import { adam } from '../../../compute/adam.js';
import { selection } from '../../../compute/sparse.js';
import { borrowBackend, gradientsOf, readyTensors, sparseProduct, tf } from '../../../compute/tensors.js';
import { InputError } from '../../../records/errors.js';
import { byLeastSquares, type Errors } from './least-squares.js';
import { type Matrix, matrixOf } from './unrolled.js';

/** Steps of Adam. */
export interface Descent {
  readonly steps: number;
  readonly rate: number;
  /** All the weights are in one column. */
  loss(weights: Matrix): tf.Scalar;
}

export type Stage = Descent | { readonly steps: number; readonly errors: Errors };

/** Runs on the CPU's backend, and frees every tensor that it made. */
export async function withTensors<Result>(work: () => Result): Promise<Result> {
  await readyTensors();
  const giveBack = borrowBackend();
  try {
    let result!: Result;
    tf.tidy(() => void (result = work()));
    return result;
  } finally {
    giveBack();
  }
}

/** The given rows, as a matrix. */
export function pick(weights: Matrix, rows: ArrayLike<number>): Matrix {
  return sparseProduct(selection(rows, weights.shape[0]), weights);
}

function* byAdam({ loss, rate }: Descent, start: Float64Array): Generator<Float64Array> {
  const weights = tf.variable(matrixOf([start]));
  const optimiser = adam(weights, { rate });
  try {
    for (;;) {
      tf.tidy(() => optimiser.step(gradientsOf(() => loss(weights), [weights]).grads[weights.name]));
      const point = Float64Array.from(weights.dataSync());
      if (!point.every(Number.isFinite))
        throw new InputError('training diverged: its numbers are no longer finite. Try a lower rate');
      yield point;
    }
  } finally {
    optimiser.dispose();
    weights.dispose();
  }
}

/**
 * Takes the stages in turn, inside `withTensors`. It gives the last weights or, with `validate`, those that
 * scored lowest, of which the start is one.
 */
export function train(
  start: ArrayLike<number>,
  stages: readonly Stage[],
  validate?: (weights: Float64Array) => number,
): Float64Array {
  let point: Float64Array = Float64Array.from(start);
  let best = { point, score: Infinity };
  const consider = (): void => {
    const score = validate ? tf.tidy(() => validate(point)) : -Infinity;
    if (score <= best.score) best = { point, score };
  };
  consider();
  for (const stage of stages.filter(({ steps }) => steps > 0)) {
    let step = 0;
    for (point of 'errors' in stage ? byLeastSquares(stage.errors, point) : byAdam(stage, point)) {
      consider();
      if (++step === stage.steps) break;
    }
  }
  return best.point;
}
