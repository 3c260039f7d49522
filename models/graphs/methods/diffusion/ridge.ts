import type { Random } from '../../../random.js';
import type { Channel } from './design.js';

const PROBES = 8;
/** For one row's length, to about a tenth. */
const ROW_PROBES = 64;
const MAX_ITERATIONS = 50;
/** Of the residual, relative to its start. Classes stop changing long before the weights do. */
const TOLERANCE = 0.02;

/** The channels side by side, each scaled to its share of a mean squared row length of 1. */
export interface Design {
  readonly scales: readonly number[];
  forward(weights: Float32Array, width: number): Float32Array;
  backward(scores: Float32Array, width: number): Float32Array;
}

export function designOf(
  channels: readonly Channel[],
  size: number,
  columns: number,
  random: Random,
): Design {
  // Hutchinson's estimate: for random signs r, the mean of |Z·r|² is the sum of Z's squares.
  const signs = new Float32Array(columns * PROBES).map(() => (random.uniform() < 0.5 ? -1 : 1));
  const scales = channels.map((channel) => {
    const squares = channel.forward(signs, PROBES).reduce((sum, value) => sum + value * value, 0);
    return squares > 0 ? Math.sqrt((channel.share * size * PROBES) / squares) : 0;
  });
  return {
    scales,
    forward(weights, width) {
      const [out, block] = [new Float32Array(size * width), columns * width];
      channels.forEach((channel, c) => {
        const [part, scale] = [
          channel.forward(weights.subarray(c * block, (c + 1) * block), width),
          scales[c],
        ];
        for (let k = 0; k < out.length; k++) out[k] += scale * part[k];
      });
      return out;
    },
    backward(scores, width) {
      const out = new Float32Array(channels.length * columns * width);
      channels.forEach((channel, c) => {
        const [part, scale, first] = [channel.backward(scores, width), scales[c], c * columns * width];
        for (let k = 0; k < part.length; k++) out[first + k] = scale * part[k];
      });
      return out;
    },
  };
}

/** The length of each row of Z, by the same estimate. */
export function rowLengths(design: Design, size: number, columns: number, random: Random): Float32Array {
  const signs = new Float32Array(design.scales.length * columns * PROBES);
  const squares = new Float32Array(size);
  for (let done = 0; done < ROW_PROBES; done += PROBES) {
    for (let k = 0; k < signs.length; k++) signs[k] = random.uniform() < 0.5 ? -1 : 1;
    const probed = design.forward(signs, PROBES);
    for (let node = 0, k = 0; node < size; node++)
      for (let j = 0; j < PROBES; j++) squares[node] += probed[k++] ** 2;
  }
  return squares.map((sum) => Math.sqrt(sum / ROW_PROBES));
}

/** Several regressions at once, one a column. */
export interface Regression {
  readonly width: number;
  /** A row a node, as is `counts`. */
  readonly targets: Float32Array;
  /** How much each target counts; without it, 1. */
  readonly counts?: Float32Array;
  readonly ridge: number;
}

export interface Solution {
  readonly weights: Float32Array;
  /** Z·weights */
  readonly scores: Float32Array;
}

/** Minimises Σ count·(Z·w − target)² + ridge·|w|² by conjugate gradients. Each iteration passes over Z twice. */
export function solveRidge(design: Design, regression: Regression, tolerance = TOLERANCE): Solution {
  const { width, targets, counts, ridge } = regression;
  const counted = (values: Float32Array): Float32Array => {
    if (!counts) return values;
    const out = new Float32Array(values.length);
    for (let k = 0; k < out.length; k++) out[k] = counts[k] * values[k];
    return out;
  };
  const dots = (a: Float32Array, b: Float32Array): Float64Array => {
    const sums = new Float64Array(width);
    for (let k = 0; k < a.length;) for (let j = 0; j < width; j++, k++) sums[j] += a[k] * b[k];
    return sums;
  };
  const addScaled = (a: Float32Array, factors: Float64Array, b: Float32Array, out = a): void => {
    for (let k = 0; k < a.length;) for (let j = 0; j < width; j++, k++) out[k] = a[k] + factors[j] * b[k];
  };

  const residual = design.backward(counted(targets), width);
  const direction = residual.slice();
  const [weights, scores] = [new Float32Array(residual.length), new Float32Array(targets.length)];
  const ridges = new Float64Array(width).fill(ridge);
  let squares = dots(residual, residual);
  const goals = squares.map((start) => start * tolerance ** 2);
  // A column that is done stands still, so that no regression's result depends on the others.
  const open = (j: number): boolean => squares[j] > goals[j];
  for (let k = 0; k < MAX_ITERATIONS && squares.some((_, j) => open(j)); k++) {
    const moved = design.forward(direction, width);
    const curved = design.backward(counted(moved), width);
    addScaled(curved, ridges, direction);
    const strides = dots(direction, curved).map((bend, j) => (open(j) && bend > 0 ? squares[j] / bend : 0));
    const back = strides.map((stride) => -stride);
    addScaled(weights, strides, direction);
    addScaled(scores, strides, moved);
    addScaled(residual, back, curved);
    const next = dots(residual, residual);
    const kept = next.map((square, j) => (open(j) ? square / squares[j] : 0));
    addScaled(residual, kept, direction, direction);
    squares = next;
  }
  return { weights, scores };
}
