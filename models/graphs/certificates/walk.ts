import { sum } from '../../sum.js';

/**
 * A random walk P on a directed graph: node i steps to `targets[k]` with `chances[k]`, for k from `starts[i]` up
 * to `starts[i + 1]`. A node without edges stays where it is. Its PageRank matrix is Π = (1 − α)(I − αP)⁻¹.
 */
export interface Walk {
  readonly starts: Int32Array;
  readonly targets: Int32Array;
  readonly chances: Float64Array;
}

/** Moves `values` towards Π·reward by Gauss-Seidel sweeps, until no sweep changes one by more than `change`. */
export function relax(
  walk: Walk,
  alpha: number,
  reward: Float64Array,
  values: Float64Array,
  change: number,
): void {
  const { starts, targets, chances } = walk;
  for (let largest = Infinity; largest > change;) {
    largest = 0;
    for (let i = 0; i < values.length; i++) {
      const end = starts[i + 1];
      let mean = starts[i] === end ? reward[i] : 0;
      for (let k = starts[i]; k < end; k++) mean += chances[k] * values[targets[k]];
      const value = (1 - alpha) * reward[i] + alpha * mean;
      const moved = Math.abs(value - values[i]);
      if (moved > largest) largest = moved;
      values[i] = value;
    }
  }
}

/** Πᵀ·mass for a mass that is nowhere negative: where walks from it end. The total is kept, and at most the share `tolerance` is misplaced. */
export function settle(walk: Walk, alpha: number, mass: Float64Array, tolerance: number): Float64Array {
  const { starts, targets, chances } = walk;
  const [moving, settled] = [mass.slice(), new Float64Array(mass.length)];
  const total = sum(mass);
  // A sweep settles at least the share 1 − α of what is moving, which bounds the loop whatever the rounding.
  let left = total;
  for (let bound = 1; bound > tolerance && left > tolerance * total; bound *= alpha) {
    for (let i = 0; i < moving.length; i++) {
      const here = moving[i];
      if (here === 0) continue;
      const end = starts[i + 1];
      const stays = starts[i] === end ? here : (1 - alpha) * here;
      moving[i] = 0;
      settled[i] += stays;
      left -= stays;
      for (let k = starts[i]; k < end; k++) moving[targets[k]] += alpha * here * chances[k];
    }
  }
  for (let i = 0; i < moving.length; i++) settled[i] += moving[i];
  return settled;
}
