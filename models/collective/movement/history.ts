import { IANAZone } from 'luxon';
import type { Step } from '../../../records/counts.js';
import { InputError, quote } from '../../../records/errors.js';
import type { Move } from '../../../records/zones.js';
import { MAX_SHARE } from '../warm-up.js';
import type { ZoneIndex } from './given.js';
import { DAY, HOUR, type Periods } from './periods.js';
import { leavingShares, type MoveTable, type Rows, tableOf, weightedMean } from './table.js';

/** How many known movers it takes to count as much as the coarser estimate that they are shrunk towards. */
const DESTINATION_PRIOR = 10;
const PERIOD_DESTINATION_PRIOR = 10;
const RATE_PRIOR = 2;

export interface HistoryContext {
  readonly index: ZoneIndex;
  readonly levels: Float64Array;
  readonly periods: Periods;
  /** Whether only the moves that the base model lists are allowed. */
  readonly fixed: boolean;
  /** Any step of the counts, for its length and its clock. */
  readonly step: Step;
}

export interface KnownMoves {
  /** The rates over all periods. */
  readonly table: MoveTable;
  readonly used: number;
  readonly warnings: string[];
  fillRates(period: number, out: Float64Array): void;
}

/** One period's moves, by entry of the table, and its stays, by zone. */
interface Tally {
  readonly moves: Map<number, number>;
  readonly stays: Float64Array;
}

/** Reads history on the counts' clock, unless both carry local offsets, which then follow the clock changes. */
function clockFor({ timezone, offset }: Step): (time: number, carried?: number) => number {
  if (timezone === undefined) return (_, carried) => (offset !== 0 && carried ? carried : offset);
  const [zone, cache] = [IANAZone.create(timezone), new Map<number, number>()];
  return (time) => {
    const hour = Math.floor(time / HOUR);
    if (!cache.has(hour)) cache.set(hour, zone.offset(time));
    return cache.get(hour) ?? 0;
  };
}

/** The share of the history's span that falls in each period. */
function timeShares(first: number, last: number, { periods, step }: HistoryContext): Float64Array {
  const hours = new Float64Array(periods.count);
  const end = Math.min(last, first + 28 * DAY);
  for (let time = first; time <= end; time += HOUR) hours[periods.of({ time, offset: step.offset })]++;
  const total = hours.reduce((a, b) => a + b, 0);
  return hours.map((count) => count / (total || 1));
}

interface Tallies {
  /** The rates in `rows`, with an entry added for each known move that they lacked. */
  readonly table: MoveTable;
  readonly overall: Tally;
  readonly byPeriod: readonly Tally[];
  readonly shares: Float64Array;
  readonly used: number;
  readonly unknown: ReadonlySet<string>;
  readonly forbidden: number;
}

function tally(history: readonly Move[], rows: Rows, context: HistoryContext): Tallies {
  const { index, periods, step } = context;
  const unknown = new Set<string>();
  let forbidden = 0;
  const usable = history.filter(({ from, to, count, time, place }) => {
    if (!(count >= 0 && count < Infinity)) throw new InputError(`a known move has the count ${count}`, place);
    if (time !== undefined && !Number.isFinite(time)) {
      throw new InputError('the time of a known move must be in milliseconds since 1970', place);
    }
    for (const zone of [from, to]) if (!index.has(zone)) unknown.add(zone);
    const [i, j] = [index.get(from), index.get(to)];
    if (i === undefined || j === undefined) return false;
    forbidden += Number(context.fixed && !rows[i].has(j));
    return count > 0 && (!context.fixed || rows[i].has(j));
  });
  const at = (zone: string): number => index.get(zone) ?? 0;
  for (const { from, to } of usable) rows[at(from)].set(at(to), rows[at(from)].get(at(to)) ?? 0);
  const table = tableOf(rows);
  const entries = rows.map(
    (row, i) => new Map([...row.keys()].map((to, k) => [to, table.pattern.starts[i] + k])),
  );

  const blank = (): Tally => ({ moves: new Map(), stays: new Float64Array(index.size) });
  const [overall, byPeriod] = [blank(), Array.from({ length: periods.count }, blank)];
  const offsetOf = clockFor(step);
  let [first, last] = [Infinity, -Infinity];
  for (const { from, to, count, time, offset } of usable) {
    const entry = entries[at(from)].get(at(to)) ?? 0;
    const tallies =
      time === undefined
        ? [overall]
        : [overall, byPeriod[periods.of({ time, offset: offsetOf(time, offset) })]];
    for (const { moves, stays } of tallies) {
      if (from === to) stays[at(from)] += count;
      else moves.set(entry, (moves.get(entry) ?? 0) + count);
    }
    [first, last] = [Math.min(first, time ?? first), Math.max(last, time ?? last)];
  }
  return {
    table,
    overall,
    byPeriod,
    shares: timeShares(first, last, context),
    used: usable.length,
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
  const sum = (values: Float64Array): number => values.reduce((a, b) => a + b, 0);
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
export function learnHistory(history: readonly Move[], rows: Rows, context: HistoryContext): KnownMoves {
  const { levels } = context;
  const { table: base, overall, byPeriod, shares, used, unknown, forbidden } = tally(history, rows, context);
  const warnings: string[] = [];
  if (forbidden > 0)
    warnings.push(`${forbidden} rows of the history are moves that no link allows; they are not used.`);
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
  const [moved, stayed, population] = [moversOf(overall), overall.stays, levels].map((values) =>
    values.reduce((a, b) => a + b, 0),
  );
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
  const timed =
    byPeriod.reduce((sum, part) => sum + moversOf(part).reduce((a, b) => a + b, 0), 0) / (moved || 1);
  const exposures = byPeriod.map((part, period) => exposureOf(part, timed * shares[period]));
  return {
    table,
    used,
    warnings,
    fillRates: (period, out) =>
      shrink(table, byPeriod[period], exposures[period], PERIOD_DESTINATION_PRIOR, out),
  };
}
