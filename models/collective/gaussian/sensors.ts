import { type Dense, denseMatrix } from '../../../compute/kernels.js';
import type { Blocked } from './blocks.js';
import type { KalmanStep, Smoother } from './smoother.js';

/**
 * Returns the Kalman update for sensors that each see several zones. Given counts z, the sensors read Eᵀz, with
 * the covariance of a lottery, diag(Eᵀm) − Eᵀ·diag(m)·E. All blocks share one matrix of innovations.
 */
export function sensorUpdate(
  smoother: Smoother,
  emission: Float64Array,
): (step: KalmanStep, readings: Float64Array) => void {
  const { algebra, scratch } = smoother;
  const { workspace, blocks, layout } = algebra;
  const sensors = emission.length / blocks.blockOf.length;
  const { size } = layout;
  const blockOf = (matrix: Blocked, b: number): Dense => ({
    rows: size,
    columns: size,
    values: matrix.subarray(b * size * size, (b + 1) * size * size),
  });
  const wide = (): Dense[] => blocks.members.map(() => denseMatrix(workspace, size, sensors));
  const [parts, weighted] = [wide(), wide()];
  const transposed = blocks.members.map(() => denseMatrix(workspace, sensors, size));
  const [spread, root] = [denseMatrix(workspace, sensors, sensors), denseMatrix(workspace, sensors, sensors)];
  const [innovation, local] = [workspace.vector(sensors), workspace.vector(size)];
  const clear = (matrix: Dense): Dense => (matrix.values.fill(0), matrix);

  blocks.members.forEach((zones, b) =>
    zones.forEach((zone, k) => {
      for (let s = 0; s < sensors; s++) {
        parts[b].values[k * sensors + s] = transposed[b].values[s * size + k] = emission[zone * sensors + s];
      }
    }),
  );

  return (step, readings) => {
    const { mean, covariance } = step.predicted;
    clear(spread);
    innovation.set(readings);
    scratch[0].set(covariance);
    algebra.addDiagonal(
      scratch[0],
      -1,
      mean.map((count) => Math.max(count, 0)),
      -Infinity,
    );
    blocks.members.forEach((zones, b) => {
      workspace.addProduct(blockOf(scratch[0], b), parts[b], clear(weighted[b]), 1);
      zones.forEach((zone) => {
        for (let s = 0; s < sensors; s++) {
          const chance = emission[zone * sensors + s];
          innovation[s] -= chance * mean[zone];
          spread.values[s * sensors + s] += chance * Math.max(mean[zone], 0);
        }
      });
      workspace.addTransposedProduct(parts[b], weighted[b], spread, 1);
    });
    readings.forEach((reading, s) => {
      // A sensor that reads what its zones seem too empty for is taken as no more exact than a Poisson count.
      const slack = Math.max(0, innovation[s] || 0) + 1e-3;
      spread.values[s * sensors + s] =
        (spread.values[s * sensors + s] + slack) * (Number.isNaN(reading) ? 1e16 : 1 + 1e-7);
      innovation[s] ||= 0;
    });
    workspace.cholesky(spread, root);
    workspace.addTransposedProduct(root, root, clear(spread), 1);

    blocks.members.forEach((zones, b) => {
      workspace.addProduct(parts[b], spread, clear(weighted[b]), 1);
      workspace.addProduct(weighted[b], transposed[b], clear(blockOf(step.precision, b)), 1);
      workspace.dense(weighted[b], innovation, local);
      zones.forEach((zone, k) => (step.surprise[zone] = local[k]));
    });
    smoother.updateMean(step);
    const filtered = step.filtered.covariance;
    algebra.product(covariance, step.precision, scratch[0]);
    algebra.product(scratch[0], covariance, filtered, { form: 'symmetric' });
    workspace.addScaled(covariance, -1, filtered, filtered);
    // Adds nothing, but lifts a variance that rounding left negative.
    algebra.addDiagonal(filtered, 0, mean);
  };
}
