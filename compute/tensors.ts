// TensorFlow.js has one current backend for the whole process. A program's own choice of it is left standing.
import * as tf from '@tensorflow/tfjs-core';
import { BACKEND, registerBackend } from './backend/register.js';

export { sparseProduct } from './sparse-tensors.js';
export { tf };

let registered: Promise<void> | undefined;
let borrowers = 0;
let lent: string | undefined;

/** Must have resolved before any tensor is made. Ours becomes the current backend only if there is no other. */
export async function readyTensors(): Promise<void> {
  await (registered ??= registerBackend());
  await tf.ready();
}

/** Makes ours the current backend until the function that it returns is called. It follows `readyTensors`. */
export function borrowBackend(): () => void {
  // With a backend that has started, `setBackend` takes effect before it returns.
  if (borrowers++ === 0) lent = tf.getBackend();
  if (tf.getBackend() !== BACKEND) void tf.setBackend(BACKEND);
  return () => {
    if (--borrowers === 0 && lent && lent !== BACKEND) void tf.setBackend(lent);
  };
}

/** `tf.variableGrads`, but what the tape has saved is freed even if the loss or a gradient throws. */
export function gradientsOf(
  loss: () => tf.Scalar,
  weights: tf.Variable[],
): ReturnType<typeof tf.variableGrads> {
  try {
    return tf.variableGrads(loss, weights);
  } catch (error) {
    for (const { saved } of tf.engine().state.activeTape ?? []) tf.dispose(saved);
    throw error;
  }
}
