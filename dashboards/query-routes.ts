import type { FastifyInstance } from 'fastify';
import type { DashboardView } from '../records/view.js';
import type { Queries } from './api.js';
import { pipelineViewOf } from './pipeline-view.js';
import { pipelineAnswer, QUERIES, routeSchema } from './schemas.js';

/** So many answers are shared, each for so many milliseconds or until the next commit. */
const MAX_SHARED = 16;
const SHARED_FOR = 500;

export function addQueryRoutes(app: FastifyInstance, queries: Queries, view: DashboardView): void {
  // After a reset every client asks the same things at once, and one answer serves them all.
  const shared = new Map<string, { until: number; body: Promise<Buffer> }>();
  const unsubscribe = view.subscribe(() => shared.clear());
  app.addHook('onClose', async () => unsubscribe());

  function answerTo(url: string, ask: () => Promise<object>): Promise<Buffer> {
    const known = shared.get(url);
    if (known && performance.now() < known.until) return known.body;
    if (shared.size >= MAX_SHARED) shared.clear();
    const body = ask().then((answer) => Buffer.from(JSON.stringify(answer)));
    shared.set(url, { until: performance.now() + SHARED_FOR, body });
    return body;
  }

  for (const [name, { summary, query, answer }] of Object.entries(QUERIES)) {
    app.get(`/api/${name}`, { schema: routeSchema(summary, query, answer) }, async (request, reply) => {
      // The schema has checked the query, and the compiler has held the schema to the method.
      const body = await answerTo(request.url, () => queries[name as keyof Queries](request.query as never));
      return reply.type('application/json; charset=utf-8').send(body);
    });
  }

  const schema = routeSchema('What the pipeline is doing', QUERIES.overview.query, pipelineAnswer);
  const pipelineView = pipelineViewOf(view);
  app.get('/api/pipeline', { schema }, () => pipelineView());
}
