/** The graph that joins variables which share a table, as they are summed out one by one. */
export interface Elimination {
  readonly neighbours: readonly ReadonlySet<number>[];
  /** For each variable, the weighted pairs of its neighbours that summing it out would newly join. */
  readonly fill: Float64Array;
  /** For each variable, log₂ of the joint states of its neighbours. */
  readonly bits: Float64Array;
  /** Sums a variable out. Returns those whose `fill` or `bits` changed, in a set that is reused. */
  remove(v: number): ReadonlySet<number>;
  /** Set look-ups so far: a measure of time that every machine agrees on. */
  effort(): number;
}

/** A pair of variables weighs the product of their `weights`. Fills are kept up to date, never counted afresh. */
export function startElimination(
  adjacent: readonly (readonly number[])[],
  sizes: readonly number[],
  weights: readonly number[],
): Elimination {
  const neighbours = adjacent.map(() => new Set<number>());
  const [fill, bits, around] = [0, 1, 2].map(() => new Float64Array(adjacent.length));
  const ownBits = sizes.map(Math.log2);
  const changed = new Set<number>();
  let effort = 0;

  function join(a: number, b: number): void {
    if (neighbours[a].size > neighbours[b].size) return join(b, a);
    let shared = 0;
    for (const c of neighbours[a]) {
      if (!neighbours[b].has(c)) continue;
      shared += weights[c];
      fill[c] -= weights[a] * weights[b];
      changed.add(c);
    }
    effort += 2 * neighbours[a].size + 8;
    link(a, b, shared);
    link(b, a, shared);
  }

  function link(a: number, b: number, shared: number): void {
    fill[a] += weights[b] * (around[a] - shared);
    around[a] += weights[b];
    bits[a] += ownBits[b];
    neighbours[a].add(b);
  }

  function remove(v: number): ReadonlySet<number> {
    changed.clear();
    const others = [...neighbours[v]];
    for (let i = 0; i < others.length && fill[v] > 0; i++) {
      for (let j = 0; j < i; j++) if (!neighbours[others[i]].has(others[j])) join(others[i], others[j]);
      effort += i;
    }
    for (const a of others) {
      around[a] -= weights[v];
      bits[a] -= ownBits[v];
      fill[a] -= weights[v] * (around[a] - (around[v] - weights[a]));
      neighbours[a].delete(v);
      changed.add(a);
    }
    changed.delete(v);
    effort += 40 + 6 * changed.size;
    return changed;
  }

  adjacent.forEach((others, a) => others.forEach((b) => a < b && join(a, b)));
  return { neighbours, fill, bits, remove, effort: () => effort };
}
