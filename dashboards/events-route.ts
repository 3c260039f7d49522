import type { OutgoingHttpHeaders } from 'node:http';
import type { FastifyInstance } from 'fastify';
import { refusal } from '../records/access.js';
import type { Logger } from '../records/ports.js';
import type { DashboardView } from '../records/view.js';
import type { SiteQuery } from './api.js';
import type { Sites } from './history/sites.js';
import { Hub } from './live/hub.js';
import { routeSchema, siteQuery } from './schemas.js';

/** Half of the server's connections, which leaves room for queries and probes. */
export const MAX_CLIENTS = 512;

export function addEventsRoute(app: FastifyInstance, view: DashboardView, sites: Sites, log: Logger): void {
  const hub = new Hub(view, sites, log);
  app.addHook('preClose', async () => hub.close());

  const schema = {
    ...routeSchema(
      "Server-sent events: a site's steps, and every site's alerts",
      siteQuery,
      'text/event-stream',
    ),
    description:
      '`frame` is as /api/frame, with its row of /api/timeline as `timeline`. `alert` is a row of /api/alerts. ' +
      '`reset` says that events were missed or the sites have changed: ask for everything again.',
    headers: {
      type: 'object',
      properties: { 'last-event-id': { type: 'string', description: 'Resume after this event.' } },
    },
  };
  app.get<{ Querystring: SiteQuery; Headers: { 'last-event-id'?: string } }>(
    '/api/events',
    { schema, exposeHeadRoute: false },
    ({ query, headers, socket }, reply) => {
      if (hub.clients >= MAX_CLIENTS)
        throw refusal(429, `${MAX_CLIENTS} clients are connected, which is the limit`, 10);
      const attach = hub.admit(query);
      // The second header asks nginx not to hold events back.
      reply
        .headers({ 'content-type': 'text/event-stream; charset=utf-8', 'x-accel-buffering': 'no' })
        .hijack();
      if (socket.destroyed) return;
      attach(reply.raw.writeHead(200, reply.getHeaders() as OutgoingHttpHeaders), headers['last-event-id']);
    },
  );
}
