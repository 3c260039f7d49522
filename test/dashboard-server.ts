// A dashboard's server over frames that a test makes up.
import { get } from 'node:http';
import { onTestFinished, vi } from 'vitest';
import { openStore } from '../connectors/store/store.js';
import { startServer } from '../dashboards/server.js';
import { madeUpView } from './dashboard-view.js';

export async function start(address = {}, { assets, ...rest } = {}) {
  const status = {
    name: 'bikes',
    device: 'cpu',
    keptStreams: new Set(['crowd.occupancy', 'deadLetters']),
    phase: 'running',
    startedAt: Date.now(),
    checkpoints: 3,
    components: new Map([
      ['counts', { role: 'source', type: 'http', from: [], records: 12, queued: () => 5 }],
      [
        'crowd',
        { role: 'operator', type: 'collectiveFilter', from: ['counts'], records: 2, queued: () => 0 },
      ],
    ]),
    sites: new Map(),
    deadLetters: new Map([['counts', new Map([['late', 4]])]]),
  };
  const store = openStore({ retention: Infinity });
  const log = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const view = madeUpView({ status, results: store, ...rest });
  const { url, close } = await startServer({ port: 0, host: '127.0.0.1', ...address }, view, log, assets);
  onTestFinished(close);
  // Unlike fetch, this sends any header and leaves the path as it is.
  const code = (path, headers = {}, method = 'GET') =>
    new Promise((resolve, reject) =>
      get(url, { path, headers, method }, (answer) => resolve(answer.destroy().statusCode)).on(
        'error',
        reject,
      ),
    );
  return {
    url,
    close,
    status,
    store,
    view,
    log,
    code,
    json: async (path) => (await fetch(url + path)).json(),
  };
}
