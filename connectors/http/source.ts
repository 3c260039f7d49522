import { z } from 'zod';
import { refusal, serve } from '../../records/access.js';
import { defineSource } from '../../records/components.js';
import { Rejection } from '../../records/streams.js';
import { fieldOptions } from '../fields.js';
import { MAX_BODY_BYTES, MAX_BODY_RECORDS, readBody } from './body.js';
import { createIntake, MAX_WAITING_RECORDS } from './intake.js';
import { checkListening, listeningOptions } from './options.js';
import { remoteMapper } from './rows.js';

const figure = (value: number): string => value.toLocaleString('en');

export const httpSource = defineSource({
  type: 'http',
  summary:
    'Listens for POSTs of a JSON object, a JSON array or JSON Lines. A request may hold ' +
    `${MAX_BODY_BYTES / 2 ** 20} MiB and ${figure(MAX_BODY_RECORDS)} records, and ` +
    `${figure(MAX_WAITING_RECORDS)} records may wait before senders get 429.`,
  options: z
    .strictObject({
      ...listeningOptions,
      path: z
        .string()
        .regex(/^\/[\w.~/-]*$/, 'must start with / and hold only letters, digits and . _ ~ - /')
        .default('/')
        .describe('Where to POST.'),
      rate: z
        .int()
        .min(1)
        .default(1000)
        .describe('The most requests a second, from all senders together. More get 429.'),
      ...fieldOptions,
    })
    .superRefine(checkListening),
  example: '{ type: http, port: 4181 }',
  delivery:
    'A 200 means that the records are in a checkpoint; it lists any that were unreadable, which are dead letters. ' +
    'After 429, 503 or no answer, send the request again. After no answer it may already have been saved, and ' +
    'a step window passes over the repeats.',
  stateKey: () => null,

  async open(options, { name, log }) {
    const intake = createIntake();
    const toRow = remoteMapper(options);
    const withinRate = rateLimit(options.rate);
    const misdirected = async (): Promise<never> => {
      throw refusal(404, `send records by POST to ${options.path}`);
    };

    const server = await serve(options, { name, log }, (app) => {
      // Small devices and `curl -d` label JSON as all sorts of things.
      app.removeAllContentTypeParsers();
      app.addContentTypeParser('*', { parseAs: 'buffer' }, (_, body, done) => done(null, body));

      app.route<{ Body: Buffer | undefined }>({
        method: 'POST',
        url: options.path,
        bodyLimit: MAX_BODY_BYTES,
        // Refuses before the body is read.
        async onRequest({ headers }) {
          if (!withinRate()) throw refusal(429, `more than ${options.rate} requests a second; send fewer`, 1);
          if ((headers['content-encoding'] ?? 'identity') !== 'identity') {
            throw refusal(415, 'send the body without compression');
          }
          const bytes = Number(headers['content-length'] ?? 0);
          if (bytes > MAX_BODY_BYTES) throw refusal(413, `the body may be at most ${MAX_BODY_BYTES} bytes`);
          intake.check(1, bytes);
        },
        async handler({ body }) {
          const arrived = Date.now();
          const records = readBody(body, name, (value, place) => toRow(value, place, arrived));
          if (records.length > 0) await intake.add(records, body?.length ?? 0);
          const rejected = records.flatMap((record, index) =>
            record instanceof Rejection ? [{ index, reason: record.reason }] : [],
          );
          return { accepted: records.length - rejected.length, rejected };
        },
      });
      app.all('*', { onRequest: misdirected }, misdirected);
    });
    log.info({ url: server.url + options.path }, 'listening for records');

    return {
      live: true,
      batches: intake.batches,
      queued: intake.queued,
      close() {
        intake.close();
        return server.close();
      },
    };
  },
});

/** A token bucket that holds one second's worth. */
function rateLimit(perSecond: number): () => boolean {
  let tokens = perSecond;
  let last = performance.now();
  return () => {
    const now = performance.now();
    tokens = Math.min(perSecond, tokens + ((now - last) / 1000) * perSecond);
    last = now;
    if (tokens < 1) return false;
    tokens--;
    return true;
  };
}
