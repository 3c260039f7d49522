import type { FastifyInstance, RouteShorthandOptions } from 'fastify';
import { z } from 'zod';
import { refusal } from '../records/access.js';
import { DEFAULT_SITE } from '../records/counts.js';
import { quote } from '../records/errors.js';
import type { ClassBoard, ModelVersion } from '../records/graphs.js';
import type { BoardKey, BoardSummary, Classes, DashboardView } from '../records/view.js';
import { formatTime } from '../records/time-text.js';
import type { ClassesView, VersionRow } from './class-api.js';
import * as schemas from './class-schemas.js';
import { layoutOf } from './history/layout.js';
import { routeSchema } from './schemas.js';

const MAX_BODY_BYTES = 2 ** 20;
/** Events without a time count from 0, so a time within a year of that is no date. */
const UNDATED = Date.UTC(1971, 0);
const NO_BOARD = 'There is no such classifier or site, or it has had no event yet.';
const READ_REFUSALS = { 400: 'A parameter is wrong.', 404: NO_BOARD };
const WRITE_REFUSALS = {
  400: 'The body is wrong, or does not say which of several classifiers or sites is meant.',
  404: 'There is no such classifier, site, node or kept version.',
  409: 'The pipeline reads Kafka. The error has the message to produce instead.',
  413: `The body is over ${MAX_BODY_BYTES} bytes.`,
  415: 'The body is not application/json.',
  429: 'Too much waits for a checkpoint.',
  503: 'The pipeline is stopping.',
};

function versionRowOf(row: ModelVersion): VersionRow {
  const { version, graphVersion, method, trigger, promoted, accuracy, servingAccuracy, heldOut, reason } =
    row;
  const time = row.time > UNDATED ? formatTime({ time: row.time, offset: row.offset ?? 0 }) : undefined;
  return {
    version,
    time,
    graphVersion,
    method,
    trigger,
    promoted,
    accuracy,
    servingAccuracy,
    heldOut,
    reason,
  };
}

function viewOf(view: DashboardView, classes: Classes, key: BoardSummary, board: ClassBoard): ClassesView {
  const { classifier, site, revision } = key;
  const { waiting, training, serving, kept, totals, nodes, edges } = board;
  const filter = classes.filterOf(classifier);
  const ids = new Set(nodes.map(({ id }) => id));
  const shapes = view.shapes({ filter: filter ?? '', site }).filter(({ zone }) => ids.has(zone));
  return {
    ...{ classifier, site, revision, waiting, training, serving, kept, totals, nodes, edges, filter },
    classes: board.classes,
    versions: board.versions.map(versionRowOf),
    zones: layoutOf(shapes, new Set()).zones,
    readOnly: classes.closed,
  };
}

/** A route that changes something. Only JSON will do, which another site's form cannot send. */
function posting(summary: string, body: z.ZodType): RouteShorthandOptions {
  return {
    bodyLimit: MAX_BODY_BYTES,
    schema: {
      ...routeSchema(summary, z.strictObject({}), schemas.acceptedAnswer, WRITE_REFUSALS),
      description: 'It is answered once the events are in a checkpoint.',
      body: { ...z.toJSONSchema(body), $schema: undefined },
    },
    // Fastify's own validator would make a label of `true` or `7` into text.
    validatorCompiler:
      ({ httpPart }) =>
      (value) => {
        const issue = (httpPart === 'body' ? body : z.strictObject({})).safeParse(value).error?.issues[0];
        if (!issue) return { value };
        return {
          error: new Error(`${issue.path.join('.') || 'the request'}: ${issue.message.slice(0, 200)}`),
        };
      },
    async onRequest({ headers }) {
      if (!/^application\/json *(;|$)/i.test(headers['content-type'] ?? ''))
        throw refusal(415, 'send JSON, with "Content-Type: application/json"');
    },
  };
}

export function addClassRoutes(app: FastifyInstance, view: DashboardView): void {
  /** @param only refuses to choose between several, as a label must not go to the wrong graph */
  function find({ classifier, site }: Partial<BoardKey>, only = false): [Classes, BoardSummary] {
    if (!view.classes) throw refusal(404, 'this pipeline has no nodeClassifier');
    const all = view.classes.list();
    const fits = all.filter(
      (each) => (classifier ?? each.classifier) === each.classifier && (site ?? each.site) === each.site,
    );
    if (all.length === 0) throw refusal(404, 'no classifier has had an event yet');
    if (fits.length === 0)
      throw refusal(404, 'there is no such classifier or site; /api/classifiers lists them');
    if (only && fits.length > 1) throw refusal(400, 'there are several graphs; give "classifier" and "site"');
    return [view.classes, fits[0]];
  }
  function boardOf(classes: Classes, key: BoardKey): ClassBoard {
    const board = classes.board(key);
    if (!board) throw refusal(404, 'the classifier has started afresh, and has had no event yet');
    return board;
  }
  async function send(
    given: Partial<BoardKey>,
    events: readonly object[],
    check: (board: ClassBoard) => void,
  ): Promise<{ accepted: number }> {
    const [classes, key] = find(given, true);
    const board = boardOf(classes, key);
    const site = key.site === DEFAULT_SITE ? {} : { site: key.site };
    if (classes.closed) {
      const message = JSON.stringify({ ...site, ...events[0] });
      throw refusal(
        409,
        `${classes.closed}; produce this to it, keyed as the site's other events: ${message}`,
      );
    }
    check(board);
    // The graph's own time. Once its sources have ended that follows the clock, or a roll-back would hold for ever.
    const time = board.time + (view.status.phase === 'ended' ? classes.stillFor(key) : 0);
    const moment = { time, offset: board.versions.at(-1)?.offset };
    const rows = events.map((event) => ({ ...moment, ...site, ...event }));
    await classes.send(key.classifier, rows);
    return { accepted: rows.length };
  }

  const list = "Each classifier's sites, with their totals";
  app.get(
    '/api/classifiers',
    { schema: routeSchema(list, z.strictObject({}), schemas.classifiersAnswer, { 400: READ_REFUSALS[400] }) },
    () => ({ rows: view.classes?.list() ?? [] }),
  );

  // Every open page asks for a new board at once, and one answer serves them all.
  let latest: { revision: string; body: Buffer } | undefined;
  const one = "One site's classes, suspects and model versions; by default the first";
  app.get<{ Querystring: Partial<BoardKey> }>(
    '/api/classes',
    { schema: routeSchema(one, schemas.boardQuery, schemas.classesAnswer, READ_REFUSALS) },
    ({ query }, reply) => {
      const [classes, key] = find(query);
      if (latest?.revision !== key.revision) {
        const answer = viewOf(view, classes, key, boardOf(classes, key));
        latest = { revision: key.revision, body: Buffer.from(JSON.stringify(answer)) };
      }
      return reply.type('application/json; charset=utf-8').send(latest.body);
    },
  );

  app.post<{ Body: z.output<typeof schemas.labelsBody> }>(
    '/api/labels',
    posting('Gives nodes trusted labels', schemas.labelsBody),
    ({ body }) => {
      const events = body.labels.map(({ id, label }) => ({ id, label, trusted: true }));
      return send(body, events, ({ nodes, totals }) => {
        // A sample of a larger graph cannot tell that an id is unknown.
        if (nodes.length < totals.nodes) return;
        const ids = new Set(nodes.map(({ id }) => id));
        const stray = events.find(({ id }) => !ids.has(id));
        if (stray) throw refusal(404, `the graph has no node ${quote(stray.id)}`);
      });
    },
  );

  app.post<{ Body: z.output<typeof schemas.rollbackBody> }>(
    '/api/rollback',
    posting('Makes a kept version the serving model', schemas.rollbackBody),
    ({ body }) =>
      send(body, [{ rollback: body.version }], ({ kept }) => {
        if (!kept.includes(body.version))
          throw refusal(
            404,
            `version ${body.version} is not kept; those kept are: ${kept.join(', ') || 'none'}`,
          );
      }),
  );
}
