import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { durationOption, type SourceContext } from '../../records/components.js';
import { DAY } from '../../records/duration.js';
import type { Source } from '../../records/ports.js';
import type { Row } from '../../records/streams.js';
import type { FieldOptions } from '../fields.js';
import { FeedError, type FeedOptions, MAX_FEED_BYTES, publicUrl } from './feed.js';
import { headersOption, waitOption } from './options.js';
import { remoteMapper } from './rows.js';

const MAX_SNAPSHOT_RECORDS = 50_000;
/** More than one, as caches in front of a feed can take turns between an old snapshot and a new one. */
const SNAPSHOTS_REMEMBERED = 16;
const MAX_BACKOFF = 5 * 60_000;
/** The longest wait that a feed can ask for. */
const MAX_ASKED_WAIT = 3_600_000;

export const POLLING_LIMITS = `A snapshot may hold ${MAX_FEED_BYTES / 2 ** 20} MiB and ${MAX_SNAPSHOT_RECORDS.toLocaleString('en')} records.`;
export const POLLING_DELIVERY =
  `A snapshot is committed whole, and one equal to any of the last ${SNAPSHOTS_REMEMBERED} is passed over, also ` +
  'after a restart. What the feed showed between two polls, or while the pipeline was down, is never seen. ' +
  'A failing feed is logged and tried again, with waits that double up to 5 minutes or follow Retry-After.';

export const urlOption = z
  .url({ protocol: /^https?$/, error: 'must be an http or https URL' })
  .meta({ secret: true });

export const pollingOptions = {
  every: durationOption
    .refine((time) => time > 0 && time <= DAY, 'must be from 1ms to 1d')
    .prefault('1m')
    .describe('The time from one poll to the next, up to 1d.'),
  timeout: waitOption.prefault('20s').describe('How long one request may take, up to 1h.'),
  headers: headersOption()
    .optional()
    .describe('Headers to send, such as a key. They go only to the origin of `url`, and are never logged.'),
};

export interface Snapshot {
  /** Absent if the feed says that nothing has changed. */
  readonly records?: readonly unknown[];
  /** Milliseconds for which the feed says it will not change. */
  readonly fresh?: number;
}

/** A live source of each new snapshot that `read` gives. Its position is the digests of the last few. */
export function polling(
  options: FeedOptions & FieldOptions & { readonly every: number },
  { name, log, saved }: SourceContext,
  read: (stop: AbortSignal) => Promise<Snapshot>,
): Source<Row> {
  const toRow = remoteMapper(options);
  const url = publicUrl(options.url);
  const closing = new AbortController();
  const close = (): void => closing.abort();
  const { signal } = closing;
  let seen = Array.isArray(saved) ? (saved as string[]) : [];
  let failures = 0;

  const rowsOf = (records: readonly unknown[], arrived?: number): ReturnType<typeof toRow>[] =>
    records.map((record, index) => toRow(record, { source: name, line: index + 1 }, arrived));

  const poll = async (): Promise<{ wait: number; records?: readonly unknown[] }> => {
    const started = performance.now();
    try {
      const { records, fresh = 0 } = await read(signal);
      if (records && records.length > MAX_SNAPSHOT_RECORDS) {
        throw new FeedError(`it has more than ${MAX_SNAPSHOT_RECORDS} records`);
      }
      if (failures > 0) log.info({ url, failures }, 'the feed is back');
      failures = 0;
      return {
        wait: Math.max(options.every - (performance.now() - started), Math.min(fresh, MAX_ASKED_WAIT)),
        records,
      };
    } catch (error) {
      if (!(error instanceof FeedError)) throw error;
      const backoff = Math.min(options.every * 2 ** failures++, MAX_BACKOFF);
      const wait = Math.max(backoff, Math.min(error.retryAfter, MAX_ASKED_WAIT));
      if (!signal.aborted) {
        log.warn(
          { url, cause: error.message, failures, retryInSeconds: wait / 1000 },
          'cannot read the feed',
        );
      }
      return { wait };
    }
  };

  return {
    live: true,
    async *batches(stop) {
      if (stop?.aborted) return;
      stop?.addEventListener('abort', close);
      try {
        while (!signal.aborted) {
          const { wait, records } = await poll();
          const due = performance.now() + wait;
          if (records?.length) {
            // Without the time of arrival, which would make every snapshot of a graph new.
            const digest = createHash('sha256')
              .update(JSON.stringify(rowsOf(records)))
              .digest('base64');
            if (!seen.includes(digest)) {
              seen = [...seen, digest].slice(-SNAPSHOTS_REMEMBERED);
              yield { records: rowsOf(records, Date.now()), position: seen };
            }
          }
          await sleep(Math.max(0, due - performance.now()), undefined, { signal }).catch(() => undefined);
        }
      } finally {
        stop?.removeEventListener('abort', close);
      }
    },
    close: async () => close(),
  };
}
