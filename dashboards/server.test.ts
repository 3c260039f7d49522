import { expect, test } from 'vitest';
import { hasBearer, isLoopback } from '../records/access.js';
import { InputError } from '../records/errors.js';
import { STUCK_AFTER } from './health.js';
import { MAX_SITE_LABELS } from './metrics.js';
import { start } from '../test/dashboard-server.js';

test('loopback and bearer tokens are recognised exactly', () => {
  const local = ['127.0.0.1', '127.9.9.9', '::1', '[::1]', 'LOCALHOST', '::ffff:127.0.0.1'];
  const other = ['0.0.0.0', '::', '', '128.0.0.1', '127.0.0.1.example.org', 'localhost.example.org'];
  expect([...local, ...other].filter(isLoopback)).toEqual(local);
  const headers = ['Bearer abc', 'bearer  abc', 'Bearer ab', 'Bearer abcd', 'Basic abc', 'abc', undefined];
  expect(headers.filter((header) => hasBearer(header, 'abc'))).toEqual(headers.slice(0, 2));
});

test('the probes follow the run', async () => {
  const { status, code, json } = await start();
  const probes = async () => [await code('/healthz'), await code('/readyz')];
  status.sites.set('a', { latest: 0, backlog: 0, gauges: {}, failure: 'broken' });
  status.busySince = Date.now();
  expect(await json('/healthz')).toEqual({ status: 'degraded', phase: 'running', failedSites: 1 });
  expect(await probes()).toEqual([200, 200]);
  status.phase = 'draining';
  expect(await probes()).toEqual([200, 503]);
  status.busySince -= STUCK_AFTER + 1;
  expect(await probes()).toEqual([503, 503]);
});

test('metrics give the status, with a bounded number of site labels', async () => {
  const { url, status } = await start();
  for (let i = 0; i < MAX_SITE_LABELS + 3; i++) {
    const gauges = { steps: { watermark: i * 1000 }, crowd: { solverIterations: 7, watermark: -Infinity } };
    status.sites.set(i ? `s${i}` : 'a"\nb', { latest: i ? 0 : -Infinity, backlog: 2, gauges });
  }
  await (await fetch(`${url}/metrics`)).text();
  const text = await (await fetch(`${url}/metrics`)).text();
  const lines = text.replaceAll(/tallyflow_|pipeline="bikes",?/g, '').split('\n');
  for (const line of [
    'records_total{component="counts",role="source"} 12',
    'queue_depth{component="counts",role="source"} 5',
    'dead_letters_total{component="counts",kind="late"} 4',
    'solver_iterations_total{site="a\\"\\nb"} 7',
    'solver_iterations_total{site=""} 21',
    `watermark_seconds{site=""} ${MAX_SITE_LABELS}`,
    'failed_sites{} 0',
  ])
    expect(lines).toContain(line);
  expect(lines.filter((line) => line.startsWith('backlog_records'))).toHaveLength(MAX_SITE_LABELS + 1);
  expect(text).toContain('process_resident_memory_bytes');
});

test('results come in pages, and wrong queries are refused', async () => {
  const { store, code, json, log } = await start();
  const rows = [0, 1, 2].map((hour) => ({
    time: Date.UTC(2024, 0, 1, hour),
    offset: 60,
    zone: 'z',
    count: hour,
  }));
  store.commit({ states: [], results: [{ stream: 'crowd.occupancy', rows }] });
  const path = '/api/results?stream=crowd.occupancy&site=default&since=2024-01-01T02:00:00+01:00&limit=1';
  const first = await json(path);
  expect(first.rows).toEqual([{ time: '2024-01-01T02:00:00+01:00', zone: 'z', count: 1 }]);
  expect(await json(`${path}&after=${first.next}`)).toEqual({
    rows: [expect.objectContaining({ count: 2 })],
  });
  expect((await json('/api/results?stream=crowd')).error).toMatch(/one of crowd.occupancy, deadLetters/);
  for (const wrong of ['limit=0', 'limit=10001', 'since=soon', 'after=x', 'zone=z']) {
    expect(await code(`/api/results?stream=deadLetters&${wrong}`)).toBe(400);
  }
  const { paths } = await json('/api/openapi.json');
  expect(paths['/api/results'].get.parameters.map(({ name }) => name).join()).toBe(
    'stream,site,since,until,limit,after',
  );
  expect(['/api/results', '/healthz'].map((route) => Object.keys(paths[route].get.responses).join())).toEqual(
    ['200,400,401,403', '200,403,503'],
  );
  store.close();
  expect([await code(path), log.error.mock.calls.length]).toEqual([500, 1]);
});

test('without a token it serves only this machine', async () => {
  const { url, code } = await start();
  const port = Number(new URL(url).port);
  for (const headers of [
    { host: 'example.org' },
    { origin: 'https://example.org' },
    { origin: 'null' },
    { origin: `http://127.0.0.1:${port - 1}` },
    { 'sec-fetch-site': 'same-site', 'sec-fetch-dest': 'script' },
    { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'iframe' },
  ]) {
    for (const path of ['/', '/metrics', '/api/overview', '/api/events'])
      expect(await code(path, headers)).toBe(403);
  }
  expect(await code('/', { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' })).toBe(200);
  expect(await code('/', { 'sec-fetch-site': 'same-origin', origin: 'http://localhost:8080' })).toBe(200);
  expect(await code('/metrics', { origin: url })).toBe(200);
  await expect(start({ host: '0.0.0.0' })).rejects.toThrow(/needs a token/);
  const busy = await start({ port }).catch((error) => error);
  expect(busy).toBeInstanceOf(InputError);
  expect(busy.message).toMatch(/^dashboard: port \d+ is in use/);
});
