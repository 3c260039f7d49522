/** Adds from first to last, so that equal inputs give equal bits. */
export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let k = 0; k < values.length; k++) total += values[k];
  return total;
}

/** Scales to a sum of one, in place. Weights that are all zero stay so, and give false. */
export function normalise(weights: Float64Array): boolean {
  // Solvers call this in their inner loops, so it does not share `sum`, which sees arrays of every kind.
  let total = 0;
  for (let k = 0; k < weights.length; k++) total += weights[k];
  if (!(total > 0)) return false;
  for (let k = 0; k < weights.length; k++) weights[k] /= total;
  return true;
}
