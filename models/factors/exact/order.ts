import { createRandom, type Random } from '../../random.js';
import { createQueue } from './queue.js';
import { type Elimination, startElimination } from './elimination.js';
import type { Simplified } from './simplify.js';

type Adjacency = readonly (readonly number[])[];

export interface Order {
  /** The variables as they are summed out, each with the neighbours that it has by then. */
  readonly steps: readonly { readonly variable: number; readonly others: readonly number[] }[];
  /** The joint states of all steps together. */
  readonly states: number;
}

/** An order is given up when it needs a table of more than two to this power entries. */
export const MOST_BITS = 50;

/** The variable with the lowest score goes next. */
interface Heuristic {
  readonly weighted?: boolean;
  readonly score: (graph: Elimination, v: number) => number;
}

function adjacencyOf({ sizes, tables }: Simplified): Adjacency {
  const sets = sizes.map(() => new Set<number>());
  for (const { variables } of tables)
    for (const a of variables) for (const b of variables) if (a !== b) sets[a].add(b);
  return sets.map((set) => [...set]);
}

/** Whether some variables all have too many neighbours among themselves. No order can then succeed. */
function hasDenseCore(adjacent: Adjacency): boolean {
  const degrees = adjacent.map((others) => others.length);
  const peeled = [...degrees.keys()].filter((v) => degrees[v] <= MOST_BITS);
  for (const v of peeled) for (const a of adjacent[v]) if (--degrees[a] === MOST_BITS) peeled.push(a);
  return peeled.length < adjacent.length;
}

/** Ranks each component breadth first from a far end. On a grid, that is a diagonal front from a corner. */
function frontRanks(adjacent: Adjacency, random: Random): number[] {
  const reach = (start: number): number[] => {
    const seen = new Set([start]);
    for (const v of seen) for (const a of adjacent[v]) seen.add(a);
    return [...seen];
  };
  const ranks = adjacent.map(() => -1);
  let next = 0;
  for (let v = 0; v < adjacent.length; v++) {
    if (ranks[v] >= 0) continue;
    let found = reach(v);
    found = reach(found[Math.floor(random.uniform(0, found.length))]);
    for (let turn = 0; turn < 2; turn++) found = reach(found[found.length - 1]);
    for (const a of found) ranks[a] = next++;
  }
  return ranks;
}

/** Follows the ranks, but first takes any variable that adds no more than `cheap` edges. */
function following(ranks: readonly number[], cheap: number): Heuristic {
  return { score: ({ fill }, v) => (fill[v] <= cheap ? fill[v] - cheap - 2 + ranks[v] / 2 ** 32 : ranks[v]) };
}

/** Plain rules first, and then the same with seeded noise, without end. */
function* heuristics(model: Simplified, adjacent: Adjacency, seed: number): Generator<Heuristic> {
  yield { score: ({ fill, bits }, v) => fill[v] + bits[v] / 1024 };
  const random = createRandom(seed);
  yield following(frontRanks(adjacent, random), 0);
  yield following(model.positions, 0);
  yield { weighted: true, score: ({ fill, bits }, v) => fill[v] + bits[v] / 1024 };
  for (let round = 0; ; round++) {
    const draws = (): number[] => adjacent.map(() => random.uniform());
    const spread = [0, 0.15, 0.5][round % 3];
    for (const weighted of [false, true]) {
      const noise = draws();
      yield { weighted, score: ({ fill }, v) => fill[v] * (1 + spread * noise[v]) + noise[v] };
    }
    const noise = draws();
    // Fill per neighbour lets a large clique that is nearly complete go before a small one that is not.
    yield {
      weighted: round % 2 === 1,
      score: ({ fill, bits }, v) => (fill[v] / (bits[v] + 1)) * (1 + (spread + 0.01) * noise[v]),
    };
    if (round < 8 || round % 4 === 0)
      yield following(frontRanks(adjacent, random), [6, 1, 3, 10][(round + (round >> 2)) % 4]);
  }
}

/** Gives up once the order needs `limit` joint states. */
function follow(
  graph: Elimination,
  { score }: Heuristic,
  sizes: readonly number[],
  limit: number,
): Order | undefined {
  const queue = createQueue(sizes.length);
  const place = (v: number): void => queue.set(v, graph.bits[v] > MOST_BITS ? Infinity : score(graph, v));
  for (let v = 0; v < sizes.length; v++) if (sizes[v] > 1) place(v);
  const steps = [];
  let states = 0;
  for (let variable = queue.take(); variable >= 0; variable = queue.take()) {
    states += sizes[variable] * 2 ** graph.bits[variable];
    if (states >= limit) return undefined;
    steps.push({ variable, others: [...graph.neighbours[variable]] });
    for (const v of graph.remove(variable)) place(v);
  }
  return { steps, states };
}

/** One unit of an elimination's effort takes about as long as this many joint states take to sum. */
const STATES_PER_EFFORT = 2;
/** The share of the time at stake that goes to looking for a better order. */
const SEARCH_SHARE = 0.25;
const MOST_EFFORT = 6e7;
/** Restarts seldom gain more than this factor, so they are not tried on an order that is further from fitting. */
const MOST_GAIN = 2 ** 10;
/** An order that is this far from fitting gets a fifth of the effort, so that a refusal comes quickly. */
const USUAL_GAIN = 8;
const PLAIN_RULES = 4;

/**
 * The best elimination order of a search whose length follows the work at stake. It reads no clock.
 * @param affordable about how many joint states there is time to sum
 */
export function findOrder(model: Simplified, seed: number, affordable: number): Order | undefined {
  const { sizes } = model;
  const adjacent = adjacencyOf(model);
  if (hasDenseCore(adjacent)) return undefined;
  const ones = sizes.map(() => 1);
  let best: Order | undefined;
  let [effort, tried] = [0, 0];
  for (const heuristic of heuristics(model, adjacent, seed)) {
    const graph = startElimination(adjacent, sizes, heuristic.weighted ? sizes : ones);
    best = follow(graph, heuristic, sizes, best?.states ?? 2 ** MOST_BITS) ?? best;
    effort += graph.effort() + 1;
    const states = best?.states ?? Infinity;
    const worthwhile = (Math.min(states, affordable) * SEARCH_SHARE) / STATES_PER_EFFORT;
    if (++tried < PLAIN_RULES && states > affordable && effort < MOST_EFFORT) continue;
    const allowed = states > affordable * USUAL_GAIN ? MOST_EFFORT / 5 : MOST_EFFORT;
    if (!best || effort >= Math.min(worthwhile, allowed) || states > affordable * MOST_GAIN) break;
  }
  return best;
}
