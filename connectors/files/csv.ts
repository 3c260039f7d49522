import { CsvError, parse } from 'csv-parse/sync';
import { InputError } from '../../records/errors.js';
import { LINE_END, MAX_ROW_BYTES, readText } from './text.js';

export interface Row {
  /** Without surrounding white space. */
  readonly cells: readonly string[];
  /** The line of the file on which the row starts. */
  readonly line: number;
}

export interface RowBatch {
  readonly rows: readonly Row[];
  /** Bytes of the file read so far. */
  readonly position: number;
}

interface Parsed {
  readonly rows: Row[];
  /** The line after the last whole row. */
  readonly line: number;
  /** The text of a row whose quoted cell is still open. */
  readonly open?: string;
  readonly fault?: string;
}

const OPTIONS = { record_delimiter: ['\r\n', '\n', '\r'], relax_column_count: true, trim: true };
const UNCLOSED = 'a quote opens in this row and is never closed';
const MISPLACED =
  'a quote is out of place; separate cells with commas, put quotes around a whole cell, and double those inside it';

/** Streams the rows of a CSV file, leaving out blank ones. The rows before a fault arrive before it is thrown. */
export async function* readCsv(path: string): AsyncGenerator<RowBatch> {
  let line = 1;
  let open = '';
  for await (const { text, position, fault } of readText(path)) {
    let parsed: Parsed;
    // Only a quote that is not doubled can close an open cell.
    if (open && !text.replaceAll('""', '').includes('"')) parsed = { rows: [], line, open: open + text };
    else if (text.includes('"')) parsed = parseQuoted(open + text, line);
    else parsed = splitUnquoted(text, line);
    ({ line, open = '' } = parsed);

    if (parsed.rows.length > 0) yield { rows: parsed.rows, position };
    if (parsed.fault) throw new InputError(parsed.fault, { source: path, line });
    if (fault) throw new InputError(fault, { source: path, line: line + countLineEnds(open) });
    if (open.length > MAX_ROW_BYTES) break;
  }
  if (open) throw new InputError(UNCLOSED, { source: path, line });
}

/** Without quotes, CSV is only lines and commas, and splitting is several times as fast as csv-parse. */
function splitUnquoted(text: string, first: number): Parsed {
  const lines = text.includes('\r') ? text.split(LINE_END) : text.split('\n');
  const rows: Row[] = [];
  for (let i = 0; i < lines.length; i++) addRow(rows, lines[i].split(','), first + i);
  return { rows, line: first + lines.length - 1 };
}

/** Lines are counted here: csv-parse's `info` doubles its time, and counts a quoted CRLF as two lines. */
function parseQuoted(text: string, first: number): Parsed {
  let records: string[][];
  let failure: CsvError | undefined;
  try {
    records = parse(text, OPTIONS);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    failure = error;
    const whole = Number(error.records);
    records = whole > 0 ? parse(text, { ...OPTIONS, to: whole }) : [];
  }
  const rows: Row[] = [];
  let line = first;
  for (const cells of records) {
    const span = cells.reduce((sum, cell) => sum + countLineEnds(cell), 1);
    addRow(rows, cells, line);
    line += span;
  }
  if (!failure) return { rows, line };
  if (failure.code !== 'CSV_QUOTE_NOT_CLOSED') return { rows, line, fault: MISPLACED };
  const linesWithEnds = text.split(/(?<=\n|\r(?!\n))/);
  return { rows, line, open: linesWithEnds.slice(line - first).join('') };
}

function addRow(rows: Row[], cells: string[], line: number): void {
  let blank = true;
  for (let i = 0; i < cells.length; i++) {
    cells[i] = cells[i].trim();
    if (cells[i] !== '') blank = false;
  }
  if (!blank) rows.push({ cells, line });
}

function countLineEnds(text: string): number {
  return LINE_END.test(text) ? text.split(LINE_END).length - 1 : 0;
}
