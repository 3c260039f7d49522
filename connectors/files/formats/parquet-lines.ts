import zlib from 'node:zlib';
import {
  parquetMetadataAsync,
  parquetRead,
  type AsyncBuffer,
  type ColumnChunk,
  type ColumnData,
  type Compressors,
  type RowGroup,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { parquetHeader } from 'hyparquet/src/column.js';
import { InputError, quote } from '../../../records/errors.js';
import { tooLarge } from './bytes.js';
import { csvLines, type NumberedRow } from './csv-lines.js';
import { MAX_COPY_BYTES, MAX_GROUP_BYTES, MAX_GROUP_VALUES, showBytes } from './limits.js';
import { parquetColumns, type ParquetColumn } from './parquet-columns.js';

const parsers = {
  timestampFromMilliseconds: (time: bigint) => Number(time),
  timestampFromMicroseconds: (time: bigint) => Number(time / 1000n),
  timestampFromNanoseconds: (time: bigint) => Number(time / 1_000_000n),
  dateFromDays: (days: number) => days * 86_400_000,
};

/** The LZ4 decoder fails on an empty page, such as the dictionary of a column of nulls. */
const codecs: Compressors = Object.fromEntries(
  Object.entries(compressors).map(([name, unpack]) => [
    name,
    (bytes: Uint8Array, length: number) => (length === 0 ? new Uint8Array() : unpack(bytes, length)),
  ]),
);

export interface ParquetFile {
  readonly path: string;
  readonly size: number;
  read(start: number, length: number): Uint8Array;
  note(text: string): void;
  /** Is told how much is about to be decoded, if the file is sound. */
  allow(values: number, bytes: number): void;
}

/** Parquet as CSV, one row group at a time. */
export async function* parquetLines({ path, size, read, note, allow }: ParquetFile): AsyncGenerator<string> {
  const file: AsyncBuffer = {
    byteLength: size,
    slice(start, end = size) {
      if (!(start >= 0 && start <= end && end <= size)) throw new Error('a part lies outside the file');
      if (end - start > MAX_GROUP_BYTES) throw tooLarge(MAX_GROUP_BYTES);
      return read(start, end - start).buffer as ArrayBuffer;
    },
  };
  try {
    allow(0, Math.min(size, MAX_GROUP_BYTES / 16));
    const metadata = await parquetMetadataAsync(file);
    const sizes = metadata.row_groups.map(sizeOf);
    const rows = metadata.row_groups.reduce((sum, { num_rows }) => sum + Number(num_rows), 0);
    if (rows !== Number(metadata.num_rows)) throw new Error('its row groups do not add up to its rows');
    const columns = parquetColumns(metadata, note);
    if (rows * columns.length > MAX_COPY_BYTES) throw tooLarge(MAX_COPY_BYTES);

    const batches = async function* (): AsyncGenerator<Iterable<NumberedRow>> {
      yield [{ line: 0, cells: columns.map(({ name }) => name) }];
      let rowEnd = 0;
      for (const [i, group] of metadata.row_groups.entries()) {
        const rowStart = rowEnd;
        rowEnd += Number(group.num_rows);
        if (rowEnd === rowStart) continue;
        allow(sizes[i].values, sizes[i].bytes);
        for (const chunk of group.columns) await checkPages(file, chunk);
        const pages = new Map(columns.map(({ path }) => [path[0], [] as ColumnData[]]));
        const onChunk = (page: ColumnData): void => void pages.get(page.columnName)?.push(page);
        await parquetRead({ file, metadata, rowStart, rowEnd, compressors: codecs, parsers, onChunk });
        yield groupRows(columns, pages, rowStart, rowEnd);
      }
    };
    yield* csvLines(batches(), { width: columns.length, firstLine: 0, path });
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(
      `the Parquet file is cut short, damaged or of a kind that is not read: ${quote((error as Error).message)}`,
    );
  }
}

function sizeOf({ columns, num_rows }: RowGroup): { values: number; bytes: number } {
  let [values, bytes] = [0, 0];
  for (const { meta_data } of columns) {
    values += Math.max(Number(num_rows), Number(meta_data?.num_values ?? 0));
    bytes += Number(meta_data?.total_uncompressed_size ?? 0);
  }
  if (!(values >= 0 && bytes >= 0)) throw new Error('a row group has no size');
  if (values <= MAX_GROUP_VALUES && bytes <= MAX_GROUP_BYTES) return { values, bytes };
  throw new InputError(
    `a row group is larger than the limit of ${MAX_GROUP_VALUES / 1e6} million values or ${showBytes(MAX_GROUP_BYTES)}; write the file with a smaller row_group_size`,
  );
}

/** Holds each page to its checksum, where the writer gave one, and to the size of its column. */
async function checkPages(file: AsyncBuffer, { meta_data: column }: ColumnChunk): Promise<void> {
  if (!column) throw new Error('a column is not described');
  // Node has had crc32 since 20.15.
  const { crc32 } = zlib as Partial<typeof zlib>;
  const start = Number(column.dictionary_page_offset || column.data_page_offset);
  const bytes = await file.slice(start, start + Number(column.total_compressed_size));
  for (const reader = { view: new DataView(bytes), offset: 0 }; reader.offset < bytes.byteLength - 1;) {
    const header = parquetHeader(reader);
    const page = new Uint8Array(bytes, reader.offset, header.compressed_page_size);
    const { num_values = 0 } = header.data_page_header ?? header.data_page_header_v2 ?? {};
    if (num_values > column.num_values) throw new Error('a page is larger than its column');
    if (header.crc !== undefined && crc32 && crc32(page) !== header.crc >>> 0)
      throw new Error('a page does not match its checksum');
    reader.offset += page.length;
  }
}

function* groupRows(
  columns: readonly ParquetColumn[],
  pages: ReadonlyMap<string, readonly ColumnData[]>,
  start: number,
  end: number,
): Generator<NumberedRow> {
  const readers = columns.map(({ path: [outer, ...inner], text, range }) => {
    if (range) return (row: number): string => text(range.start + row * range.step);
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
