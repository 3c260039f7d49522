import type { FastifyInstance } from 'fastify';
import type { DashboardView } from '../records/status.js';
import type { Queries } from './api.js';
import { pipelineViewOf } from './pipeline-view.js';
import { pipelineAnswer, QUERIES, routeSchema } from './schemas.js';

export function addQueryRoutes(app: FastifyInstance, queries: Queries, view: DashboardView): void {
  for (const [name, { summary, query, answer }] of Object.entries(QUERIES)) {
    // The schema has checked the query, and the compiler has held the schema to the method.
    app.get(`/api/${name}`, { schema: routeSchema(summary, query, answer) }, (request) =>
      queries[name as keyof Queries](request.query as never),
    );
  }

  const schema = routeSchema('What the pipeline is doing', QUERIES.overview.query, pipelineAnswer);
  const pipelineView = pipelineViewOf(view);
  app.get('/api/pipeline', { schema }, () => pipelineView());
}
