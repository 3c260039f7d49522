import { type Sparse, sparseOf } from '../../../compute/sparse.js';
import type { SavedRows } from './feature-rows.js';

/** How features as given become features for a model. A model is served with the scaling that it was trained on. */
export interface Scaling {
  /** By feature: what it is divided by. */
  readonly scales: Float32Array;
  /** The centre of each feature that is a measurement. */
  readonly centres: ReadonlyMap<number, number>;
}

/** Medians are taken over at most about this many nodes. */
const SAMPLE = 2000;
/** A sparse feature is left as it is unless it is this many times larger or smaller than the others. */
const TOLERATED = 10;
const CLIP = 4;

const quantile = (sorted: ArrayLike<number>, share: number): number =>
  sorted[Math.round(share * (sorted.length - 1))];

/**
 * A feature that at least half of the nodes have, with differing values, is a measurement. It is centred on its
 * median and divided by its spread, which outliers do not move. The rest, such as words, stay sparse.
 */
export function scalingOf(rows: SavedRows, nodes: ArrayLike<number>, features: number): Scaling {
  const { starts, lengths, columns, values } = rows;
  const [counts, squares, last] = [0, 0, 0].map(() => new Float64Array(features));
  const varies = new Uint8Array(features);
  const described = Array.from(nodes).filter((node) => lengths[node] >= 0);
  for (const node of described) {
    for (let k = starts[node]; k < starts[node] + lengths[node]; k++) {
      const [column, value] = [columns[k], values[k]];
      if (Number.isNaN(value)) {
        varies[column] = 1;
        continue;
      }
      if (counts[column]++ > 0 && value !== last[column]) varies[column] = 1;
      squares[column] += (last[column] = value) ** 2;
    }
  }

  const sample = described.filter((_, k) => k % Math.ceil(described.length / SAMPLE) === 0);
  const measured = new Map<number, Float32Array>();
  counts.forEach((count, column) => {
    if (varies[column] && 2 * count >= described.length)
      measured.set(column, new Float32Array(sample.length));
  });
  sample.forEach((node, i) => {
    for (let k = starts[node]; k < starts[node] + lengths[node]; k++)
      measured.get(columns[k])?.fill(values[k], i, i + 1);
  });

  const sizes = squares.map((sum, column) => Math.sqrt(sum / counts[column]) || 0);
  const usual = measured.size > 0 ? 1 : (quantile(sizes.filter(Boolean).sort(), 0.5) ?? 1);
  const scales = Float32Array.from(sizes, (size) =>
    size > 0 && Math.max(size / usual, usual / size) > TOLERATED ? size : usual,
  );
  const centres = new Map<number, number>();
  for (const [column, all] of measured) {
    const known = all.filter((value) => !Number.isNaN(value)).sort();
    const centre = quantile(known, 0.5) ?? 0;
    const deviation = known.reduce((sum, value) => sum + Math.abs(value - centre), 0) / known.length;
    centres.set(column, centre);
    scales[column] = (quantile(known, 0.75) - quantile(known, 0.25)) / 1.35 || deviation || sizes[column];
  }
  return { scales, centres };
}

/**
 * Feature f is the column f + 1, and features newer than the scaling are left out. Beside measurements, column 0
 * is constant, so that a method which scales each row to unit length still sees how large they are.
 */
export function scaledRows(rows: SavedRows, nodes: ArrayLike<number>, { scales, centres }: Scaling): Sparse {
  const { starts, lengths, columns, values } = rows;
  const [row, column, value]: number[][] = [[], [], []];
  const seenIn = new Int32Array(centres.size && scales.length).fill(-1);
  const put = (i: number, feature: number, given: number): void => {
    const centre = centres.get(feature);
    const scaled =
      centre === undefined
        ? Math.max(-1e6, Math.min(1e6, given / scales[feature]))
        : Math.max(-CLIP, Math.min(CLIP, Math.asinh((given - centre) / scales[feature])));
    // An unknown value comes out as NaN, and so stands at the centre.
    if (scaled) [row[row.length], column[column.length], value[value.length]] = [i, feature + 1, scaled];
  };
  for (let i = 0; i < nodes.length; i++) {
    const node = nodes[i];
    for (let k = starts[node]; k < starts[node] + lengths[node]; k++) {
      if (columns[k] >= scales.length) continue;
      put(i, columns[k], values[k]);
      if (centres.size > 0) seenIn[columns[k]] = i;
    }
    if (centres.size === 0 || lengths[node] < 0) continue;
    for (const feature of centres.keys()) if (seenIn[feature] !== i) put(i, feature, 0);
    [row[row.length], column[column.length], value[value.length]] = [i, 0, 1];
  }
  return sparseOf(nodes.length, scales.length + 1, row, column, value);
}
