import * as tf from '@tensorflow/tfjs-core';
import { runFused } from './fused-kernel.js';
import type { Sparse } from './sparse.js';

/** The kernel takes the tensor `x`, and a `Mask` as its attributes. */
export const DROPOUT = 'TallyflowDropout';

/** Keeps the places whose `draw` reaches `threshold`, times `scale`. It is never stored, and is the same on any backend. */
export interface Mask {
  readonly seed: number;
  readonly threshold: number;
  readonly scale: number;
}

/** A sparse matrix under a mask, whose places are those of its entries. */
export interface Dropped {
  readonly matrix: Sparse;
  readonly mask: Mask;
}

/** `chance` is a uniform draw from [0, 1). */
export function maskOf(rate: number, chance: number): Mask {
  return { seed: (chance * 2 ** 32) | 0, threshold: Math.round(rate * 2 ** 24), scale: 1 / (1 - rate) };
}

/** 24 bits, by MurmurHash3's finaliser. */
function draw(seed: number, place: number): number {
  let hash = Math.imul(place, 0x9e3779b9) ^ seed;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35) >>> 8;
}

export function masked<T extends tf.Tensor>(x: T, mask: Mask): T {
  const { seed, threshold, scale } = mask;
  const factor = (_: number, place: number): number => (draw(seed, place) < threshold ? 0 : scale);
  return (
    runFused<T>(DROPOUT, { x }, mask) ??
    tf.tidy(() => tf.mul<T>(x, tf.tensor(new Float32Array(x.size).map(factor), x.shape)))
  );
}

/** The dropped entries are left out, so that products skip them. */
export function maskedEntries(matrix: Sparse, { seed, threshold, scale }: Mask): Sparse {
  const { rows, columns, starts: oldStarts, indices: oldIndices, values: oldValues } = matrix;
  const starts = new Int32Array(rows + 1);
  const [indices, values] = [new Int32Array(oldIndices.length), new Float32Array(oldIndices.length)];
  let kept = 0;
  for (let i = 0; i < rows; i++) {
    for (let k = oldStarts[i], end = oldStarts[i + 1]; k < end; k++) {
      indices[kept] = oldIndices[k];
      values[kept] = oldValues[k] * scale;
      // The sign bit, as a branch here could not be predicted.
      kept += (threshold - 1 - draw(seed, k)) >>> 31;
    }
    starts[i + 1] = kept;
  }
  return { rows, columns, starts, indices: indices.subarray(0, kept), values: values.subarray(0, kept) };
}

export const dropoutGradient: tf.GradConfig = {
  kernelName: DROPOUT,
  gradFunc: (dy, _, mask) => ({ x: () => masked(dy as tf.Tensor, mask as unknown as Mask) }),
};
