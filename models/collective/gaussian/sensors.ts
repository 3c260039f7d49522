import { formula } from '../../../compute/device/formula.js';
import { type Dense, denseMatrix, type Vector } from '../../../compute/kernels.js';
import type { Blocked } from './blocks.js';
import { type KalmanStep, type Smoother, TRACE_OF_NOISE } from './smoother.js';

const PRESENT = formula(({ max }, mean) => ({ out: [max(mean, 0)] }));
/** Each sensor's innovation, and the variance of that. */
const INNOVATIONS = formula(({ add, sub, mul, max, missing, select }, reading, mean, seen, spread, vague) => {
  const innovation = select(missing(reading), 0, sub(reading, mean));
  // A sensor that reads what its zones seem too empty for is taken as no more exact than a Poisson count.
  const slack = add(max(0, innovation), 1e-3);
  const factor = select(missing(reading), vague, 1 + TRACE_OF_NOISE);
  return { out: [innovation, mul(add(add(spread, seen), slack), factor)] };
});
/** How far the inverse magnifies the rounding of what went into it. */
const MAGNIFIED = formula(({ add, mul }, seen, spread, inverse) => ({
  max: [mul(add(seen, spread), inverse)],
}));

/**
 * Returns the Kalman update for sensors that each see several zones. Given counts z, the sensors read Eᵀz, with
 * the covariance of a lottery, diag(Eᵀm) − Eᵀ·diag(m)·E. All blocks share one matrix of innovations.
 */
export function sensorUpdate(
  smoother: Smoother,
  emission: Float64Array,
): (step: KalmanStep, readings: Vector) => void {
  const { algebra, scratch, queue } = smoother;
  const { workspace, blocks, layout } = algebra;
  const sensors = emission.length / blocks.blockOf.length;
  const { size } = layout;
  const blockOf = (matrix: Blocked, b: number): Dense => ({
    rows: size,
    columns: size,
    values: matrix.subarray(b * size * size, (b + 1) * size * size),
  });
  const working = (rows: number): Dense => ({
    rows,
    columns: sensors,
    values: algebra.vector(rows * sensors),
  });
  const whole = denseMatrix(workspace, blocks.blockOf.length, sensors, emission);
  const parts = blocks.members.map(() => denseMatrix(workspace, size, sensors));
  const transposed = blocks.members.map(() => denseMatrix(workspace, sensors, size));
  const [weighted, spread, root] = [size, sensors, sensors].map(working);
  const [innovation, seen, variances, solved] = [0, 0, 0, 0].map(() => algebra.vector(sensors));
  const [present, before, magnified] = [algebra.vector(), algebra.vector(), algebra.vector(1)];
  const diagonal = workspace.indices(Array.from({ length: sensors }, (_, s) => s * (sensors + 1)));
  const clear = (matrix: Dense): Dense => (workspace.fill(matrix.values, 0), matrix);

  blocks.members.forEach((zones, b) =>
    zones.forEach((zone, k) => {
      for (let s = 0; s < sensors; s++) {
        parts[b].values[k * sensors + s] = transposed[b].values[s * size + k] = emission[zone * sensors + s];
      }
    }),
  );

  return (step, readings) => {
    const { mean, covariance } = step.predicted;
    workspace.map(PRESENT, [mean], [present]);
    workspace.copy(covariance, scratch[0]);
    algebra.addDiagonal(scratch[0], -1, present, -Infinity);
    clear(spread);
    parts.forEach((part, b) => {
      workspace.addProduct(blockOf(scratch[0], b), part, clear(weighted), 1);
      workspace.addTransposedProduct(part, weighted, spread, 1);
    });
    workspace.denseTransposed(whole, mean, innovation);
    workspace.denseTransposed(whole, present, seen);
    workspace.gather(spread.values, diagonal, variances);
    workspace.map(
      INNOVATIONS,
      [readings, innovation, seen, variances, smoother.vague],
      [innovation, variances],
    );
    workspace.scatter(variances, diagonal, spread.values);
    workspace.cholesky(spread, root);
    workspace.addTransposedProduct(root, root, clear(spread), 1);

    parts.forEach((part, b) => {
      workspace.addProduct(part, spread, clear(weighted), 1);
      workspace.addProduct(weighted, transposed[b], clear(blockOf(step.precision, b)), 1);
    });
    workspace.dense(spread, innovation, solved);
    workspace.dense(whole, solved, step.surprise);
    smoother.updateMean(step);
    const filtered = step.filtered.covariance;
    algebra.product(covariance, step.precision, scratch[0]);
    algebra.product(scratch[0], covariance, filtered, { form: 'symmetric' });
    workspace.addScaled(covariance, -1, filtered, filtered);
    // Adds nothing, but lifts a variance that rounding left negative.
    algebra.addDiagonal(filtered, 0, mean);

    if (!queue.onDevice) return;
    workspace.gather(spread.values, diagonal, solved);
    workspace.map(MAGNIFIED, [seen, variances, solved], [magnified]);
    queue.check(magnified, 1);
    queue.check(algebra.diagonal(covariance, before), algebra.diagonal(filtered));
  };
}
