import { isUtf8 } from 'node:buffer';
import { stat } from 'node:fs/promises';
import { InputError } from '../../records/errors.js';
import { fileError } from './file-errors.js';
import { readBytes, type Handle } from './formats/bytes.js';
import { foreignFormat } from './formats/convert.js';
import { MAX_ROW_BYTES } from './formats/limits.js';
import { openText, type TextFile } from './formats/open.js';

export { MAX_ROW_BYTES, openText, readBytes, type TextFile };

export const CHUNK_BYTES = 64 * 2 ** 10;

const LF = 10;
const CR = 13;
const SAVE = 'save it as UTF-8 ("CSV UTF-8" in a spreadsheet)';
export const ONLY_PLAIN =
  'only CSV or JSON Lines in plain UTF-8 can be followed; leave out follow to read it to its end';
const UNCLOSED = 'a quote opens in this row and is never closed';

/** The start of a row. */
export interface Cursor {
  /** In bytes. */
  readonly offset: number;
  readonly line: number;
}

export const START: Cursor = { offset: 0, line: 1 };

export interface TextRow {
  readonly text: string;
  /** The line of the file on which the row starts. */
  readonly line: number;
}

/** A line on which no readable row starts. */
export interface BadLine extends TextRow {
  readonly fault: string;
}

/** Adds the rows in whole lines of text, the first of which is line `first`, until it meets one that it cannot. */
export type Parser<Row> = (
  text: string,
  first: number,
  rows: Pick<Row[], 'push'>,
) => {
  /** The line at which it stopped. */
  readonly line: number;
  /** The row on that line has a quote that further text may close. */
  readonly open?: boolean;
  readonly fault?: string;
};

export interface Chunk<Row> {
  readonly rows: readonly (Row | BadLine)[];
  readonly next: Cursor;
}

/** The size in bytes of a file that can be read from its start more than once. */
export async function fileSize(path: string): Promise<number> {
  const stats = await stat(path).catch((error: unknown) => {
    throw fileError(error, 'read', path);
  });
  if (stats.isFile()) return stats.size;
  const cause = stats.isDirectory()
    ? 'it is a folder'
    : 'it is a pipe or a device; save its content to a file';
  throw new InputError(`cannot read the file: ${cause}`, { source: path });
}

export function splitLines(text: string): string[] {
  return text.includes('\r') ? text.split(/\r\n|\n|\r/) : text.split('\n');
}

/**
 * The next whole rows of a UTF-8 file, or undefined if there are none. Nothing is held between calls, so the
 * rows are the same from whichever cursor reading resumes. A row that cannot be read costs only its first line.
 *
 * @param finished nothing more will be written, so the last line needs no line end
 */
export async function readChunk<Row>(
  { handle, path, firstLine, live }: TextFile,
  cursor: Cursor,
  parse: Parser<Row>,
  finished: boolean,
): Promise<Chunk<Row> | undefined> {
  const from = cursor.offset === 0 ? { offset: 0, line: firstLine } : cursor;
  for (let length = CHUNK_BYTES; ; length *= 2) {
    const bytes = await readBytes(handle, from.offset, length);
    if (live && from.offset === 0) refuseOtherFormats(bytes, path);
    const atEnd = bytes.length < length;
    const last = atEnd && finished;
    const lines = last ? bytes : bytes.subarray(0, endOfLines(bytes));
    const chunk = parseLines(lines, from, parse, last, bytes.length >= MAX_ROW_BYTES);
    if (chunk.next.offset > from.offset) return chunk;
    if (atEnd) return undefined;
    if (length >= MAX_ROW_BYTES) return skipLongLine(handle, from, bytes, finished);
  }
}

/** @param full the first row may not be any longer than `bytes` */
function parseLines<Row>(
  bytes: Buffer,
  from: Cursor,
  parse: Parser<Row>,
  last: boolean,
  full: boolean,
): Chunk<Row> {
  const rows: (Row | BadLine)[] = [];
  let { line } = from;
  let at = 0;
  while (at < bytes.length) {
    const end = endOfText(bytes, at);
    const text = bytes.toString('utf8', at, end);
    const parsed = parse(from.offset + at === 0 ? text.replace(/^\uFEFF+/, '') : text, line, rows);
    if (parsed.open || parsed.fault) for (; line < parsed.line; line++) at = nextLine(bytes, at);
    else [at, line] = [end, parsed.line];

    let { fault } = parsed;
    if (end < bytes.length) fault ??= `the text is not UTF-8; ${SAVE}`;
    if (parsed.open && (last || (full && at === 0))) fault ??= UNCLOSED;
    if (fault === undefined) break;
    const next = nextLine(bytes, at);
    rows.push({ fault, text: bytes.toString('utf8', at, next).trimEnd(), line: line++ });
    at = next;
    // A stray quote made the chunk this large, and the rows after it belong in batches of the usual size.
    if (bytes.length > CHUNK_BYTES) break;
  }
  return { rows, next: { offset: from.offset + at, line } };
}

async function skipLongLine(
  handle: Handle,
  { offset, line }: Cursor,
  head: Buffer,
  finished: boolean,
): Promise<Chunk<never> | undefined> {
  const fault = `the line is longer than the limit of ${MAX_ROW_BYTES / 2 ** 20} MiB`;
  const rows = [{ fault, text: head.toString('utf8', 0, CHUNK_BYTES), line }];
  // Reads overlap by a byte, so that none parts a CR from its LF.
  for (let at = offset + head.length - 1; ; at += CHUNK_BYTES - 1) {
    const bytes = await readBytes(handle, at, CHUNK_BYTES);
    const atEnd = bytes.length < CHUNK_BYTES;
    if (endOfLines(bytes) > 0 || (atEnd && finished)) {
      return { rows, next: { offset: at + nextLine(bytes, 0), line: line + 1 } };
    }
    if (atEnd) return undefined;
  }
}

/** A CR in the last byte may be half of a CRLF, so it ends no line yet. */
function endOfLines(bytes: Buffer): number {
  return Math.max(bytes.lastIndexOf(LF), bytes.subarray(0, -1).lastIndexOf(CR)) + 1;
}

function nextLine(bytes: Buffer, start: number): number {
  for (let i = start; i < bytes.length; i++) {
    if (bytes[i] === LF) return i + 1;
    if (bytes[i] === CR) return bytes[i + 1] === LF ? i + 2 : i + 1;
  }
  return bytes.length;
}

/** Where the first line that is not UTF-8 starts, or else the end. */
function endOfText(bytes: Buffer, start: number): number {
  const isText = (part: Buffer): boolean => isUtf8(part) && !part.includes(0);
  if (isText(bytes.subarray(start))) return bytes.length;
  for (let at = start; ;) {
    const next = nextLine(bytes, at);
    if (!isText(bytes.subarray(at, next))) return at;
    at = next;
  }
}

function refuseOtherFormats(head: Buffer, path: string): void {
  const format = foreignFormat(head);
  if (format) throw new InputError(`the file is ${format}, but ${ONLY_PLAIN}`, { source: path });
}
