import { type Dense, denseMatrix, type Vector, type Workspace } from '../../compute/kernels.js';
import { InputError } from '../../records/errors.js';
import { sum } from '../sum.js';
import type { TreeEdge } from './problem.js';

/*
 * Messages are kept as logarithms, so that a variable with thousands of neighbours does not underflow. They
 * use Math.log and Math.exp, since the kernels' own clamp, and a forbidden state must stay at exactly zero.
 */

export const sumOf = (a: Float64Array, b: Float64Array): Float64Array => a.map((value, i) => value + b[i]);

/** The distribution in proportion to exp(logs). */
export function normalised(logs: Float64Array): Float64Array {
  const top = logs.reduce((a, b) => Math.max(a, b));
  if (top === -Infinity) {
    throw new InputError('the zeros in the potentials, priors and histograms rule out every joint state');
  }
  const weights = logs.map((value) => Math.exp(value - top));
  const total = sum(weights);
  return weights.map((weight) => weight / total);
}

/** An edge's potential, in a workspace. */
export interface Channel {
  /** The paper's Eq. 22a: the log message that leaves the end `sender`, whose other factors have these logs. */
  send(sender: string, logs: Float64Array): Float64Array;
  /** The edge's marginal, given the logs of all other factors at each end. */
  table(atFrom: Float64Array, atTo: Float64Array, population: number): number[][];
}

/** `input` and `output` are scratch, as long as the largest variable. */
export function channelOf(workspace: Workspace, edge: TreeEdge, input: Vector, output: Vector): Channel {
  const [rows, columns] = [edge.potential.length, edge.potential[0].length];
  const matrix: Dense = denseMatrix(workspace, rows, columns);
  const { values } = matrix;
  edge.potential.forEach((row, i) => values.set(row, i * columns));
  const largest = workspace.largest(values) || 1;
  for (let k = 0; k < values.length; k++) values[k] /= largest;
  return {
    send(sender, logs) {
      input.set(normalised(logs));
      if (sender === edge.from) workspace.denseTransposed(matrix, input, output);
      else workspace.dense(matrix, input, output);
      return output.subarray(0, sender === edge.from ? columns : rows).map(Math.log);
    },
    table(atFrom, atTo, population) {
      const joint = normalised(
        values.map((value, k) => atFrom[Math.floor(k / columns)] + Math.log(value) + atTo[k % columns]),
      );
      return Array.from({ length: rows }, (_, i) =>
        Array.from(joint.subarray(i * columns, (i + 1) * columns), (share) => share * population),
      );
    },
  };
}
