import { basename } from 'node:path';
import { z } from 'zod';
import { defineSource, durationOption, pathOption } from '../../records/components.js';
import { countColumns } from '../../records/count-columns.js';
import { HOUR } from '../../records/duration.js';
import { InputError } from '../../records/errors.js';
import type { Batch, Source } from '../../records/ports.js';
import { readOptions } from '../../records/read-options.js';
import type { Row } from '../../records/streams.js';
import { fieldOptions } from '../fields.js';
import { missingOf } from './counts/missing.js';
import type { Clock } from './counts/rows.js';
import { isSortedPosition, sampleOfSource, sortedBatches } from './counts/sorted-source.js';
import { csvDecoder } from './csv-decoder.js';
import type { Decoder } from './decoder.js';
import { fileError } from './file-errors.js';
import { follow } from './follow.js';
import { formatOf, formatOption, type Format } from './format.js';
import { encodingName } from './formats/encodings.js';
import { openLive, openText } from './formats/open.js';
import { fingerprint } from './identity.js';
import { jsonlDecoder } from './jsonl-decoder.js';
import { openReader, warnOfRestart, type Position, type ReaderSetup } from './reader.js';
import { ONLY_PLAIN } from './text.js';

const formatRead = ({ path, format }: { path: string; format?: Format }): Format =>
  formatOf({ path: path.replace(/\.(gz|zip)$/i, ''), format });

export const fileSource = defineSource({
  type: 'file',
  summary:
    'Reads CSV or JSON Lines, to its end or as it grows, or a workbook or Parquet to its end. A row that cannot be read, or is longer than 8 MiB, becomes a dead letter.',
  example: '{ type: file, path: counts.csv, follow: true }',
  delivery:
    'Exactly once: its position in the file is part of each checkpoint. A file that was replaced or truncated is read from its start, with a warning.',
  options: z.strictObject({
    path: pathOption('reads').describe(
      'The file. Unless it is followed, it may be packed with gzip or zip, and need not be UTF-8.',
    ),
    format: formatOption,
    layout: z
      .enum(['auto', 'counts', 'table'])
      .default('auto')
      .describe(
        'How CSV is read: `counts` is long or wide, as `tallyflow flows` reads them, and `table` is one record a row with every column. `auto` goes by the header.',
      ),
    ...readOptions.shape,
    encoding: readOptions.shape.encoding.superRefine((label, context) => {
      try {
        if (label !== undefined) encodingName(label);
      } catch (error) {
        context.addIssue({ code: 'custom', message: (error as InputError).reason });
      }
    }),
    ...countColumns.shape,
    sort: z
      .boolean()
      .default(true)
      .describe(
        'Puts a file of counts in time order, unless it is followed. Without it, rows come as they stand, and may be late.',
      ),
    ...fieldOptions,
    follow: z
      .boolean()
      .default(false)
      .describe('Waits for the file and for new lines, and follows it through rotation, instead of ending.'),
    every: durationOption
      .refine((length) => length > 0 && length <= HOUR, 'must be above zero and at most 1h')
      .prefault('250ms')
      .describe('How often a followed file is checked for new lines.'),
  }),
  // The fingerprint tells whether it is the same file, so a pipeline's folder may move.
  stateKey: (options) => [basename(options.path), formatRead(options)],

  async open(options, { log, saved }): Promise<Source<Row>> {
    const { path } = options;
    const noted = new Set<string>();
    const note = (text: string): void => {
      if (!noted.has(text)) log.info({ path }, `${path}: ${text}`);
      noted.add(text);
    };
    const { encoding, sheet } = options;
    if (options.follow && encoding !== undefined && encodingName(encoding) !== 'utf-8')
      throw new InputError(`the encoding is ${encoding}, but ${ONLY_PLAIN}`, { source: path });
    const { conflicting } = missingOf(options.missing);
    if (conflicting && (options.follow || !options.sort))
      throw new InputError(
        'missing: conflicting needs the whole file, so it cannot go with follow or sort: false',
        { source: path },
      );
    // In JSON Lines, a line that is not UTF-8 is a dead letter, and no reason to guess a code page.
    const wanted = formatRead(options) === 'csv' ? 'table' : 'unicode';
    const isTable = formatRead(options) === 'csv';
    if (!isTable && options.missing !== undefined)
      throw new InputError('the option "missing" is not for JSON Lines, where no reading is null', {
        source: path,
      });
    const sample = isTable && !options.follow ? await sampleOfSource(path, options) : undefined;
    const setupWith = (clock?: Clock): ReaderSetup => ({
      path,
      log,
      open: options.follow ? openLive : (name) => openText(name, { encoding, sheet, note, wanted }),
      decoder: (state) =>
        isTable ? (csvDecoder({ ...options, sample, clock }, state, note) as Decoder) : jsonlDecoder(options),
    });
    const setup = setupWith();
    const sortedFrom = isSortedPosition(saved) ? saved : undefined;
    const from = sortedFrom ? undefined : (saved as Position | undefined);
    const warn = (text: string): void => log.warn({ path }, text);
    if (sortedFrom && (options.follow || !options.sort))
      warn(`${path} is no longer sorted, so it is read again from its start`);
    // A file that was begun as it stands goes on so.
    const sorts = options.sort && !options.follow && !from;
    if (!options.follow) await checkHead(setup, from);
    return {
      live: options.follow,
      async *batches(stop) {
        try {
          const read = (clock?: Clock): AsyncIterable<Batch<Row>> => readToEnd(setupWith(clock));
          const sorted = sorts
            ? await sortedBatches(path, read, sortedFrom, { note, warn, conflicting })
            : undefined;
          yield* (
            sorted ?? (options.follow ? follow(setup, from, options.every, stop) : readToEnd(setup, from))
          );
        } catch (error) {
          throw fileError(error, 'read', path);
        }
      },
    };
  },
});

/** Refuses an unreadable file or a bad header before the pipeline has touched any output. */
async function checkHead(setup: ReaderSetup, from?: Position): Promise<void> {
  const { path, log } = setup;
  const { handle, size } = await setup.open(path);
  const print = await fingerprint(handle, from?.offset ?? 0).finally(() => handle.close());
  if (size === 0) log.warn({ path }, `${path} is empty`);
  const reader = await openReader(setup, path, print === from?.fingerprint ? from : undefined);
  await reader.next(true).finally(() => reader.file.handle.close());
}

async function* readToEnd(setup: ReaderSetup, from?: Position): AsyncGenerator<Batch<Row>> {
  let reader = await openReader(setup, setup.path, from);
  try {
    for (let batch; (batch = await reader.next(true));) {
      if (batch === 'changed') {
        warnOfRestart(setup, reader.position());
        await reader.file.handle.close();
        reader = await openReader(setup, setup.path);
      } else yield { ...batch, progress: Math.min(1, reader.position().offset / reader.file.size) };
    }
  } finally {
    await reader.file.handle.close();
  }
}
