import { InputError } from '../../../records/errors.js';
import { isMissing } from '../cells.js';
import { csvParser, DELIMITERS, type Delimiter, type Row } from '../csv.js';
import { CHUNK_BYTES, readBytes, readChunk } from '../text.js';
import { asideFinder, type Aside, type Frame } from './asides.js';
import { ISO_TIME, isIsoTime, isPlainNumber, looksLikeNumber, PLAIN_NUMBER } from './cell-kinds.js';
import type { Content } from './columns.js';
import { filled, type Extent } from './header.js';

// The kinds of cell that a column may have been seen to hold.
const PLAIN = 1;
export const OTHER_NUMBER = 2;
export const ISO = 4;
export const OTHER_TEXT = 8;

const MAX_FOOTER_ROWS = 100;
/** With more runs of unlike columns than this, a pattern for a whole line would cost more than it saves. */
const MAX_RUNS = 200;

export interface Outline extends Frame {
  readonly delimiter: Delimiter;
  /** Rows start after this line. */
  readonly headerLine: number;
}

/** What one pass over a whole table finds. */
export interface Profile {
  /** For each column, the kinds of its cells, added up. */
  readonly kinds: readonly number[];
  /** The lines after the last ordinary row that are no data. */
  readonly footer: readonly number[];
  /** Its writer leaves off the empty cells at the end of a row. */
  readonly ragged: boolean;
  /** The last row, if it is short and has no line end. */
  readonly cutLine?: number;
}

export function contentOf(kinds: number): Content {
  const [numbers, text] = [kinds & (PLAIN | OTHER_NUMBER), kinds & (ISO | OTHER_TEXT)];
  return numbers ? (text ? 'mixed' : 'numbers') : text ? 'text' : 'empty';
}

/** How many cells a row needs to reach the last column that has a name. */
export const namedWidth = (header: readonly string[]): number =>
  header.findLastIndex((name) => name !== '') + 1;

function kindOf(cell: string): number {
  if (isPlainNumber(cell)) return PLAIN;
  if (isMissing(cell)) return 0;
  if (isIsoTime(cell)) return ISO;
  return looksLikeNumber(cell) ? OTHER_NUMBER : OTHER_TEXT;
}

export async function profileOf({ file, start, finished }: Extent, outline: Outline): Promise<Profile> {
  const { header, headerLine, delimiter } = outline;
  const width = namedWidth(header);
  const asideOf = asideFinder(outline);
  const kinds = header.map(() => 0);
  let [full, short, endsEmpty, previous] = [0, 0, false, headerLine];
  let last: Row | undefined;
  let doubtful: Row[] = [];

  const see = (row: Row): void => {
    const { cells } = (last = row);
    if (cells.length > header.length && filled(cells.slice(header.length)).length > 0) return;
    if (cells.length < width) short++;
    else {
      full++;
      endsEmpty ||= cells[width - 1] === '';
    }
    for (let i = Math.min(cells.length, kinds.length); i-- > 0;) kinds[i] |= kindOf(cells[i]);
  };
  const acquit = (): void => {
    doubtful.forEach(see);
    doubtful = [];
  };

  let cursor = start;
  for (let skip: RegExp | undefined; cursor.offset < file.size;) {
    const chunk = await readChunk(file, cursor, csvParser(delimiter, skip), finished);
    if (!chunk) break;
    for (const row of chunk.rows) {
      if (row.line <= headerLine || 'fault' in row) continue;
      let aside: Aside | undefined;
      try {
        aside = asideOf(row, row.line > previous + 1 || doubtful.length > 0);
      } catch (error) {
        // It is refused when the rows are read.
        if (error instanceof InputError) continue;
        throw error;
      }
      if (aside?.sure) continue;
      previous = row.line;
      if (doubtful.length >= (aside ? MAX_FOOTER_ROWS : 1)) acquit();
      if (aside) doubtful.push(row);
      else see(row);
    }
    if (skip) acquit();
    cursor = chunk.next;
    // The end is read in full, since a footer is known by what comes after it.
    const nearEnd = cursor.offset + 2 * CHUNK_BYTES >= file.size;
    skip = nearEnd ? undefined : nothingNew(kinds, DELIMITERS[delimiter], endsEmpty ? -1 : width - 1);
  }
  if (!finished) acquit();

  const ending = String((await readBytes(file.handle, Math.max(0, cursor.offset - 1), 1)).toString());
  const cut = last && last.cells.length < width && last.line === cursor.line && !/[\r\n]/.test(ending);
  if (cut) short--;
  return {
    kinds,
    footer: doubtful.map(({ line }) => line),
    ragged: !endsEmpty && short >= (finished && full > 0 ? 1 : 2),
    ...(cut && { cutLine: last?.line }),
  };
}

/**
 * Matches a whole row that has only the kinds of cell already seen. Nearly every row of a clean file does, and
 * is then never split.
 *
 * @param needed a column that must not be empty
 */
function nothingNew(kinds: readonly number[], mark: string, needed: number): RegExp | undefined {
  const runs: { cell: string; length: number }[] = [];
  for (const [column, seen] of kinds.entries()) {
    const options = [
      seen & PLAIN && PLAIN_NUMBER,
      seen & ISO && ISO_TIME,
      seen & OTHER_TEXT && `[A-Za-z][^${mark}]*`,
    ].filter(Boolean);
    const cell = `(?:${options.join('|') || '(?!)'})${column === needed ? '' : '?'}`;
    if (column > 1 && runs[runs.length - 1].cell === cell) runs[runs.length - 1].length++;
    else runs.push({ cell, length: 1 });
  }
  if (runs.length > MAX_RUNS || kinds.length > 20_000) return undefined;
  const rest = runs
    .slice(1)
    .map(({ cell, length }) => `(?:[${mark}]${cell})${length > 1 ? `{${length}}` : ''}`);
  return new RegExp(`^${runs[0].cell}${rest.join('')}$`);
}
