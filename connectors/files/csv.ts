import { CsvError, parse } from 'csv-parse/sync';
import { InputError } from '../../records/errors.js';
import { START, openText, readChunk, splitLines, type BadLine, type Parser, type TextRow } from './text.js';

export interface Row extends TextRow {
  /** Without surrounding white space. */
  readonly cells: readonly string[];
}

export interface RowBatch {
  readonly rows: readonly Row[];
  /** Bytes of the file read so far. */
  readonly position: number;
}

const OPTIONS = { record_delimiter: ['\r\n', '\n', '\r'], relax_column_count: true, trim: true };
const MISPLACED =
  'a quote is out of place; separate cells with commas, put quotes around a whole cell, and double those inside it';

/** Streams the rows of a CSV file. The rows before a fault arrive before it is thrown. */
export async function* readCsv(path: string): AsyncGenerator<RowBatch> {
  const file = await openText(path);
  try {
    for (let cursor = START; ;) {
      const chunk = await readChunk(file, cursor, parseCsv, true);
      if (!chunk) return;
      cursor = chunk.next;
      const bad = chunk.rows.find((row): row is BadLine => 'fault' in row);
      const rows = (bad ? chunk.rows.slice(0, chunk.rows.indexOf(bad)) : chunk.rows) as Row[];
      if (rows.length > 0) yield { rows, position: cursor.offset };
      if (bad) throw new InputError(bad.fault, { source: path, line: bad.line });
    }
  } finally {
    await file.handle.close();
  }
}

/** Leaves out blank rows. */
export const parseCsv: Parser<Row> = (text, first, rows) => {
  const lines = splitLines(text);
  let i = 0;
  const add = (cells: string[], span: number): void => {
    let blank = true;
    for (let column = 0; column < cells.length; column++) {
      cells[column] = cells[column].trim();
      if (cells[column] !== '') blank = false;
    }
    const own = span === 1 ? lines[i] : lines.slice(i, i + span).join('\n');
    if (!blank) rows.push({ cells, line: first + i, text: own });
    i += span;
  };

  const lastQuote = text.lastIndexOf('"');
  if (lastQuote >= 0) {
    const rest = text.slice(lastQuote).search(/[\r\n]/);
    const { records, failure } = parseQuoted(rest < 0 ? text : text.slice(0, lastQuote + rest));
    for (const cells of records) add(cells, linesOf(cells));
    if (failure?.code === 'CSV_QUOTE_NOT_CLOSED') return { line: first + i, open: true };
    if (failure) return { line: first + i, fault: MISPLACED };
  }
  // Without quotes, CSV is only lines and commas, and splitting is several times as fast as csv-parse.
  while (i < lines.length) add(lines[i].split(','), 1);
  return { line: first + lines.length - 1 };
};

/** The records as far as the first that csv-parse refuses. */
function parseQuoted(text: string): { records: string[][]; failure?: CsvError } {
  try {
    return { records: parse(text, OPTIONS) };
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const whole = Number(error.records);
    return { records: whole > 0 ? parse(text, { ...OPTIONS, to: whole }) : [], failure: error };
  }
}

/** Lines are counted here: csv-parse's `info` doubles its time, and counts a quoted CRLF as two lines. */
function linesOf(cells: readonly string[]): number {
  return cells.reduce((sum, cell) => (/[\r\n]/.test(cell) ? sum + splitLines(cell).length - 1 : sum), 1);
}
