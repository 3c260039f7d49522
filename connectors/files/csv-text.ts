import { csvCell } from '../../records/csv-cell.js';

/** Outputs repeat a few names and times millions of times, so their cells are kept, within these limits. */
const MAX_CACHED_CELLS = 2 ** 16;
const MAX_CACHED_LENGTH = 128;

const cells = new Map<string, string>();

/** As `csvCell`, but faster for text that repeats. */
export function csvText(text: string): string {
  if (text.length > MAX_CACHED_LENGTH) return csvCell(text);
  let cell = cells.get(text);
  if (cell === undefined) {
    if (cells.size >= MAX_CACHED_CELLS) cells.clear();
    // A copy, since a slice of an input's chunk would keep the whole chunk in memory.
    const own = Buffer.from(text).toString();
    cells.set(own, (cell = csvCell(own)));
  }
  return cell;
}

export function csvHeader(columns: readonly string[]): string {
  return `${columns.map(csvCell).join(',')}\n`;
}
