import { CsvBuffer } from './csv-buffer.js';
import { csvHeader } from './csv-text.js';
import { openEncodedSink, type TextSink } from './text-sink.js';

type CsvRow = Readonly<Record<string, string | number | undefined>>;

/** How a record becomes rows without an object for each: how many it has, and a function that adds the k-th. */
export type RowsOf<T> = (record: T, csv: CsvBuffer) => readonly [count: number, add: (k: number) => void];

export function openCsvSink(path: string, columns: readonly string[]): Promise<TextSink<CsvRow>> {
  return openRowsSink(path, columns, (row: CsvRow, csv) => [1, () => csv.row(row)]);
}

/** A CSV file of records that each make any number of rows, in bounded memory. */
export function openRowsSink<T>(
  path: string,
  columns: readonly string[],
  rowsOf: RowsOf<T>,
): Promise<TextSink<T>> {
  const csv = new CsvBuffer(columns, path);
  /** Adds rows until the buffer is full, and returns the next. The loop is slower inside a generator. */
  function fill(first: number, count: number, add: (k: number) => void): number {
    let k = first;
    while (k < count && !csv.full) add(k++);
    return k;
  }
  function* encode(records: readonly T[]): Generator<Uint8Array> {
    for (const record of records) {
      const [count, add] = rowsOf(record, csv);
      for (let k = 0; (k = fill(k, count, add)) < count;) yield csv.take();
    }
    yield csv.take();
  }
  return openEncodedSink(path, encode, csvHeader(columns));
}
