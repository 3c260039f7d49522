import { basename } from 'node:path';
import { z } from 'zod';
import { defineSource, durationOption, pathOption } from '../../records/components.js';
import type { Batch, Source } from '../../records/ports.js';
import type { Row } from '../../records/streams.js';
import { fieldOptions } from '../fields.js';
import { csvDecoder } from './csv-decoder.js';
import type { Decoder } from './decoder.js';
import { fileError } from './file-errors.js';
import { follow } from './follow.js';
import { formatOf, formatOption } from './format.js';
import { jsonlDecoder } from './jsonl-decoder.js';
import { openReader, warnOfRestart, type Position, type ReaderSetup } from './reader.js';
import { continues } from './rotation.js';
import { fileSize } from './text.js';

export const fileSource = defineSource({
  type: 'file',
  summary:
    'Reads a CSV or JSON Lines file, to its end or as it grows. A row that cannot be read, or is longer than 8 MiB, becomes a dead letter.',
  example: '{ type: file, path: counts.csv, follow: true }',
  delivery:
    'Exactly once: its position in the file is part of each checkpoint. A file that was replaced or truncated is read from its start, with a warning.',
  options: z.strictObject({
    path: pathOption('reads').describe('The file, in UTF-8.'),
    format: formatOption,
    layout: z
      .enum(['auto', 'counts', 'table'])
      .default('auto')
      .describe(
        'How CSV is read: `counts` is long or wide, as `tallyflow flows` reads them, and `table` is one record a row with every column. `auto` goes by the header.',
      ),
    ...fieldOptions,
    follow: z
      .boolean()
      .default(false)
      .describe('Waits for the file and for new lines, and follows it through rotation, instead of ending.'),
    interval: durationOption
      .refine((interval) => interval > 0 && interval <= 3_600_000, 'must be above zero and at most 1h')
      .prefault('250ms')
      .describe('How often a followed file is checked for new lines.'),
  }),
  // The fingerprint tells whether it is the same file, so a pipeline's folder may move.
  stateKey: (options) => [basename(options.path), formatOf(options)],

  async open(options, { log, saved }): Promise<Source<Row>> {
    const { path } = options;
    const noted = new Set<string>();
    const note = (text: string): void => {
      if (!noted.has(text)) log.info({ path }, `${path}: ${text}`);
      noted.add(text);
    };
    const setup: ReaderSetup = {
      path,
      log,
      decoder: (state) =>
        formatOf(options) === 'csv' ? (csvDecoder(options, state, note) as Decoder) : jsonlDecoder(options),
    };
    const from = saved as Position | undefined;
    if (!options.follow) await checkHead(setup, from);
    return {
      live: options.follow,
      async *batches(stop) {
        try {
          yield* options.follow ? follow(setup, from, options.interval, stop) : readToEnd(setup, from);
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
  if ((await fileSize(path)) === 0) log.warn({ path }, `${path} is empty`);
  const reader = await openReader(setup, path, from && (await continues(path, from)) ? from : undefined);
  await reader.next(true).finally(() => reader.file.handle.close());
}

async function* readToEnd(setup: ReaderSetup, from?: Position): AsyncGenerator<Batch<Row>> {
  let reader = await openReader(setup, setup.path, from);
  try {
    let size = await fileSize(setup.path);
    for (let batch; (batch = await reader.next(true));) {
      if (batch === 'changed') {
        warnOfRestart(setup, reader.position());
        await reader.file.handle.close();
        reader = await openReader(setup, setup.path);
        size = await fileSize(setup.path);
      } else yield { ...batch, progress: Math.min(1, reader.position().offset / size) };
    }
  } finally {
    await reader.file.handle.close();
  }
}
