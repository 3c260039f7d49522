import {
  parquetMetadataAsync,
  parquetRead,
  type AsyncBuffer,
  type ColumnData,
  type RowGroup,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { InputError, quote } from '../../../records/errors.js';
import { readBytes, tooLarge, type Bytes, type Conversion } from './bytes.js';
import { csvLines, type NumberedRow } from './csv-lines.js';
import { MAX_COPY_BYTES, MAX_GROUP_BYTES, MAX_GROUP_VALUES, showBytes } from './limits.js';
import { parquetColumns, type ParquetColumn } from './parquet-columns.js';

const parsers = {
  timestampFromMilliseconds: (time: bigint) => Number(time),
  timestampFromMicroseconds: (time: bigint) => Number(time / 1000n),
  timestampFromNanoseconds: (time: bigint) => Number(time / 1_000_000n),
  dateFromDays: (days: number) => days * 86_400_000,
};

/** Parquet as CSV, one row group at a time. */
export function parquetTable(input: Bytes, job: Conversion): Promise<Bytes> {
  job.note('read as Parquet; in messages, line N is its Nth row');
  // Parquet can shrink a regular table thousands of times, so its row groups are limited instead of its ratio.
  return job.copy(lines(input, job.path), MAX_COPY_BYTES);
}

async function* lines({ handle, size }: Bytes, path: string): AsyncGenerator<string> {
  const file: AsyncBuffer = {
    byteLength: size,
    async slice(start, end = size) {
      if (!(start >= 0 && start <= end && end <= size)) throw new Error('a part lies outside the file');
      if (end - start > MAX_GROUP_BYTES) throw tooLarge(MAX_GROUP_BYTES);
      return new Uint8Array(await readBytes(handle, start, end - start)).buffer;
    },
  };
  try {
    const metadata = await parquetMetadataAsync(file);
    metadata.row_groups.forEach(checkGroup);
    const columns = parquetColumns(metadata);
    if (Number(metadata.num_rows) * columns.length > MAX_COPY_BYTES) throw tooLarge(MAX_COPY_BYTES);

    const batches = async function* (): AsyncGenerator<Iterable<NumberedRow>> {
      yield [{ line: 0, cells: columns.map(({ name }) => name) }];
      let rowEnd = 0;
      for (const group of metadata.row_groups) {
        const rowStart = rowEnd;
        rowEnd += Number(group.num_rows);
        if (rowEnd === rowStart) continue;
        const pages = new Map(columns.map(({ path }) => [path[0], [] as ColumnData[]]));
        const onChunk = (page: ColumnData): void => void pages.get(page.columnName)?.push(page);
        await parquetRead({ file, metadata, rowStart, rowEnd, compressors, parsers, onChunk });
        yield groupRows(columns, pages, rowStart, rowEnd);
      }
    };
    yield* csvLines(batches(), { width: columns.length, firstLine: 0, path });
  } catch (error) {
    if (error instanceof InputError || (error as NodeJS.ErrnoException).syscall) throw error;
    throw new InputError(
      `the Parquet file is cut short, damaged or of a kind that is not read: ${quote((error as Error).message)}`,
    );
  }
}

function checkGroup({ columns, num_rows }: RowGroup): void {
  let [values, bytes] = [0, 0];
  for (const { meta_data } of columns) {
    values += Math.max(Number(num_rows), Number(meta_data?.num_values ?? 0));
    bytes += Number(meta_data?.total_uncompressed_size ?? 0);
  }
  if (values <= MAX_GROUP_VALUES && bytes <= MAX_GROUP_BYTES) return;
  throw new InputError(
    `a row group is larger than the limit of ${MAX_GROUP_VALUES / 1e6} million values or ${showBytes(MAX_GROUP_BYTES)}; write the file with a smaller row_group_size`,
  );
}

function* groupRows(
  columns: readonly ParquetColumn[],
  pages: ReadonlyMap<string, readonly ColumnData[]>,
  start: number,
  end: number,
): Generator<NumberedRow> {
  const readers = columns.map(({ path: [outer, ...inner], text }) => {
    const own = pages.get(outer) ?? [];
    let page = 0;
    return (row: number): string => {
      while (page < own.length && row >= own[page].rowEnd) page++;
      if (page === own.length) throw new Error('a column has too few values');
      let value: unknown = own[page].columnData[row - own[page].rowStart];
      for (const key of inner) value = (value as Record<string, unknown> | null)?.[key];
      return value === null || value === undefined ? '' : text(value);
    };
  });
  for (let row = start; row < end; row++) yield { line: row + 1, cells: readers.map((read) => read(row)) };
}
