import { quote } from '../../../records/errors.js';
import { sum } from '../../sum.js';
import { MAX_SHARE } from '../warm-up.js';
import type { ZoneIndex } from './given.js';
import type { HistoryDigest } from './digest.js';
import { leavingShares, type MoveTable, type Rows, tableOf, weightedMean } from './table.js';

/** How many known movers it takes to count as much as the coarser estimate that they are shrunk towards. */
const DESTINATION_PRIOR = 10;
const PERIOD_DESTINATION_PRIOR = 10;
const RATE_PRIOR = 2;

export interface HistoryContext {
  readonly index: ZoneIndex;
  readonly levels: Float64Array;

  /** Whether only the moves that the base model lists are allowed. */
  readonly fixed: boolean;
}

export interface KnownMoves {
  /** The rates over all periods. */
  readonly table: MoveTable;
  readonly warnings: string[];
  fillRates(period: number, out: Float64Array): void;
}

/** One period's moves, by entry of the table, and its stays, by zone. */
interface Tally {
  readonly moves: Map<number, number>;
  readonly stays: Float64Array;
}

interface Tallies {
  /** The rates in `rows`, with an entry added for each known move that they lacked. */
  readonly table: MoveTable;
  readonly overall: Tally;
  readonly byPeriod: readonly Tally[];

  readonly unknown: ReadonlySet<string>;
  readonly forbidden: number;
}

function tally(history: HistoryDigest, rows: Rows, context: HistoryContext): Tallies {
  const { index } = context;
  const unknown = new Set<string>();
  let forbidden = 0;
  const usable = history.moves.filter(([, from, to, count]) => {
    for (const zone of [from, to]) if (!index.has(zone)) unknown.add(zone);
    const [i, j] = [index.get(from), index.get(to)];
    if (i === undefined || j === undefined) return false;
    forbidden += Number(context.fixed && !rows[i].has(j));
    return count > 0 && (!context.fixed || rows[i].has(j));
  });
  const at = (zone: string): number => index.get(zone) ?? 0;
  for (const [, from, to] of usable) rows[at(from)].set(at(to), rows[at(from)].get(at(to)) ?? 0);
  const table = tableOf(rows);
  const entries = rows.map(
    (row, i) => new Map([...row.keys()].map((to, k) => [to, table.pattern.starts[i] + k])),
  );

  const blank = (): Tally => ({ moves: new Map(), stays: new Float64Array(index.size) });
  const [overall, byPeriod] = [blank(), Array.from({ length: history.timeShares.length }, blank)];
  for (const [period, from, to, count] of usable) {
    const entry = entries[at(from)].get(at(to)) ?? 0;
    const tallies = period === null ? [overall] : [overall, byPeriod[period]];
    for (const { moves, stays } of tallies) {
      if (from === to) stays[at(from)] += count;
      else moves.set(entry, (moves.get(entry) ?? 0) + count);
    }
  }
  return {
    table,
    overall,
    byPeriod,

    unknown,
    forbidden,
  };
}

/**
 * Shrinks a tally towards coarser rates. A zone's chance of leaving is the coarse one times a gamma-Poisson
 * correction; its destinations are the coarse ones as a Dirichlet prior.
 *
 * @param exposure how many were at risk of moving, by zone
 */
function shrink(
  coarse: MoveTable,
  { moves }: Tally,
  exposure: Float64Array,
  prior: number,
  out: Float64Array,
): void {
  const { starts } = coarse.pattern;
  out.fill(0);
  for (const [entry, count] of moves) out[entry] = count;
  const [leaving, moved] = [leavingShares(coarse), leavingShares({ ...coarse, rates: out })];
  const expected = exposure.map((count, i) => count * leaving[i]);
  const activity = (sum(moved) + RATE_PRIOR) / (sum(expected) + RATE_PRIOR);
  for (let i = 0; i < leaving.length; i++) {
    const correction = (moved[i] + RATE_PRIOR) / (activity * expected[i] + RATE_PRIOR);
    const rate = Math.min(leaving[i] * activity * correction, 0.99) / (moved[i] + prior);
    for (let k = starts[i]; k < starts[i + 1]; k++) {
      out[k] = leaving[i] > 0 ? rate * (out[k] + (prior * coarse.rates[k]) / leaving[i]) : 0;
    }
  }
}

/** Known moves by period, shrunk towards their total over all periods, and that towards the rates in `rows`. */
export function learnHistory(history: HistoryDigest, rows: Rows, context: HistoryContext): KnownMoves {
  const { levels } = context;
  const { table: base, overall, byPeriod, unknown, forbidden } = tally(history, rows, context);
  const warnings: string[] = [];
  if (forbidden > 0)
    warnings.push(`${forbidden} kinds of move in the history are allowed by no link, and are not used.`);
  if (unknown.size > 0) {
    const examples = [...unknown].slice(0, 3).map(quote).join(', ');
    warnings.push(
      `The history names ${unknown.size} zones that have no counts (${examples}); their moves are not used.`,
    );
  }
  const moversOf = ({ moves }: Tally): Float64Array => {
    const rates = new Float64Array(base.rates.length);
    for (const [entry, count] of moves) rates[entry] = count;
    return leavingShares({ ...base, rates });
  };
  const [moved, stayed, population] = [moversOf(overall), overall.stays, levels].map(sum);
  const share = weightedMean(leavingShares(base), levels);
  // A table of trips has a few that end where they began. Taken as all the stays, they would set everyone moving.
  const hasStays =
    stayed > 0 && moved / (moved + stayed) < Math.min(Math.max(0.5, 3 * share), (1 + MAX_SHARE) / 2);
  if (stayed > 0 && !hasStays) {
    warnings.push(
      'The history has too few stays to be whole, so they are taken as round trips and the share that moves comes from the counts.',
    );
  }
  // Without stays, the sample is as if each zone's usual occupancy had been watched for this many steps.
  const watched = share > 0 ? moved / (share * population) : 0;
  const exposureOf = (part: Tally, timeShare: number): Float64Array =>
    hasStays
      ? moversOf(part).map((count, i) => count + part.stays[i])
      : levels.map((level) => level * watched * timeShare);

  const table = { ...base, rates: new Float64Array(base.rates.length) };
  shrink(base, overall, exposureOf(overall, 1), DESTINATION_PRIOR, table.rates);
  const timed = sum(byPeriod.map((part) => sum(moversOf(part)))) / (moved || 1);
  const exposures = byPeriod.map((part, period) => exposureOf(part, timed * history.timeShares[period]));
  return {
    table,
    warnings,
    fillRates: (period, out) =>
      shrink(table, byPeriod[period], exposures[period], PERIOD_DESTINATION_PRIOR, out),
  };
}
