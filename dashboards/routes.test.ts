import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { parse } from 'csv-parse/sync';
import { expect, onTestFinished, test, vi } from 'vitest';
import { start } from '../test/dashboard-server.js';
import { alertAt, frameAt, hour, iso } from '../test/dashboard-view.js';
import { MAX_DOWNLOADS } from './csv-routes.js';
import { MAX_CLIENTS } from './events-route.js';
import { Hub } from './live/hub.js';
import { contentPolicy } from './page-routes.js';
import { QUERIES } from './schemas.js';

test('a token guards every route in the table but the probes and the page', async () => {
  const routes = [];
  const watch = ({ fastify }) =>
    fastify.addHook('onRoute', ({ method, url }) => void routes.push([method, url]));
  subscribe('fastify.initialization', watch);
  const { code, view } = await start({ token: 'secret' });
  unsubscribe('fastify.initialization', watch);
  view.commit([frameAt(0)]);
  expect(routes).toContainEqual(['GET', '/api/events']);
  const open = new Set();
  for (const [method, url] of [...routes, ['GET', '/unknown']]) {
    if ((await code(`${url}?token=secret`, { authorization: 'Bearer wrong' }, method)) !== 401) open.add(url);
    else expect(await code(url, {}, method)).toBe(401);
    expect([200, 400, 404, 415]).toContain(
      await code(url, { authorization: 'Bearer secret', host: 'example.org' }, method),
    );
  }
  expect([...open].sort()).toEqual(['/', '/assets/:name', '/favicon.svg', '/healthz', '/readyz']);
});

test('every answer fits the OpenAPI document, and wrong queries are refused', async () => {
  const shapes = [{ zone: 'c', lat: 1, lon: 2, outline: [[[[2, 1]]]], place: { source: 'private.csv' } }];
  const { json, code, view, status, store } = await start({}, { shapes });
  expect((await json('/api/frame')).error).toBe('no step has been estimated yet');
  view.commit([frameAt(0), frameAt(1, { final: false, faults: [{ zone: 1, fault: 'dead' }] })], [alertAt(1)]);
  status.sites.set('town', { latest: hour(1), backlog: 0, gauges: { crowd: { unconverged: 2 } } });
  status.sites.set('broken', { latest: hour(2), backlog: 0, gauges: {}, failure: 'why' });
  const refuse = (steps) => {
    const rows = steps.map((step) => ({
      time: hour(step),
      component: 'counts',
      kind: 'late',
      reason: 'r',
      record: '',
    }));
    store.commit({ states: [], results: [{ stream: 'deadLetters', rows }] });
    status.checkpoints++;
  };
  refuse([...Array(60).keys()]);

  const { paths } = await json('/api/openapi.json');
  const ajv = new Ajv2020({ strict: false });
  for (const name of [...Object.keys(QUERIES), 'pipeline']) {
    const { schema } = paths[`/api/${name}`].get.responses[200].content['application/json'];
    const answer = await json(`/api/${name}${name === 'forecast' ? '?zone=a' : ''}`);
    expect([name, ajv.validate(schema, answer) || ajv.errors]).toEqual([name, true]);
    expect(answer.rows).not.toEqual([]);
    expect(ajv.validate(schema, { ...answer, extra: 1 })).toBe(false);
  }
  refuse([60]);
  const { sites, deadLetters, components } = await json('/api/pipeline');
  expect(sites).toMatchObject([{ site: 'broken' }, { solver: { iterations: 9, unconverged: 2 } }]);
  expect(deadLetters.map(({ time }) => time)).toEqual(Array.from({ length: 50 }, (_, k) => iso(60 - k)));
  expect(components[0]).toMatchObject({ queued: 5, deadLetters: 4 });
  // A late record is new, however old its time.
  refuse([0]);
  expect((await json('/api/pipeline')).deadLetters[0].time).toBe(iso(0));

  expect((await json('/api/history?zon=a')).error).toBe('"zon" is not a parameter of this route');
  for (const wrong of ['limit=0', 'limit=10001', 'points=0', 'since=soon', 'after=x', 'after=0_0_0', 'x=1'])
    expect([wrong, await code(`/api/history?${wrong}`)]).toEqual([wrong, 400]);
  for (const path of [
    'history?zone=z',
    'flows.csv?zone=z',
    'events?site=z',
    'layout?filter=z',
    'frame?time=2020-01-01',
  ])
    expect([path, await code(`/api/${path}`)]).toEqual([path, 404]);
});

test('downloads hold every page, and names stay text', async () => {
  const { url, view, code } = await start();
  const zones = [
    '=1+1',
    '<img src=x onerror=alert(1)>',
    'a,"b"\r\n',
    ...Array.from({ length: 997 }, (_, i) => `z${i}`),
  ];
  view.commit([0, 1, 2, 3, 4, 5].map((step) => frameAt(step, { zones })));
  const rows = parse(await (await fetch(`${url}/api/history.csv`)).text(), { columns: true });
  expect([rows.length, rows.at(-1).count]).toEqual([6000, '1049']);
  expect(rows.slice(0, 3).map(({ zone }) => zone)).toEqual(["'=1+1", zones[1], zones[2]]);
  expect(await (await fetch(`${url}/api/flows.csv`)).text()).toBe(
    `from,to,count\n'=1+1,${zones[1]},21\noutside,'=1+1,0.6\n`,
  );
  const { headers } = await fetch(`${url}/api/history.csv?zone=${encodeURIComponent(zones[2])}`);
  expect(headers.get('content-disposition')).toBe('attachment; filename="history-a-b.csv"');
  // A refused download gives its place back.
  for (let k = 0; k <= MAX_DOWNLOADS; k++) expect(await code('/api/history.csv?zone=none')).toBe(404);
});

test('events reach a client, clients are limited, and closing ends the stream', async () => {
  const { url, view, code, close } = await start();
  view.commit([frameAt(0)]);
  const { body, headers } = await fetch(`${url}/api/events`, { headers: { 'last-event-id': 'old-7' } });
  expect(headers.get('content-type')).toMatch(/^text\/event-stream/);
  vi.spyOn(Hub.prototype, 'clients', 'get').mockReturnValueOnce(MAX_CLIENTS);
  expect(await code('/api/events')).toBe(429);
  view.commit([], [alertAt(0)]);
  let text = '';
  let closed;
  // A stream that was cut, rather than ended, would throw here.
  for await (const chunk of body.pipeThrough(new TextDecoderStream())) {
    if ((text += chunk).includes('event: alert')) closed ??= close();
  }
  await closed;
  expect(text).toMatch(/event: reset.*event: alert/s);
});

test('the page and its assets are served, and no other file', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'tallyflow-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const assets = join(folder, 'public');
  mkdirSync(assets);
  for (const name of ['public/app.js', 'public/app.css', 'other.js']) writeFileSync(join(folder, name), name);
  const { url, code } = await start({}, { assets });
  const page = await fetch(url);
  expect(page.headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self';/);
  const links = [...(await page.text()).matchAll(/(?:href|src)="(.*?)"/g)].map(([, link]) => link);
  expect(await Promise.all(links.map((link) => code(`/${link}`)))).toEqual([200, 200, 200, 200]);
  const script = await fetch(`${url}/assets/app.js`);
  expect([script.headers.get('content-encoding'), await script.text()]).toEqual(['gzip', 'public/app.js']);
  expect(await code('/assets/app.js', { 'if-none-match': script.headers.get('etag') })).toBe(304);
  for (const name of ['../other.js', '..%2Fother.js', '..%5Cother.js', 'app.js%00', 'none.js'])
    expect(await code(`/assets/${name}`)).toBe(404);
});

test('only a base map widens the policy', () => {
  const mapHosts = ['https://*.tiles.example', 'https://a;script-src'];
  expect(contentPolicy({ about: {}, mapHosts })).not.toMatch(/http|blob|unsafe/);
  const policy = contentPolicy({ about: { mapStyle: 'https://maps.example/style.json?key=k' }, mapHosts });
  expect(policy.split('; ')).toEqual(
    expect.arrayContaining([
      "script-src 'self'",
      "connect-src 'self' https://maps.example https://*.tiles.example",
      'worker-src blob:',
    ]),
  );
});
