/** Does its work once more, and returns the seconds that it took. */
export type Contender = () => number | Promise<number>;

/** Quick contenders get extra rounds until this has passed, so that one busy spell cannot cover them all. */
const LEAST_MILLISECONDS = 1500;

/** The mean seconds of `calls` calls in a row. */
export function secondsPerCall(work: () => unknown, calls = 1): number {
  const start = performance.now();
  for (let call = 0; call < calls; call++) work();
  return (performance.now() - start) / 1000 / calls;
}

/**
 * Each contender's best time. They take turns, so that a busy spell falls on all alike, and other work on
 * the machine can only add time, so the least is the closest to the truth.
 */
export async function bestOf(rounds: number, contenders: readonly Contender[]): Promise<number[]> {
  const best = contenders.map(() => Infinity);
  const until = performance.now() + LEAST_MILLISECONDS;
  for (let round = 0; round < rounds || performance.now() < until; round++) {
    for (const [k, contender] of contenders.entries()) best[k] = Math.min(best[k], await contender());
  }
  return best;
}

/** The CPU time of all this process's threads so far. Other work on the machine changes it less than the clock. */
export function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}
