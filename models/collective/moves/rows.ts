import { MAX_COUNT, type Step } from '../../../records/counts.js';
import { describePlace, InputError, quote } from '../../../records/errors.js';
import { leading } from '../../../records/leading.js';
import { formatTime } from '../../../records/time-text.js';
import { type Move, OUTSIDE } from '../../../records/zones.js';
import type { Site } from '../site.js';
import type { Pairs } from './listed.js';

/** The most pairs that one step's table may list: all those of 500 zones, and outside. */
export const MAX_PAIRS = 501 * 501;

export type Listing = Pick<Pairs, 'from' | 'to' | 'readings'>;
type Timed = Move & { readonly time: number };

/** Each window of a site reads the same rows, so they are checked and sorted once. */
const sorted = new WeakMap<readonly Move[], readonly Timed[]>();

function byTime(moves: readonly Move[]): readonly Timed[] {
  let rows = sorted.get(moves);
  if (rows) return rows;
  moves.forEach(({ time, count, place }, k) => {
    const name = place ? 'a move' : `moves[${k}]`;
    if (!Number.isFinite(time))
      throw new InputError(`${name} needs a time inside the step that it starts from`, place);
    if (typeof count !== 'number' || !(Math.abs(count) <= MAX_COUNT))
      throw new InputError(`the count of ${name} must be a number from -${MAX_COUNT} to ${MAX_COUNT}`, place);
  });
  sorted.set(moves, (rows = (moves as readonly Timed[]).toSorted((a, b) => a.time - b.time)));
  return rows;
}

function firstFrom(rows: readonly Timed[], time: number): number {
  return leading(rows, (row) => row.time < time);
}

const at = ({ place }: Move): string => (place ? ` (${describePlace(place)})` : '');

/** What the user should know of rows that a site whose first step starts at `start` cannot use. */
export function unusedRows(site: Site, start: number): string[] {
  const rows = byTime(site.moves);
  const unknown = (zone: string): boolean => zone !== OUTSIDE && !site.known.has(zone);
  const strangers = rows.filter(({ from, to }) => unknown(from) || unknown(to));
  const closed = site.settings.population !== undefined;
  const barred = rows.filter(({ from, to }) =>
    closed ? from === OUTSIDE || to === OUTSIDE : from === OUTSIDE && to === OUTSIDE,
  );
  const early = firstFrom(rows, start);
  const warnings: string[] = [];
  if (strangers.length > 0) {
    const [row] = strangers;
    warnings.push(
      `${strangers.length} of the moves name zones that the site does not have, such as ${quote(unknown(row.from) ? row.from : row.to)}${at(row)}. They are left out unless counts for those zones begin.`,
    );
  }
  if (barred.length > 0) {
    const which = closed
      ? 'to or from "outside" are left out, as the population is closed'
      : 'from "outside" to itself are left out';
    warnings.push(`${barred.length} of the moves ${which}${at(barred[0])}.`);
  }
  if (early > 0)
    warnings.push(`${early} of the moves are from before the first step and are left out${at(rows[0])}.`);
  return warnings;
}

/** The pairs that the table lists for a step, sorted by origin. `index` gives `outside` one past the last zone. */
export function listingAt(site: Site, index: ReadonlyMap<string, number>, step: Step): Listing {
  const rows = byTime(site.moves);
  const [first, end] = [firstFrom(rows, step.time), firstFrom(rows, step.end)];
  if (end - first > MAX_PAIRS) {
    throw new InputError(
      `the moves list more than the limit of ${MAX_PAIRS} pairs at ${formatTime(step)}; leave out pairs that are too far apart to matter`,
      rows[first + MAX_PAIRS].place,
    );
  }
  const ends = site.ids.length + 1;
  const listed = new Map<number, Move>();
  for (const row of rows.slice(first, end)) {
    const [from, to] = [index.get(row.from), index.get(row.to)];
    if (from === undefined || to === undefined || Math.min(from, to) === ends - 1) continue;
    if (listed.has(from * ends + to)) {
      throw new InputError(
        `the move from ${quote(row.from)} to ${quote(row.to)} is listed twice for the step at ${formatTime(step)}; give one row a pair and step, or use the table's own step`,
        row.place,
      );
    }
    listed.set(from * ends + to, row);
  }
  const keys = Float64Array.from(listed.keys()).sort();
  return {
    from: new Int32Array(keys.map((key) => Math.floor(key / ends))),
    to: new Int32Array(keys.map((key) => key % ends)),
    readings: keys.map((key) => listed.get(key)?.count ?? NaN),
  };
}
