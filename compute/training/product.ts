// The sparse product on any backend but ours. Nothing is read back, and dropout leaves the uploaded matrix as it is.
import * as tf from '@tensorflow/tfjs-core';
import { type Mask, masked } from '../dropout.js';
import { hasFused } from '../fused-kernel.js';
import { entryRows, type Sparse, sparseOf } from '../sparse.js';
import { resident } from './resident.js';

/**
 * The kernel takes `x`, and a matrix by rows as `starts`, `indices` and `values`. With a `Mask` as its attributes,
 * it drops entries by their `places`.
 */
export const ROW_PRODUCT = 'TallyflowRowProduct';

interface Factor {
  readonly matrix: Sparse;
  readonly mask?: Mask;
  /** Whether it is the transpose that multiplies. */
  readonly turned?: boolean;
}

const whole = (values: Int32Array): tf.Tensor1D => tf.tensor1d(values, 'int32');

/** `places` are those in the matrix itself, so that its transpose drops the same entries. */
function byRows(matrix: Sparse, turned?: boolean): tf.NamedTensorMap {
  const { rows, columns, indices, values } = matrix;
  const inOrder = indices.map((_, k) => k);
  const { starts, indices: places } = turned
    ? sparseOf(columns, rows, indices, inOrder)
    : { starts: matrix.starts, indices: inOrder };
  const across = turned ? entryRows(matrix) : indices;
  return {
    starts: whole(starts),
    indices: whole(places.map((k) => across[k])),
    values: tf.tensor1d(values.map((_, k) => values[places[k]])),
    places: whole(places),
  };
}

function fused({ matrix, mask, turned }: Factor, x: tf.Tensor2D): tf.Tensor2D {
  const tensors = resident(matrix, turned ? 'columns' : 'rows', () => byRows(matrix, turned));
  return tf.engine().runKernel(ROW_PRODUCT, { x, ...tensors }, { ...mask });
}

/** It holds a row of X for each entry at once. */
function plain({ matrix, mask, turned }: Factor, x: tf.Tensor2D, shape: number[]): tf.Tensor2D {
  const { rows, columns, values } = resident(matrix, 'entries', () => ({
    rows: whole(entryRows(matrix)),
    columns: whole(matrix.indices),
    values: tf.tensor2d(matrix.values, [matrix.values.length, 1]),
  }));
  const [from, to] = turned ? [rows, columns] : [columns, rows];
  const terms = tf.mul(tf.gather(x, from), mask ? masked(values, mask) : values);
  return tf.scatterND<tf.Rank.R2>(tf.reshape(to, [-1, 1]), terms, shape as [number, number]);
}

export function deviceProduct(factor: Factor, x: tf.Tensor2D): tf.Tensor2D {
  const { matrix, turned } = factor;
  const shape: [number, number] = [turned ? matrix.columns : matrix.rows, x.shape[1]];
  const multiply = hasFused(ROW_PRODUCT) ? fused : plain;
  return tf.customGrad(() => ({
    // A device cannot bind an empty buffer.
    value: matrix.values.length * x.size === 0 ? tf.zeros<tf.Rank.R2>(shape) : multiply(factor, x, shape),
    gradFunc: (dy: tf.Tensor2D) => deviceProduct({ ...factor, turned: !turned }, dy),
  }))(x);
}
