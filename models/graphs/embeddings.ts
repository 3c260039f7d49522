import { tf } from '../../compute/tensors.js';
import type { Parameter, Workshop } from './method.js';

/** The dot product of each pair of rows, as a column. */
export function rowDots(a: tf.Tensor2D, b: tf.Tensor2D): tf.Tensor2D {
  return tf.sum(tf.mul(a, b), 1, true);
}

/** Each row over its Euclidean length. A row of zeros stays one. */
export function unitLength(rows: tf.Tensor2D): tf.Tensor2D {
  return tf.mul(rows, tf.rsqrt(tf.add(rowDots(rows, rows), 1e-12)));
}

/** Reads what `compute` returns, and keeps no tensor. */
export async function valuesOf(compute: () => tf.Tensor): Promise<Float32Array> {
  const tensor = tf.tidy(compute);
  try {
    return await tensor.data<'float32'>();
  } finally {
    tensor.dispose();
  }
}

export interface Layers {
  readonly weights: readonly Parameter[];
  apply(input: tf.Tensor2D): tf.Tensor2D;
}

/** Dense layers from the first of `widths` to the last, with a ReLU between each two. */
export function denseLayers(shop: Workshop, name: string, widths: readonly number[]): Layers {
  const layers = widths.slice(1).map((width, k) => ({
    weight: shop.weight(`${name}${k}`, widths[k], width),
    bias: shop.weight(`${name}${k}Bias`, 1, width, 0),
  }));
  return {
    weights: layers.flatMap(({ weight, bias }) => [weight, bias]),
    apply: (input) =>
      layers.reduce((x, { weight, bias }, k) => tf.add(tf.matMul(k ? tf.relu(x) : x, weight), bias), input),
  };
}
