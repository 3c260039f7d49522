import { z } from 'zod';
import { defineSource } from '../../records/components.js';
import { quote } from '../../records/errors.js';
import { fieldOptions } from '../fields.js';
import { FeedError, fetchJson } from './feed.js';
import { polling, POLLING_DELIVERY, POLLING_LIMITS, pollingOptions, urlOption } from './polling.js';
import { isObject } from './rows.js';

export const pollSource = defineSource({
  type: 'poll',
  summary: `Fetches a JSON feed again and again, and gives the records of each new snapshot. ${POLLING_LIMITS}`,
  options: z
    .strictObject({
      url: urlOption.describe('The feed. Its password and query are never logged.'),
      ...pollingOptions,
      records: z
        .string()
        .min(1)
        .optional()
        .describe(
          'The path to the list of records, as in `data.rooms`. By default the feed is the list, or one record.',
        ),
      time: z
        .string()
        .min(1)
        .optional()
        .describe(
          'The path to a time for the whole feed, which every record is given. By default each has its own.',
        ),
      ...fieldOptions,
    })
    .refine(({ time, fields }) => time === undefined || fields?.time === undefined, {
      path: ['time'],
      message: 'cannot be given together with fields.time; keep one',
    }),
  example:
    "{ type: poll, url: 'https://example.org/rooms.json', every: 30s, records: rooms, time: updated, fields: { zone: id, count: people } }",
  delivery: POLLING_DELIVERY,
  stateKey: () => null,

  async open(options, context) {
    let etag: string | undefined;
    return polling(options, context, async (stop) => {
      const answer = await fetchJson(options, { url: options.url, etag }, stop);
      if (!answer) return {};
      const records = recordsOf(answer.json, options);
      etag = answer.etag;
      return { records };
    });
  },
});

function recordsOf(feed: unknown, paths: { records?: string; time?: string }): unknown[] {
  const found = paths.records === undefined ? [feed].flat() : valueAt(feed, paths.records);
  if (!Array.isArray(found)) {
    throw new FeedError(`it has no list at ${quote(paths.records ?? '')}; check the option "records"`);
  }
  if (paths.time === undefined) return found;
  const time = valueAt(feed, paths.time);
  if (typeof time !== 'string' && typeof time !== 'number') {
    throw new FeedError(`it has no time at ${quote(paths.time)}; check the option "time"`);
  }
  return found.map((record) => (isObject(record) && !Array.isArray(record) ? { ...record, time } : record));
}

function valueAt(json: unknown, path: string): unknown {
  const inside = (value: unknown, key: string): unknown =>
    isObject(value) && Object.hasOwn(value, key) ? value[key] : undefined;
  return inside(json, path) ?? path.split('.').reduce(inside, json);
}
