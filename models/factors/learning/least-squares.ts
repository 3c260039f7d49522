// Levenberg-Marquardt, for few weights and many examples.
import { CholeskyDecomposition, Matrix as Dense } from 'ml-matrix';
import { tf } from '../../../compute/tensors.js';
import { createRandom } from '../../random.js';
import { type Matrix, matrixOf } from './unrolled.js';

/** A column of errors for each example. The weights are one column for all, or a copy for each example. */
export type Errors = (weights: Matrix) => Matrix;

/** The gradients taken for each estimate of JᵀJ. Up to this many errors an example, it is exact. */
const PASSES = 3;
const FIRST_DAMPING = 0.1;
const TRIES = 10;

export function sumOfSquares(errors: Errors, point: ArrayLike<number>): number {
  return tf
    .tidy(() => errors(matrixOf([point])).dataSync<'float32'>())
    .reduce((sum, error) => sum + error * error, 0);
}

/**
 * JᵀJ and Jᵀr. With a copy of the weights for each example, one backward pass gives a row of J for every example.
 * A pass adds up several errors under random signs, so that their cross terms vanish on average.
 */
function normalEquations(errors: Errors, point: Float64Array, sign: () => number): [Dense, Dense] {
  const [here, shape] = tf.tidy(() => {
    const found = errors(matrixOf([point]));
    return [found.dataSync(), found.shape];
  });
  const width = shape[1];
  const slopes = (mix: tf.TypedArray): tf.Tensor =>
    tf.grad((weights) => tf.sum(tf.mul(errors(weights as Matrix), tf.tensor2d(mix, [shape[0], width]))))(
      matrixOf(Array.from({ length: width }, () => point)),
    );
  const curvature = Dense.zeros(point.length, point.length);
  for (let pass = 0; pass < PASSES; pass++) {
    const rows = tf.tidy(() =>
      slopes(here.map((_, k) => (Math.floor(k / width) % PASSES === pass ? sign() : 0))),
    );
    // In float64, as the matrix is close to singular.
    const jacobian = Dense.from1DArray(point.length, width, rows.dataSync());
    rows.dispose();
    curvature.add(jacobian.mmul(jacobian.transpose()));
  }
  return [curvature, Dense.columnVector(tf.tidy(() => tf.sum(slopes(here), 1).dataSync()))];
}

/** Yields ever lower points, and ends when it finds no lower one. */
export function* byLeastSquares(errors: Errors, start: Float64Array): Generator<Float64Array> {
  const { uniform } = createRandom(1);
  let [point, lowest, damping] = [start, sumOfSquares(errors, start), FIRST_DAMPING];
  for (;;) {
    const [curvature, slope] = normalEquations(errors, point, () => (uniform() < 0.5 ? -1 : 1));
    for (let tries = 0; ; tries++, damping *= 4) {
      if (tries === TRIES || !Number.isFinite(curvature.sum())) return;
      const factors = new CholeskyDecomposition(Dense.eye(point.length).mul(damping).add(curvature));
      if (!factors.isPositiveDefinite()) continue;
      const move = factors.solve(slope);
      const next = point.map((weight, k) => weight - move.get(k, 0));
      const value = sumOfSquares(errors, next);
      if (!(value < lowest)) continue;
      [point, lowest, damping] = [next, value, damping / 4];
      break;
    }
    yield point;
  }
}
