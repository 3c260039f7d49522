import type { Vector } from './kernels.js';

export function fill(out: Vector, valueAt: (i: number) => number): void {
  for (let i = 0; i < out.length; i++) out[i] = valueAt(i);
}

export function sumOver(length: number, valueAt: (i: number) => number): number {
  let sum = 0;
  for (let i = 0; i < length; i++) sum += valueAt(i);
  return sum;
}
