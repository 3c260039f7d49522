import swagger from '@fastify/swagger';
import { type Address, serve, type Server } from '../records/access.js';
import type { Logger } from '../records/ports.js';
import type { DashboardView } from '../records/view.js';
import { addCauseRoutes } from './cause-routes.js';
import { addClassRoutes } from './class-routes.js';
import { addCsvRoutes } from './csv-routes.js';
import { addEventsRoute } from './events-route.js';
import { healthOf } from './health.js';
import { createQueries } from './history/queries.js';
import { createSites } from './history/sites.js';
import { metricsOf } from './metrics.js';
import { addPageRoutes, PAGE_ROUTES } from './page-routes.js';
import { addQueryRoutes } from './query-routes.js';
import { addResultsRoute } from './results-route.js';
import { refusalSchemas } from './schemas.js';

const probe = (summary: string, passes: string, fails: string): object => {
  const properties = {
    status: { type: 'string', enum: ['ok', 'degraded', 'stuck'] },
    phase: { type: 'string', enum: ['starting', 'running', 'draining', 'ended'] },
    failedSites: { type: 'integer' },
  };
  const answer = (description: string): object => ({ description, type: 'object', properties });
  return { schema: { summary, security: [], response: { 200: answer(passes), 503: answer(fails) } } };
};

/** The routes that need no token. None gives any of a run's data. */
const OPEN = ['/healthz', '/readyz', ...PAGE_ROUTES];

/** What any route may answer before it looks at the request. */
const refusalsOf = (url: string): object => ({
  ...(!OPEN.includes(url) && refusalSchemas({ 401: 'A token is set, and the request does not carry it.' })),
  ...refusalSchemas({ 403: 'No token is set, and the request is from another host or origin.' }),
});

/**
 * Serves a run's dashboard, API, health and metrics.
 *
 * @param assets the folder of the bundled app, if not the build's own
 */
export function startServer(
  address: Address,
  view: DashboardView,
  log: Logger,
  assets?: string,
): Promise<Server> {
  const { status } = view;
  return serve(address, { name: 'dashboard', log, open: OPEN }, async (app) => {
    // Response schemas only describe. Compiling a serialiser from each would slow every start.
    app.setSerializerCompiler(() => (data) => JSON.stringify(data));
    await app.register(swagger, {
      openapi: {
        openapi: '3.1.0',
        info: { title: 'Tallyflow', version: '1' },
        components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
        security: address.token ? [{ token: [] }] : [],
      },
      transform: ({ schema, url }) => ({
        url,
        schema: { ...schema, response: { ...(schema?.response as object), ...refusalsOf(url) } },
      }),
    });

    app.get(
      '/healthz',
      probe('Whether the run is alive', 'It is, though some sites may have failed.', 'Its work is stuck.'),
      (_, reply) => {
        const health = healthOf(status);
        return reply.code(health.status === 'stuck' ? 503 : 200).send(health);
      },
    );
    app.get(
      '/readyz',
      probe(
        'Whether to send it traffic',
        'It is running, or has ended.',
        'It is starting, draining or stuck.',
      ),
      (_, reply) => {
        const health = healthOf(status);
        const ready = health.status !== 'stuck' && (health.phase === 'running' || health.phase === 'ended');
        return reply.code(ready ? 200 : 503).send(health);
      },
    );

    const metrics = metricsOf(status);
    const exposition = { description: 'Metrics.', content: { 'text/plain': { schema: { type: 'string' } } } };
    app.get(
      '/metrics',
      { schema: { summary: 'Metrics for Prometheus', response: { 200: exposition } } },
      async (_, reply) => reply.type(metrics.contentType).send(await metrics.metrics()),
    );

    const sites = createSites(view.frames, (key) => view.shapes(key));
    const queries = createQueries(view, sites);
    addPageRoutes(app, view, assets);
    addQueryRoutes(app, queries, view);
    addClassRoutes(app, view);
    addCauseRoutes(app, view);
    addCsvRoutes(app, queries, log);
    addEventsRoute(app, view, sites, log);
    addResultsRoute(app, status, view.results);
    const response = { 200: { description: 'OpenAPI 3.1.', type: 'object', additionalProperties: true } };
    app.get('/api/openapi.json', { schema: { summary: 'This document', response } }, () => app.swagger());
  });
}
