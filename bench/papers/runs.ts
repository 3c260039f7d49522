/** The mean and standard deviation of each figure that `run` gives, over the seeds from 1 to `runs`. */
export async function overRuns(runs: number, run: (seed: number) => Promise<number[]>): Promise<string[]> {
  const results: number[][] = [];
  for (let seed = 1; seed <= runs; seed++) results.push(await run(seed));
  return results[0].map((_, k) => {
    const mean = results.reduce((sum, result) => sum + result[k], 0) / runs;
    const variance = results.reduce((sum, result) => sum + (result[k] - mean) ** 2, 0) / (runs - 1);
    return `${mean.toFixed(3)} ± ${Math.sqrt(variance).toFixed(3)}`;
  });
}
