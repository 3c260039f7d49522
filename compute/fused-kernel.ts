import * as tf from '@tensorflow/tfjs-core';

export const hasFused = (name: string): boolean => tf.getKernel(name, tf.getBackend()) !== undefined;

/** Runs one of our own kernels, or returns nothing if the current backend has none of that name. */
export function runFused<Out extends tf.Tensor | tf.Tensor[]>(
  name: string,
  inputs: tf.NamedTensorMap,
  attrs: object,
): Out | undefined {
  if (!hasFused(name)) return undefined;
  return tf.engine().runKernel<Out>(name, inputs, attrs as tf.NamedAttrMap);
}
