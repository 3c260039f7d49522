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
  let found: { time: number; clock?: number } = { time: named };
  if (date !== undefined && clock !== undefined && (named === date || named === clock)) {
    const clocks = cells(clock);
    const isClock = (cell: string): boolean => looksLikeClock(cell) && !looksLikeTime(cell);
    if (columns.holds(clock) === 'empty') found = { time: date };
    else if (clocks.some(isClock) || !clocks.some(looksLikeTime)) found = { time: date, clock };
    else found = { time: clock };
  }
  columns.time(found.time, found.clock);
  return found;
}
