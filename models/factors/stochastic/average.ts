import type { Inference } from '../../../records/factors.js';

/** What a run that samples gives. `method` is left to the caller. */
export type Estimate = Omit<Inference, 'method' | 'exact'>;

/** Sampled messages never stop moving, so the answer is a mean over sweeps, and it is the mean that may settle. */
export interface Average {
  /** Takes a sweep's marginals. Returns true once the mean has settled. */
  add(marginals: readonly Float64Array[]): boolean;
  /** `current` stands in if no sweep was finished. */
  result(current: readonly Float64Array[]): Estimate;
}

/** Shorter windows agree by luck too often. */
const SHORTEST_WINDOW = 16;

/**
 * Windows of sweeps end at `sweeps`, at half of that, at a quarter and so on. The answer is the mean of the last
 * full window, and the residual is its largest distance from the one before.
 */
export function createAverage(sweeps: number, tolerance: number): Average {
  const ends = [Math.min(Math.ceil(sweeps), 2 ** 52)];
  while (ends[0] > 1) ends.unshift(Math.floor(ends[0] / 2));
  let sums: Float64Array[] | undefined;
  let mean: Float64Array[] | undefined;
  let [iterations, length, averaged, residual] = [0, 0, 0, 1];
  const settled = (): boolean => averaged >= SHORTEST_WINDOW && residual <= tolerance;
  return {
    add(marginals) {
      const window = (sums ??= marginals.map((chances) => new Float64Array(chances.length)));
      marginals.forEach((chances, v) => chances.forEach((chance, s) => (window[v][s] += chance)));
      length++;
      if (!ends.includes(++iterations)) return false;
      const next = window.map((sum) => sum.map((total) => total / length));
      residual = mean ? 0 : 1;
      mean?.forEach((chances, v) =>
        chances.forEach((chance, s) => (residual = Math.max(residual, Math.abs(chance - next[v][s])))),
      );
      [mean, sums, averaged, length] = [next, undefined, length, 0];
      return settled();
    },
    result: (current) => ({
      converged: settled(),
      iterations,
      residual,
      marginals: mean ?? current,
      notes: [
        !mean
          ? 'Time ran out before the first sweep was done.'
          : `Messages were sampled. The marginals are a mean over ${averaged} sweeps, and the residual is its distance from the mean before: it shows noise and drift, but not bias.`,
      ],
    }),
  };
}
