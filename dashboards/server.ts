import swagger from '@fastify/swagger';
import { type Address, serve, type Server } from '../records/access.js';
import type { Logger } from '../records/ports.js';
import type { Results, RunStatus } from '../records/status.js';
import { healthOf } from './health.js';
import { metricsOf } from './metrics.js';
import { addResultsRoute } from './results-route.js';

const probe = (summary: string, passes: string, fails: string): object => {
  const properties = {
    status: { type: 'string', enum: ['ok', 'degraded', 'stuck'] },
    phase: { type: 'string', enum: ['starting', 'running', 'draining', 'ended'] },
    failedSites: { type: 'integer' },
  };
  const answer = (description: string): object => ({ description, type: 'object', properties });
  return { schema: { summary, security: [], response: { 200: answer(passes), 503: answer(fails) } } };
};

/** Serves a run's health, metrics and kept results. */
export function startServer(
  address: Address,
  status: RunStatus,
  results: Results,
  log: Logger,
): Promise<Server> {
  return serve(address, { name: 'dashboard', log, open: ['/healthz', '/readyz'] }, async (app) => {
    await app.register(swagger, {
      openapi: {
        info: { title: 'Tallyflow', version: '1' },
        components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
        security: address.token ? [{ token: [] }] : [],
      },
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

    addResultsRoute(app, status, results);
    app.get('/api/openapi.json', { schema: { summary: 'This document' } }, () => app.swagger());
  });
}
