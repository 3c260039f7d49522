import type { FastifyInstance } from 'fastify';
import { InputError, quote } from '../records/errors.js';
import type { Results } from '../records/view.js';
import type { RunStatus } from '../records/status.js';
import { DEAD_LETTERS, type Row } from '../records/streams.js';
import { formatTime } from '../records/time-text.js';
import { MAX_PAGE } from './history/queries.js';
import { readTime } from './history/query-text.js';
import { refusalSchemas } from './schemas.js';

interface Query {
  stream: string;
  site?: string;
  since?: string;
  until?: string;
  limit: number;
  after?: string;
}

const text = (description: string): object => ({ type: 'string', minLength: 1, description });

const schema = {
  summary: 'Kept results of one stream, oldest first',
  querystring: {
    type: 'object',
    required: ['stream'],
    additionalProperties: false,
    properties: {
      stream: text(`FILTER.occupancy, the name of an alerts operator, or ${DEAD_LETTERS}.`),
      site: text('Only this site.'),
      since: text('From this event time: ISO 8601, or seconds or milliseconds since 1970.'),
      until: text('Before this event time.'),
      limit: { type: 'integer', minimum: 1, maximum: MAX_PAGE, default: 1000, description: 'Rows a page.' },
      after: text('The `next` of the page before.'),
    },
  },
  response: {
    200: {
      description: 'One page. It has `next` if more follow.',
      type: 'object',
      required: ['rows'],
      properties: {
        rows: {
          type: 'array',
          items: {
            type: 'object',
            properties: { time: text('ISO 8601.') },
            additionalProperties: true,
          },
        },
        next: { type: 'string' },
      },
    },
    ...refusalSchemas({ 400: 'A parameter is wrong, or the pipeline has no such stream.' }),
  },
};

export function addResultsRoute(app: FastifyInstance, status: RunStatus, results: Results): void {
  app.get<{ Querystring: Query }>('/api/results', { schema }, ({ query }) => {
    const { rows, next } = results.query({
      ...query,
      since: readTime(query.since, 'since'),
      until: readTime(query.until, 'until'),
    });
    // Rows of an operator that has since left the pipeline are still given.
    const kept = [...status.keptStreams];
    if (rows.length === 0 && !kept.includes(query.stream)) {
      throw new InputError(
        `the stream ${quote(query.stream)} is not kept; ask for one of ${kept.join(', ')}`,
      );
    }
    return { rows: rows.map(shown), next };
  });
}

/** Times are ISO 8601 on the row's own clock, as in files. */
function shown({ offset = 0, ...row }: Row): object {
  const iso = (time: unknown): unknown => (typeof time === 'number' ? formatTime({ time, offset }) : time);
  return { ...row, time: iso(row.time), since: iso(row.since), place: undefined };
}
