import { InputError } from '../../../records/errors.js';
import type { ReadOptions } from '../../../records/read-options.js';
import { headerKey } from '../columns.js';
import { csvParser, DELIMITERS, type Delimiter, type Row } from '../csv.js';
import { CHUNK_BYTES, readChunk, type BadLine, type Cursor, type TextFile } from '../text.js';
import { looksLikeData } from './cell-kinds.js';

/** Above the most zones that a site may have. */
export const MAX_COLUMNS = 250_000;
/** The header is looked for among so many rows. */
const HEAD_ROWS = 100;
const HEAD_BYTES = 16 * CHUNK_BYTES;
/** What data frames call the column of row numbers that had no name. */
const UNNAMED = /^(Unnamed: \d+|\.\.\.1|__index_level_0__)$/;

export interface Extent {
  readonly file: TextFile;
  readonly start: Cursor;
  /** Nothing more will be written. */
  readonly finished: boolean;
}

export interface HeaderOptions extends ReadOptions {
  /** Names that the header may hold, in any case, by which it is told from a title above it. */
  readonly known?: readonly string[];
}

export interface Head {
  readonly delimiter: Delimiter;
  readonly header: readonly string[];
  readonly line: number;
  /** How many of its names are known. */
  readonly hits: number;
  readonly above: readonly (Row | BadLine)[];
  readonly below: readonly Row[];
}

export const filled = (cells: readonly string[]): string[] => cells.filter((cell) => cell !== '');

/** A row's cells as names. Some programs write the header as a comment. */
export function namesOf(cells: readonly string[]): string[] {
  return cells.map((cell, i) =>
    UNNAMED.test(cell) ? '' : i === 0 ? cell.replace(/^#+ *(?=\p{L})/u, '') : cell,
  );
}

/** The delimiter and the header that fit the first rows best, or undefined if there are no rows. */
export async function findHead(extent: Extent, options: HeaderOptions): Promise<Head | undefined> {
  const { path: source, typed } = extent.file;
  const known = new Set(options.known?.map(headerKey));
  const byComma = await firstRows(extent, 'comma', options.headerLine);
  const all = Object.keys(DELIMITERS) as Delimiter[];
  const stated = /^"?sep=(.)/i.exec(byComma[0]?.text ?? '')?.[1];
  const given = typed ? 'comma' : (options.delimiter ?? all.find((name) => DELIMITERS[name] === stated));
  const seen = all.filter(
    (name) => name === 'comma' || byComma.some(({ text }) => text.includes(DELIMITERS[name])),
  );

  let best: { head: Head; rank: number[] } | undefined;
  let fault: BadLine | undefined;
  for (const delimiter of given ? [given] : seen) {
    const rows = delimiter === 'comma' ? byComma : await firstRows(extent, delimiter, options.headerLine);
    const good = rows.filter((row): row is Row => 'cells' in row && !/^"?sep=/i.test(row.text));
    if (rows[0] && 'fault' in rows[0]) fault ??= rows[0];
    const row =
      options.headerLine === undefined
        ? likeliestHeader(good, known)
        : good.find(({ line }) => line === options.headerLine);
    if (!row) continue;
    const head = {
      delimiter,
      header: namesOf(row.cells),
      line: row.line,
      hits: hitsOf(row, known),
      above: rows.filter(({ line }) => line < row.line),
      below: good.filter(({ line }) => line > row.line),
    };
    const rank = rankOf(head);
    if (!best || isBetter(rank, best.rank)) best = { head, rank };
  }

  if (fault && !best?.head.hits && best?.head.line !== fault.line && options.headerLine === undefined)
    throw new InputError(fault.fault, { source, line: fault.line });
  if (!best && options.headerLine !== undefined && extent.finished && byComma.length > 0) {
    const reason = 'there is no header on this line; check --header-line (headerLine in a file source)';
    throw new InputError(reason, { source, line: options.headerLine });
  }
  if (best && best.head.header.length > MAX_COLUMNS)
    throw new InputError(`there are more columns than the limit of ${MAX_COLUMNS}`, {
      source,
      line: best.head.line,
    });
  return best?.head;
}

async function firstRows(
  { file, start, finished }: Extent,
  delimiter: Delimiter,
  headerLine = 0,
): Promise<(Row | BadLine)[]> {
  const rows: (Row | BadLine)[] = [];
  for (let cursor = start, counted = 0; counted < HEAD_ROWS;) {
    const chunk = await readChunk(file, cursor, csvParser(delimiter), finished);
    if (!chunk) break;
    for (const row of chunk.rows) {
      if (row.line < headerLine ? rows.length < HEAD_ROWS : counted++ < HEAD_ROWS) rows.push(row);
    }
    cursor = chunk.next;
    if (counted >= 3 && cursor.offset - start.offset > HEAD_BYTES) break;
  }
  return rows;
}

function hitsOf({ cells }: Row, known: ReadonlySet<string>): number {
  return new Set(
    namesOf(cells)
      .map(headerKey)
      .filter((key) => known.has(key)),
  ).size;
}

/** The row with the most known names that has no row of data above it. */
function likeliestHeader(rows: readonly Row[], known: ReadonlySet<string>): Row | undefined {
  const sizes = rows.map(({ cells }) => filled(cells).length);
  const usual = [...sizes].sort((a, b) => a - b)[sizes.length >> 1];
  let best: { row: Row; rank: number[]; full: boolean } | undefined;
  for (const row of rows) {
    const cells = filled(row.cells);
    const hits = hitsOf(row, known);
    const comment = cells[0].startsWith('#');
    const full = !comment && cells.length >= Math.max(2, usual);
    const hasData = cells.some(looksLikeData);
    if (best?.full && hasData && (hits === 0 || cells.length <= filled(best.row.cells).length)) {
      if (looksLikeData(cells[0])) break;
      continue;
    }
    const wide = hits > 1 || 2 * cells.length > usual;
    const rank = [wide, hits, !comment, hits > 0 ? cells.length : cells.length > 1, hits > 0 && !hasData].map(
      Number,
    );
    if (!best || isBetter(rank, best.rank)) best = { row, rank, full };
    if (full && hits === 0 && looksLikeData(cells[0])) break;
  }
  // One series of a data frame has an empty corner and a single name, which looks like a title.
  const above = best && rows[rows.indexOf(best.row) - 1];
  const isPair = best?.row.cells.length === 2 && best.row.cells.every(looksLikeData);
  return isPair && above?.cells.length === 2 && above.cells[0] === '' ? above : best?.row;
}

/** A delimiter is right if it parts known names, and the rows under them as it does the header. */
function rankOf({ header, hits, below }: Head): number[] {
  const fitting = below.filter(
    ({ cells }) => cells.length > 1 && filled(cells.slice(header.length)).length === 0,
  ).length;
  const share = header.length === 1 ? 0 : below.length === 0 ? 1 : fitting / below.length;
  return [hits > 0, share >= 0.5, hits, share, header.length].map(Number);
}

function isBetter(rank: readonly number[], than: readonly number[]): boolean {
  const first = rank.findIndex((value, i) => value !== than[i]);
  return first >= 0 && rank[first] > than[first];
}
