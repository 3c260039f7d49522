import { escapeFormula } from './formulas.js';

/** Outputs repeat a few names and times millions of times, so their cells are kept, within these limits. */
const MAX_CACHED_CELLS = 2 ** 16;
const MAX_CACHED_LENGTH = 128;

const cells = new Map<string, string>();

/** Text as a cell: quoted where needed, and never a formula. */
export function csvText(text: string): string {
  if (text.length > MAX_CACHED_LENGTH) return escape(text);
  let cell = cells.get(text);
  if (cell === undefined) {
    if (cells.size >= MAX_CACHED_CELLS) cells.clear();
    // A copy, since a slice of an input's chunk would keep the whole chunk in memory.
    const own = Buffer.from(text).toString();
    cells.set(own, (cell = escape(own)));
  }
  return cell;
}

export function csvHeader(columns: readonly string[]): string {
  return `${columns.map(escape).join(',')}\n`;
}

function escape(text: string): string {
  const safe = escapeFormula(text);
  return /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}
