import { InputError, type Place } from '../../records/errors.js';
import { csvParser } from './csv.js';
import { findHead } from './survey/header.js';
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
