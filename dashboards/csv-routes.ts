import { Readable } from 'node:stream';
import { setImmediate as pause } from 'node:timers/promises';
import type { FastifyInstance, FastifyReply } from 'fastify';
import type { z } from 'zod';
import { refusal } from '../records/access.js';
import type { Logger } from '../records/ports.js';
import type { Queries } from './api.js';
import { csvFileName, flowsCsv, historyCsv } from './history/csv.js';
import { MAX_PAIRS } from './history/flow-totals.js';
import { flowRange, historyRange, routeSchema } from './schemas.js';

export const MAX_DOWNLOADS = 8;
/** Rows to a piece of a download. */
const PIECE = 5000;
/** Milliseconds for which a download may stand still. */
const STALL = 60_000;

export function addCsvRoutes(app: FastifyInstance, queries: Queries, log: Logger): void {
  let downloads = 0;

  /** A piece is made only when the client has room for it. The first comes before the status, so it may refuse. */
  async function download(
    reply: FastifyReply,
    name: string,
    pieces: AsyncGenerator<string>,
  ): Promise<FastifyReply> {
    if (downloads >= MAX_DOWNLOADS)
      throw refusal(429, `${downloads} downloads are under way; wait for one`, 5);
    downloads++;
    reply.raw.once('close', () => downloads--);
    const first = await pieces.next();
    async function* all(): AsyncGenerator<string> {
      if (!first.done) yield first.value;
      yield* pieces;
    }
    // The connection is then cut, so that a short file cannot pass for a whole one.
    const body = Readable.from(all(), { objectMode: false }).on('error', ({ message }) => {
      log.warn({ cause: message }, 'a download ended early');
    });
    reply.raw.setTimeout(STALL, () => reply.raw.destroy());
    return reply
      .type('text/csv; charset=utf-8')
      .header('content-disposition', `attachment; filename="${name}"`)
      .send(body);
  }

  async function* history(query: z.output<typeof historyRange>): AsyncGenerator<string> {
    let after: string | undefined;
    do {
      const { rows, next } = await queries.history({ ...query, limit: PIECE, after });
      yield historyCsv(rows, after === undefined);
      after = next;
      await pause();
    } while (after !== undefined);
  }

  async function* flows(query: z.output<typeof flowRange>): AsyncGenerator<string> {
    const { rows } = await queries.flows({ ...query, limit: MAX_PAIRS });
    for (let start = 0; start === 0 || start < rows.length; start += PIECE) {
      yield flowsCsv(rows.slice(start, start + PIECE), start === 0);
      await pause();
    }
  }

  app.get<{ Querystring: z.output<typeof historyRange> }>(
    '/api/history.csv',
    {
      exposeHeadRoute: false,
      schema: routeSchema('Every page of a history, as CSV', historyRange, 'text/csv'),
    },
    ({ query }, reply) => download(reply, csvFileName('history', query.site, query.zone), history(query)),
  );
  app.get<{ Querystring: z.output<typeof flowRange> }>(
    '/api/flows.csv',
    {
      exposeHeadRoute: false,
      schema: routeSchema('All the summed moves of a range, as CSV', flowRange, 'text/csv'),
    },
    ({ query }, reply) => download(reply, csvFileName('flows', query.site, query.zone), flows(query)),
  );
}
