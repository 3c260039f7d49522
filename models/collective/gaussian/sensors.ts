import { type Dense, denseMatrix } from '../../../compute/kernels.js';
import type { KalmanStep, Smoother } from './smoother.js';

/**
 * Returns the Kalman update for sensors that each see several zones. Given counts z, the sensors read Eᵀz, with
 * the covariance of a lottery, diag(Eᵀm) − Eᵀ·diag(m)·E. All blocks share one matrix of innovations.
 */
export function sensorUpdate(
  smoother: Smoother,
  emission: Float64Array,
): (step: KalmanStep, readings: Float64Array) => void {
  const { algebra } = smoother;
  const { workspace, blocks } = algebra;
  const sensors = emission.length / blocks.blockOf.length;
  const wide = (): Dense[] => blocks.members.map(({ length }) => denseMatrix(workspace, length, sensors));
  const [parts, weighted] = [wide(), wide()];
  const transposed = blocks.members.map(({ length }) => denseMatrix(workspace, sensors, length));
  const [spread, root] = [denseMatrix(workspace, sensors, sensors), denseMatrix(workspace, sensors, sensors)];
  const [innovation, local] = [workspace.vector(sensors), workspace.vector(blocks.blockOf.length)];
  const clear = (matrix: Dense): Dense => (matrix.values.fill(0), matrix);

  blocks.members.forEach((zones, b) =>
    zones.forEach((zone, k) => {
      for (let s = 0; s < sensors; s++) {
        parts[b].values[k * sensors + s] = transposed[b].values[s * zones.length + k] =
          emission[zone * sensors + s];
      }
    }),
  );

  return (step, readings) => {
    const { mean, covariance } = step.predicted;
    clear(spread);
    innovation.set(readings);
    blocks.members.forEach((zones, b) => {
      workspace.addProduct(covariance[b], parts[b], clear(weighted[b]), 1);
      zones.forEach((zone, k) => {
        for (let s = 0; s < sensors; s++) {
          const chance = emission[zone * sensors + s];
          innovation[s] -= chance * mean[zone];
          weighted[b].values[k * sensors + s] -= chance * Math.max(mean[zone], 0);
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
      workspace.addProduct(weighted[b], transposed[b], clear(step.precision[b]), 1);
      workspace.addProduct(covariance[b], step.precision[b], clear(step.residue[b]), -1);
      workspace.dense(weighted[b], innovation, local);
      zones.forEach((zone, k) => {
        step.surprise[zone] = local[k];
        step.residue[b].values[k * zones.length + k] += 1;
      });
    });
    smoother.update(step);
  };
}
