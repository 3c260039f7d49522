/** Running sums over the draws of one chain. */
export interface Moments {
  draws: number;
  readonly sums: Float64Array;
  readonly squares: Float64Array;
}

export function createMoments(size: number): Moments {
  return { draws: 0, sums: new Float64Array(size), squares: new Float64Array(size) };
}

export function record(moments: Moments, draw: Int32Array): void {
  const { sums, squares } = moments;
  moments.draws++;
  for (let k = 0; k < draw.length; k++) {
    sums[k] += draw[k];
    squares[k] += draw[k] * draw[k];
  }
}

/** The mean over chains of equal length. */
export function pooledMean(chains: readonly Moments[]): Float64Array {
  return chains[0].sums.map(
    (_, k) => chains.reduce((sum, { sums, draws }) => sum + sums[k] / draws, 0) / chains.length,
  );
}

/** The largest R̂ of Gelman and Rubin over the entries whose mean is at least `least`. Near 1, the chains agree. */
export function largestRHat(chains: readonly Moments[], least: number): number {
  const { draws } = chains[0];
  return pooledMean(chains).reduce((largest, mean, k) => {
    let [within, between] = [0, 0];
    for (const { sums, squares } of chains) {
      within += (squares[k] - sums[k] ** 2 / draws) / (draws - 1) / chains.length;
      between += (sums[k] / draws - mean) ** 2 / (chains.length - 1);
    }
    if (mean < least || within + between === 0) return largest;
    return Math.max(largest, Math.sqrt((draws - 1) / draws + between / within));
  }, 0);
}
