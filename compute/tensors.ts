import '@tensorflow/tfjs-backend-wasm';
// The core's build for Node has no gradients, and this package registers them.
import '@tensorflow/tfjs-layers';
import * as tf from '@tensorflow/tfjs-core';
import { multiplySparse } from './sparse-product.js';
import { type Sparse, transposed } from './sparse.js';

export { tf };

/** Must have resolved before any tensor is made. */
export async function readyTensors(): Promise<void> {
  if (!(await tf.setBackend('wasm')))
    throw new Error('TensorFlow.js could not start its WebAssembly backend');
}

/** M·X, with a gradient for X. It also gathers and scatters rows: see `selection`. */
export function sparseProduct(matrix: Sparse, dense: tf.Tensor2D): tf.Tensor2D {
  const product = (m: Sparse, x: tf.Tensor2D): tf.Tensor2D =>
    tf.tensor2d(multiplySparse(m, x.dataSync<'float32'>(), x.shape[1]), [m.rows, x.shape[1]]);
  return tf.customGrad((x) => ({
    value: product(matrix, x as tf.Tensor2D),
    gradFunc: (dy: tf.Tensor2D) => product(transposed(matrix), dy),
  }))(dense);
}
