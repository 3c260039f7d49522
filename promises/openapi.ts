import { openStore } from '../connectors/store/store.js';
import { startServer } from '../dashboards/server.js';
import { SILENT } from '../pipelines/graph.js';
import { createStatus } from '../pipelines/runner/runner.js';
import type { DashboardView } from '../records/view.js';

/** The document as a dashboard without a token serves it. Its routes do not depend on the pipeline. */
export async function openApi(): Promise<string> {
  const store = openStore({ retention: Infinity });
  const view: DashboardView = {
    status: createStatus('empty'),
    results: store,
    frames: store.frames,
    about: { name: 'empty', kind: 'live' },
    shapes: () => [],
    alerts: () => [],
    subscribe: () => () => undefined,
  };
  const server = await startServer({ host: '127.0.0.1', port: 0 }, view, SILENT);
  try {
    const answer = await fetch(`${server.url}/api/openapi.json`);
    if (!answer.ok) throw new Error(`The OpenAPI document was answered with ${answer.status}`);
    return await answer.text();
  } finally {
    await server.close();
    store.close();
  }
}
