import { InputError } from '../../../../records/errors.js';
import { type Labels, UNLABELLED } from '../../graph.js';

/** By node: a class or UNLABELLED. No node is in both. */
export interface LabelSets {
  readonly trusted: Int32Array;
  readonly noisy: Int32Array;
}

export function labelSets({ given, trusted }: Labels): LabelSets {
  return {
    trusted: given.map((label, node) => (trusted[node] ? label : UNLABELLED)),
    noisy: given.map((label, node) => (trusted[node] ? UNLABELLED : label)),
  };
}

/** A class that has no label of either kind needs no prototype. */
export function requireTrusted(method: string, { trusted, noisy }: LabelSets): void {
  const [covered, used] = [trusted, noisy].map((set) => new Set(set.filter((label) => label !== UNLABELLED)));
  const missing = [...used].filter((label) => !covered.has(label)).sort((a, b) => a - b);
  if (covered.size > 0 && missing.length === 0) return;
  const listed = `${missing.slice(0, 10).join(', ')}${missing.length > 10 ? ', ...' : ''}`;
  const fault =
    covered.size === 0
      ? 'no label is marked as trusted'
      : `there is none in ${missing.length > 1 ? 'classes' : 'class'} ${listed} (counted from 0)`;
  throw new InputError(
    `${method} needs a trusted label in every class, but ${fault}. Mark a few labels of each class as trusted, or use the method auto, which needs none.`,
  );
}

/** The trusted labels, and the noisy ones whose weight is above `threshold` (δ). */
export function promoted(
  { trusted, noisy }: LabelSets,
  weights: Float32Array,
  threshold: number,
): Int32Array {
  return trusted.map((label, node) =>
    label === UNLABELLED && weights[node] > threshold ? noisy[node] : label,
  );
}
