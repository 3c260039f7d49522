import { InputError, type Place } from '../../records/errors.js';
import type { ReadOptions } from '../../records/read-options.js';
import { readCsv } from './csv.js';
import type { Columns } from './survey/columns.js';

/** Takes one row's cells. An InputError that it throws needs no place: it is given the row's. */
export type RowReader<T> = (cells: readonly string[], place: Place, records: T[]) => void;

export interface TableBatch<T> {
  readonly records: readonly T[];
  /** Bytes of the file read so far. */
  readonly position: number;
}

export interface TableOptions extends ReadOptions {
  /** Names that the header may hold, in any case, by which it is told from a title above it. */
  readonly known?: readonly string[];
  readonly mayBeEmpty?: boolean;
}

/**
 * The one way in for every table. It shows the header to `start`, which returns the reader of the rows
 * under it, and streams the records that this reader adds. A table without rows is refused, unless `mayBeEmpty`.
 */
export async function* streamTable<T>(
  path: string,
  start: (header: readonly string[], columns: Columns) => RowReader<T>,
  { mayBeEmpty = false }: TableOptions = {},
): AsyncGenerator<TableBatch<T>> {
  let names: readonly string[] = [];
  let readRow: RowReader<T> | undefined;
  let hasRows = false;
  for await (const { rows, position } of readCsv(path)) {
    const records: T[] = [];
    for (const { cells, line } of rows) {
      const place = { source: path, line };
      try {
        if (readRow) {
          checkShape(cells, names);
          readRow(cells, place, records);
          hasRows = true;
        } else {
          names = cells;
          readRow = start(names, { holds: () => 'numbers', head: [], numbers() {}, time() {} });
        }
      } catch (error) {
        throw error instanceof InputError && !error.place ? new InputError(error.reason, place) : error;
      }
    }
    if (records.length > 0) yield { records, position };
  }
  if (!hasRows && !mayBeEmpty) {
    throw new InputError(readRow ? 'the file has a header but no rows' : 'the file is empty', {
      source: path,
    });
  }
}

export function checkShape(cells: readonly string[], names: readonly string[]): void {
  if (cells.length !== names.length) {
    const remedy =
      cells.length > names.length ? 'put quotes around a cell that holds a comma' : 'is it cut short?';
    const found = cells.length === 1 ? '1 cell' : `${cells.length} cells`;
    throw new InputError(`the row has ${found} but the header has ${names.length}; ${remedy}`);
  }
  if (cells[0] === names[0] && cells.every((cell, i) => cell === names[i])) {
    throw new InputError('the header appears again; remove this line');
  }
}
