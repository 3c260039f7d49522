import * as tf from '@tensorflow/tfjs-core';
import { runFused } from './fused-kernel.js';
import { multiplySparse } from './sparse-product.js';
import { type Sparse, transposed } from './sparse.js';

/** The kernel takes the tensor `x`. Its gradient is the same kernel, so a backend needs only the one. */
export const SPARSE_PRODUCT = 'TallyflowSparseProduct';

export interface SparseProductAttrs {
  /** The same object in each epoch unless its values differ, so a device may keep its copy by identity. */
  readonly matrix: Sparse;
}

const transposes = new WeakMap<Sparse, Sparse>();

function transposeOf(matrix: Sparse): Sparse {
  const found = transposes.get(matrix) ?? transposed(matrix);
  transposes.set(matrix, found);
  return found;
}

/** M·X, with a gradient for X. It also gathers and scatters rows: see `selection`. */
export function sparseProduct(matrix: Sparse, dense: tf.Tensor2D): tf.Tensor2D {
  const [rows, width] = dense.shape;
  if (dense.rank !== 2 || dense.dtype !== 'float32' || rows !== matrix.columns)
    throw new RangeError(
      `A sparse ${matrix.rows}×${matrix.columns} matrix cannot multiply ${dense.dtype} of ${dense.shape.join('×')}.`,
    );
  return (
    runFused<tf.Tensor2D>(SPARSE_PRODUCT, { x: dense }, { matrix }) ??
    tf.customGrad(() => ({
      value: tf.tensor2d(multiplySparse(matrix, dense.dataSync<'float32'>(), width), [matrix.rows, width]),
      gradFunc: (dy: tf.Tensor2D) => sparseProduct(transposeOf(matrix), dy),
    }))(dense)
  );
}

export const sparseProductGradient: tf.GradConfig = {
  kernelName: SPARSE_PRODUCT,
  gradFunc: (dy, _, attrs) => ({
    x: () => sparseProduct(transposeOf((attrs as unknown as SparseProductAttrs).matrix), dy as tf.Tensor2D),
  }),
};
