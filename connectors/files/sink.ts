import { basename } from 'node:path';
import { z } from 'zod';
import { defineSink, pathOption } from '../../records/components.js';
import { InputError } from '../../records/errors.js';
import { createFieldWatch } from '../../records/field-watch.js';
import type { Sink } from '../../records/ports.js';
import { COLUMNS, ROW_KINDS, Rejection, type Row, type RowKind } from '../../records/streams.js';
import { openAppendFile, type Extent } from './append-file.js';
import { csvHeader } from './csv-text.js';
import { fileError } from './file-errors.js';
import { formatOf, formatOption } from './format.js';
import { csvColumns, csvLines, jsonLines, type LineWriter } from './row-lines.js';

/** How much text gathers before it is written. */
const BUFFER_CHARACTERS = 64 * 2 ** 10;

interface Saved extends Extent {
  /** Of a CSV file that has had a row. */
  readonly header?: readonly string[];
  readonly kind?: RowKind;
}

export const fileSink = defineSink({
  type: 'file',
  summary:
    'Appends rows to a CSV or JSON Lines file. CSV takes streams of one kind, and a row with a field that its header lacks becomes a dead letter.',
  example: '{ type: file, from: crowd.occupancy, path: occupancy.csv }',
  delivery:
    'Exactly once: after a crash the file is cut back to the last checkpoint, so no line is repeated or torn. A file that it did not write, or that someone else changed, is kept under a numbered name.',
  accepts: ROW_KINDS,
  options: z.strictObject({
    path: pathOption('writes')
      .refine(
        (path) => !/\.(gz|zip|xlsx?|parquet)$/i.test(path),
        'must not be named as an archive, a workbook or Parquet, since only plain CSV or JSON Lines is written',
      )
      .describe('The file. Its folder is made if need be.'),
    format: formatOption,
    columns: z
      .array(z.string().min(1))
      .min(1)
      .refine((names) => new Set(names).size === names.length, 'must not name a column twice')
      .refine(
        (names) => !names.includes('offset') && !names.includes('place'),
        '"offset" and "place" are not written',
      )
      .optional()
      .describe(
        'The fields to write, in order. By default they are those of the kind of stream, or of the first record. `site` is added if the first row has one.',
      ),
  }),
  misfit(options, given) {
    const kinds = [...new Set(given)];
    return formatOf(options) === 'csv' && kinds.length > 1
      ? `a CSV file holds one kind of row, but this one is given ${kinds.join(' and ')}; give each its own sink, or write JSON Lines`
      : undefined;
  },
  stateKey: (options) => [basename(options.path), formatOf(options), options.columns ?? null],

  async open(options, context): Promise<Sink<Row>> {
    const { path, columns } = options;
    const { streams, log } = context;
    const isCsv = formatOf(options) === 'csv';
    const kinds = [...streams.values()];
    const kind = isCsv ? (kinds[0] ?? 'records') : undefined;
    const previous = context.saved as Saved | undefined;
    const saved = previous?.kind === kind ? previous : undefined;
    const bareColumns = kind && csvColumns(kind, columns);
    const bare = bareColumns ? csvHeader(bareColumns) : '';

    // A kind's own columns may be empty in every row, as `fault` is while all is well.
    const usual: readonly string[] = kinds.flatMap((one) => (one === 'records' ? [] : COLUMNS[one]));
    const watch = createFieldWatch(columns?.filter((name) => !usual.includes(name)) ?? [], context);

    let failure: unknown;
    /** After a failure the file may end in a torn line, so nothing more may be written or committed. */
    const guarded = async <T>(operation: () => Promise<T>): Promise<T> => {
      if (failure) throw failure;
      return operation().catch((error: unknown) => {
        throw (failure = fileError(error, 'write', path));
      });
    };
    const file = await guarded(() => openAppendFile(path, saved, log, bare));

    let header = saved?.header;
    const writers = new Map<RowKind, LineWriter>();
    const lineOf = (row: Row, rowKind: RowKind): string => {
      const known = writers.get(rowKind);
      if (known) return known(row);
      const names = kind && (header ?? csvColumns(kind, columns, row));
      const writer = names ? csvLines(rowKind, names, columns !== undefined) : jsonLines(rowKind, columns);
      // A first row that is refused settles nothing.
      const line = writer(row);
      header = names;
      writers.set(rowKind, writer);
      return line;
    };
    const append = (text: string): Promise<void> =>
      file.append(header && file.length() === 0 ? csvHeader(header) + text : text);

    return {
      write: (rows, stream) =>
        guarded(async () => {
          const rowKind = kind ?? streams.get(stream) ?? 'records';
          let text = '';
          for (const row of rows) {
            watch.see(row);
            try {
              text += lineOf(row, rowKind);
            } catch (error) {
              if (!(error instanceof InputError)) throw error;
              context.reject(new Rejection('undeliverable', error.reason, row, row.place));
            }
            if (text.length < BUFFER_CHARACTERS) continue;
            await append(text);
            text = '';
          }
          if (text !== '') await append(text);
        }),
      prepare: () => guarded(async (): Promise<Saved> => ({ ...(await file.sync()), header, kind })),
      finish: () =>
        guarded(async () => {
          watch.end();
          // This header is in no checkpoint, so a later run's first row can still add `site` to it.
          if (file.length() === 0) await file.append(header ? csvHeader(header) : bare);
          await file.sync();
          await file.close();
        }),
      abort: () => file.close().catch(() => undefined),
    };
  },
});
