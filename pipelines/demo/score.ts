import type { Frame } from '../../models/simulators/simulation.js';
import { sum } from '../../models/sum.js';
import type { Estimate, Flow } from '../../records/estimates.js';

export type Truth = Pick<Frame, 'truth' | 'counts' | 'moves'>;

export interface Score {
  /** Σ|estimate − truth| / Σ truth, over every zone and step. */
  readonly occupancyError: number;
  /** The same for the noisy counts. */
  readonly rawError: number;
  /** The share of true occupancies that lie inside their 90% interval. */
  readonly coverage: number;
  /** As `occupancyError`, for the forecast made one step earlier. */
  readonly forecastError: number;
  /** The same for a forecast that repeats the last count. */
  readonly noChangeError: number;
  /** The common part of estimated and true moves, 2 Σ min(a, b) / (Σa + Σb), stays left out. */
  readonly overlapByStep: number;
  /** The same after each pair of zones is summed over the run. */
  readonly overlapOverall: number;
}

export interface Scorer {
  add(estimate: Pick<Estimate, 'occupancy' | 'flows' | 'forecasts'>, truth: Truth): void;
  score(): Score;
}

type Pairs = Map<string, number>;

export function createScorer(zones: readonly string[]): Scorer {
  const sums = { truth: 0, error: 0, rawError: 0, common: 0, cells: 0, covered: 0 };
  const ahead = { truth: 0, error: 0, noChangeError: 0 };
  let previous: { forecast: Map<string, number>; counts: Truth['counts'] } | undefined;
  const allEstimated: Pairs = new Map();
  const allTrue: Pairs = new Map();
  return {
    add({ occupancy, flows, forecasts }, { truth, counts, moves }) {
      const estimated = new Map(occupancy.map((row) => [row.zone, row]));
      zones.forEach((zone, i) => {
        const { count = 0, lower = 0, upper = 0 } = estimated.get(zone) ?? {};
        sums.truth += truth[i];
        sums.error += Math.abs(count - truth[i]);
        sums.rawError += Math.abs(counts[i] - truth[i]);
        sums.cells++;
        if (lower <= truth[i] && truth[i] <= upper) sums.covered++;
        if (!previous) return;
        ahead.truth += truth[i];
        ahead.error += Math.abs((previous.forecast.get(zone) ?? 0) - truth[i]);
        ahead.noChangeError += Math.abs(previous.counts[i] - truth[i]);
      });
      const next = forecasts.filter(({ horizon }) => horizon === 1);
      previous = { forecast: new Map(next.map(({ zone, count }) => [zone, count])), counts };
      sums.common += commonPart(addMoves(new Map(), flows), addMoves(new Map(), moves));
      addMoves(allEstimated, flows);
      addMoves(allTrue, moves);
    },
    score() {
      const moved = sum([...allEstimated.values(), ...allTrue.values()]);
      return {
        occupancyError: sums.error / sums.truth,
        rawError: sums.rawError / sums.truth,
        coverage: sums.covered / sums.cells,
        forecastError: ahead.error / ahead.truth,
        noChangeError: ahead.noChangeError / ahead.truth,
        overlapByStep: (2 * sums.common) / moved,
        overlapOverall: (2 * commonPart(allEstimated, allTrue)) / moved,
      };
    },
  };
}

function addMoves(pairs: Pairs, flows: readonly Flow[]): Pairs {
  for (const { from, to, count } of flows) {
    if (from === to) continue;
    const key = `${from}\n${to}`;
    pairs.set(key, (pairs.get(key) ?? 0) + count);
  }
  return pairs;
}

function commonPart(a: Pairs, b: Pairs): number {
  let sum = 0;
  for (const [key, count] of b) sum += Math.min(count, a.get(key) ?? 0);
  return sum;
}
