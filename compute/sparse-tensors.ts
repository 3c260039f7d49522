import * as tf from '@tensorflow/tfjs-core';
import { type Dropped, maskedEntries } from './dropout.js';
import { hasFused } from './fused-kernel.js';
import { type Sparse, transposed } from './sparse.js';
import { deviceProduct } from './training/product.js';

/** Our backend's kernel, which reads the matrix from the host. It takes the tensor `x`, and is its own gradient. */
export const SPARSE_PRODUCT = 'TallyflowSparseProduct';

export interface SparseProductAttrs {
  readonly matrix: Sparse;
}

const transposes = new WeakMap<Sparse, Sparse>();

function transposeOf(matrix: Sparse): Sparse {
  const found = transposes.get(matrix) ?? transposed(matrix);
  transposes.set(matrix, found);
  return found;
}

/** M·X, with a gradient for X. It also gathers and scatters rows: see `selection`. */
export function sparseProduct(factor: Sparse | Dropped, dense: tf.Tensor2D): tf.Tensor2D {
  const { matrix, mask } = 'mask' in factor ? factor : { matrix: factor, mask: undefined };
  const [rows] = dense.shape;
  if (dense.rank !== 2 || dense.dtype !== 'float32' || rows !== matrix.columns)
    throw new RangeError(
      `A sparse ${matrix.rows}×${matrix.columns} matrix cannot multiply ${dense.dtype} of ${dense.shape.join('×')}.`,
    );
  if (!hasFused(SPARSE_PRODUCT)) return deviceProduct({ matrix, mask }, dense);
  const attrs: SparseProductAttrs = { matrix: mask ? maskedEntries(matrix, mask) : matrix };
  return tf.engine().runKernel(SPARSE_PRODUCT, { x: dense }, attrs as unknown as tf.NamedAttrMap);
}

export const sparseProductGradient: tf.GradConfig = {
  kernelName: SPARSE_PRODUCT,
  gradFunc: (dy, _, attrs) => ({
    x: () => sparseProduct(transposeOf((attrs as unknown as SparseProductAttrs).matrix), dy as tf.Tensor2D),
  }),
};
