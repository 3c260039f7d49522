/** The chance that a pair without an edge gains one (p₊), and that an edge is lost (p₋). */
export interface Noise {
  readonly add: number;
  readonly drop: number;
}

/** Sets of noisy graphs, by falling likelihood ratio: the chance of each from the clean graph and the changed one. */
export interface Regions {
  readonly clean: readonly number[];
  readonly changed: readonly number[];
}

/** The law of the number of successes, by convolution. The thesis's recursion is unstable in doubles. */
function successes(chances: readonly number[]): number[] {
  return chances.reduce(
    (law, p) => [...law, 0].map((mass, q) => mass * (1 - p) + (q > 0 ? law[q - 1] * p : 0)),
    [1],
  );
}

/** Region q holds the noisy graphs that differ from the clean one in q of the changed pairs (Proposition 8.2). */
export function regionsOf({ add, drop }: Noise, added: number, removed: number): Regions {
  const law = (ifAdded: number, ifRemoved: number): number[] => {
    const masses = successes([
      ...Array<number>(added).fill(ifAdded),
      ...Array<number>(removed).fill(ifRemoved),
    ]);
    // Algorithm G.1 has these two orders the wrong way round.
    return add + drop < 1 ? masses : masses.reverse();
  };
  return { clean: law(add, drop), changed: law(1 - drop, 1 - add) };
}

/** ρ: the least chance, after the change, of a class that had `chance` before it (Eq. 8.4). */
export function leastChance({ clean, changed }: Regions, chance: number): number {
  let [left, least] = [chance, 0];
  for (let q = 0; q < clean.length && left > 0; q++) {
    if (clean[q] === 0) continue;
    least += changed[q] * Math.min(1, left / clean[q]);
    left -= clean[q];
  }
  return least;
}

/**
 * The function returned tells how many changes, up to `most`, a class with at least the chance `top` stays ahead of
 * rivals with at most the chance `rival` (Eq. G.4). With `additions`, every mix of the two kinds must hold.
 */
export function radiusFinder(
  noise: Noise,
  additions: boolean,
  most: number,
): (top: number, rival: number) => number {
  const mixes = Array.from({ length: most }, (_, k) =>
    Array.from({ length: additions ? k + 2 : 1 }, (_, added) => regionsOf(noise, added, k + 1 - added)),
  );
  return (top, rival) => {
    // The rival's greatest chance is 1 less the least chance of all else. A tie within rounding fails.
    const fails = (regions: Regions): boolean =>
      leastChance(regions, top) + leastChance(regions, 1 - rival) <= 1 + 1e-9;
    const first = mixes.findIndex((mix) => mix.some(fails));
    return first < 0 ? most : first;
  };
}
