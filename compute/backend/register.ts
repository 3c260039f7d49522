import * as tf from '@tensorflow/tfjs-core';
import { dropoutGradient } from '../dropout.js';
import { sparseProductGradient } from '../sparse-tensors.js';
import { FUSED } from './fused.js';
import { openHeap, packed } from './heap.js';
import { OVERRIDES } from './overrides.js';

/** A name of our own, so that a program that uses `wasm` keeps the stock kernels. */
export const BACKEND = 'tallyflow';
/** Below every stock backend's, so that TensorFlow.js never prefers ours. */
const PRIORITY = -1;

type Inputs = Record<string, tf.TensorInfo>;

const isPlain = ({ dtype, shape }: tf.TensorInfo): boolean => dtype === 'float32' && !shape.includes(0);

/** Adds our backend, and the gradients that are missing. It replaces nothing, and chooses nothing. */
export async function registerBackend(): Promise<void> {
  const heap = await openHeap();
  if (tf.findBackendFactory(BACKEND)) return;
  for (const gradient of [...packed.gradients, sparseProductGradient, dropoutGradient])
    if (!tf.getGradient(gradient.kernelName)) tf.registerGradient(gradient);
  for (const { kernelName, kernelFunc: stock, setupFunc } of packed.kernels) {
    // Once, here, and not at each change of backend.
    setupFunc?.(heap.backend);
    const faster = OVERRIDES[kernelName];
    const kernelFunc: tf.KernelFunc = (call) => {
      const inputs = call.inputs as Inputs;
      return (
        (faster && Object.values(inputs).every(isPlain) && faster(heap, inputs, call.attrs as never)) ||
        stock(call)
      );
    };
    tf.registerKernel({ kernelName, backendName: BACKEND, kernelFunc });
  }
  for (const [kernelName, kernel] of Object.entries(FUSED)) {
    const kernelFunc: tf.KernelFunc = ({ inputs, attrs }) => kernel(heap, inputs as Inputs, attrs as never);
    tf.registerKernel({ kernelName, backendName: BACKEND, kernelFunc });
  }
  tf.registerBackend(BACKEND, () => heap.backend, PRIORITY);
}
