// The kernels that TensorFlow.js lacks. WebGPU's are in ../training/webgpu.ts.
import * as tf from '@tensorflow/tfjs-core';
import { ADAM, type AdamStep } from '../adam.js';
import { DROPOUT, type Mask } from '../dropout.js';
import { bytesOf, multiplyAt } from '../sparse-product.js';
import { SPARSE_PRODUCT, type SparseProductAttrs } from '../sparse-tensors.js';
import type { Heap } from './heap.js';

type Kernel = (
  heap: Heap,
  inputs: Record<string, tf.TensorInfo>,
  attrs: never,
) => tf.TensorInfo | tf.TensorInfo[];

export const FUSED: Readonly<Record<string, Kernel>> = {
  // The matrix is copied in for each product. That costs little beside the product, and nothing is left to free.
  [SPARSE_PRODUCT]: ({ simd, memory, at, output, withScratch }, { x }, { matrix }: SparseProductAttrs) =>
    withScratch(bytesOf(matrix), (scratch) => {
      const out = output([matrix.rows, x.shape[1]]);
      multiplyAt(simd, memory, matrix, scratch, at(x), at(out), x.shape[1]);
      return out;
    }),
  [DROPOUT]({ simd, at, output }, { x }, { seed, threshold, scale }: Mask) {
    const out = output(x.shape);
    simd.dropout(at(x), at(out), tf.util.sizeFromShape(x.shape), seed, threshold, scale);
    return out;
  },
  [ADAM]({ backend, simd, at, output }, { weight, gradient, mean, square }, step: AdamStep) {
    const outs: tf.TensorInfo[] = [];
    try {
      while (outs.length < 3) outs.push(output(weight.shape));
    } catch (error) {
      for (const { dataId } of outs) backend.disposeData(dataId);
      throw error;
    }
    const { rate, epsilon, penalty, shrink, beta1, beta2 } = step;
    const addresses = [weight, gradient, mean, square, ...outs].map(at);
    simd.adam(
      ...addresses,
      tf.util.sizeFromShape(weight.shape),
      rate,
      epsilon,
      penalty,
      shrink,
      beta1,
      beta2,
    );
    return outs;
  },
};
