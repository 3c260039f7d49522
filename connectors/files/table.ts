import { InputError, quote, type Place } from '../../records/errors.js';
import { csvParser } from './csv.js';
import { filled, findHead, type Head } from './survey/header.js';
import { surveyTable, type Start, type SurveyOptions } from './survey/survey.js';
import { openText, readChunk, type Cursor } from './text.js';

/** Takes one row's cells. An InputError that it throws needs no place: it is given the row's. */
export type RowReader<T> = (cells: readonly string[], place: Place, records: T[]) => void;

export interface TableBatch<T> {
  readonly records: readonly T[];
  /** Bytes of the file read so far. */
  readonly position: number;
}

export interface TableOptions extends SurveyOptions {
  readonly mayBeEmpty?: boolean;
  /** A flag gives a column by its number, so that any row would do as the header. */
  readonly byNumber?: boolean;
}

/**
 * The one way in for every table. It shows the header to `start`, which returns the reader of the rows
 * under it, and streams the records that this reader adds. A table without rows is refused, unless `mayBeEmpty`.
 */
export async function* streamTable<T>(
  path: string,
  start: Start<RowReader<T>>,
  options: TableOptions = {},
): AsyncGenerator<TableBatch<T>> {
  const file = await openText(path, options);
  try {
    let cursor: Cursor = { offset: 0, line: file.firstLine };
    const extent = { file, start: cursor, finished: true };
    const head = await findHead(extent, options);
    if (!head) {
      if (options.mayBeEmpty) return;
      throw new InputError('the file is empty', { source: path });
    }
    if (options.byNumber && options.headerLine === undefined && file.firstLine === 1) checkHeader(head, path);
    const { reader, cellsOf } = await surveyTable(extent, head, start, options);
    const parse = csvParser(head.delimiter);
    let hasRows = false;
    for (let chunk; (chunk = await readChunk(file, cursor, parse, true));) {
      cursor = chunk.next;
      const records: T[] = [];
      for (const row of chunk.rows) {
        if (row.line <= head.line) continue;
        const place = { source: path, line: row.line };
        try {
          if ('fault' in row) throw new InputError(row.fault);
          const cells = cellsOf(row);
          if (!cells) continue;
          reader(cells, place, records);
          hasRows = true;
        } catch (error) {
          throw error instanceof InputError && !error.place ? new InputError(error.reason, place) : error;
        }
      }
      if (records.length > 0) yield { records, position: cursor.offset };
    }
    if (!hasRows && !options.mayBeEmpty)
      throw new InputError('the file has a header but no rows', { source: path });
  } finally {
    await file.handle.close();
  }
}

/** Without this, a file that has no header would lose a row to it. */
function checkHeader({ header, line, hits, above }: Head, source: string): void {
  const rival = above.some((row) => 'cells' in row && filled(row.cells).length >= filled(header).length);
  if (hits > 0 && !rival) return;
  throw new InputError(
    `cannot tell whether ${quote(header.join(','))} is the header; give its line with --header-line, or add a header if there is none`,
    { source, line },
  );
}
