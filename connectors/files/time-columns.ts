import { looksLikeClock, looksLikeTime } from '../../records/time-forms.js';
import { isMissing } from './cells.js';
import { findColumn, type Aliases } from './columns.js';
import type { Columns } from './survey/columns.js';

const DATE: Aliases = ['date', 'day', 'start_date'];
export const CLOCK: Aliases = ['time', 'hour', 'hr', 'time_of_day', 'start_time'];

/** Declares the time of a table, given the column best named for it, which may be one half of a date and a clock. */
export function declareTime(
  header: readonly string[],
  columns: Columns,
  named: number,
): { readonly time: number; readonly clock?: number } {
  const [date, clock] = [DATE, CLOCK].map((aliases) => findColumn(header, aliases));
  const cells = (column: number): string[] =>
    columns.head.map((row) => row[column]).filter((cell) => !isMissing(cell));
  const split =
    date !== undefined &&
    clock !== undefined &&
    (named === date ||
      (named === clock && cells(clock).some((cell) => looksLikeClock(cell) && !looksLikeTime(cell))));
  const found = split ? { time: date, clock } : { time: named, clock: undefined };
  columns.time(found.time, found.clock);
  return found;
}
