import type { Step } from '../../../records/counts.js';
import { DAY, HOUR } from '../../../records/duration.js';
import { InputError } from '../../../records/errors.js';
import { offsetAt } from '../../../records/time-text.js';
import type { Move } from '../../../records/zones.js';
import { sum } from '../../sum.js';
import type { Periods } from './periods.js';

/** A history of any length, summed by period. */
export interface HistoryDigest {
  readonly rows: number;
  /** The period is null for moves without a time. */
  readonly moves: readonly (readonly [period: number | null, from: string, to: string, count: number])[];
  /** The share of the history's span that falls in each period. */
  readonly timeShares: readonly number[];
}

/** Reads history on the counts' clock, unless both carry local offsets, which then follow the clock changes. */
function clockFor({ timezone, offset }: Step): (time: number, carried?: number) => number {
  if (timezone === undefined) return (_, carried) => (offset !== 0 && carried ? carried : offset);
  const cache = new Map<number, number>();
  return (time) => {
    const hour = Math.floor(time / HOUR);
    if (!cache.has(hour)) cache.set(hour, offsetAt(time, timezone));
    return cache.get(hour) ?? 0;
  };
}

/** @param clock any step of the counts */
export function digestHistory(
  history: readonly Move[],
  periods: Periods,
  clock: Step,
): HistoryDigest | undefined {
  if (history.length === 0) return undefined;
  const offsetOf = clockFor(clock);
  const sums = new Map<string, [number | null, string, string, number]>();
  let [first, last] = [Infinity, -Infinity];
  for (const { from, to, count, time, offset, place } of history) {
    if (!(count >= 0 && count < Infinity)) throw new InputError(`a known move has the count ${count}`, place);
    if (time !== undefined && !Number.isFinite(time)) {
      throw new InputError('the time of a known move must be in milliseconds since 1970', place);
    }
    const period = time === undefined ? null : periods.of({ time, offset: offsetOf(time, offset) });
    const key = `${period} ${from.length} ${from}${to}`;
    const entry = sums.get(key) ?? [period, from, to, 0];
    entry[3] += count;
    sums.set(key, entry);
    [first, last] = [Math.min(first, time ?? first), Math.max(last, time ?? last)];
  }
  const hours = new Array<number>(periods.count).fill(0);
  for (let time = first; time <= Math.min(last, first + 28 * DAY); time += HOUR) {
    hours[periods.of({ time, offset: clock.offset })]++;
  }
  const total = sum(hours);
  return {
    rows: history.length,
    moves: [...sums.values()],
    timeShares: hours.map((count) => count / (total || 1)),
  };
}
