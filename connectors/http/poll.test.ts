import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { FeedError, follow, MAX_FEED_BYTES } from './feed.js';
import { gbfsSource } from './gbfs.js';
import { pollSource } from './poll.js';

const DATA = process.env.TALLYFLOW_DATA;
if (!DATA) console.warn('Skipping the test on real GBFS snapshots: TALLYFLOW_DATA is not set.');
const T = 1_700_000_000;

/** Gives the answers in turn, and the last for ever. An answer is JSON, or a function of the response. */
async function feed(...answers) {
  const requests = [];
  const server = createServer((request, response) => {
    const answer = answers[Math.min(requests.push(request), answers.length) - 1];
    if (typeof answer === 'function') answer(response);
    else response.setHeader('etag', `"${requests.length}"`).end(JSON.stringify(answer));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}
const status = (code, headers?, body?) => (response) => response.writeHead(code, headers).end(body);

async function start(component, options, saved?, describe?) {
  const log = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const source = await component.open(component.options.parse({ every: '1ms', ...options }), {
    name: 'in',
    log,
    saved,
    describe,
  });
  onTestFinished(() => source.close());
  const stop = new AbortController();
  const batches = source.batches(stop.signal)[Symbol.asyncIterator]();
  return { log, stop, next: async () => (await batches.next()).value };
}
const readings = ({ records }) => records.map(({ time, zone, count }) => [time / 1000, zone, count]);

const rooms = (people) => ({ meta: { at: T + people }, data: { rooms: [{ id: 7, people }] } });
const ROOMS = { records: 'data.rooms', time: 'meta.at', fields: { zone: 'id', count: 'people' } };

test('each snapshot is given once, also across a restart', async () => {
  const { url, requests } = await feed(
    rooms(1),
    status(304),
    rooms(1),
    rooms(2),
    rooms(1),
    rooms(2),
    rooms(3),
  );
  const first = await start(pollSource, { url, ...ROOMS });
  expect(readings(await first.next())).toEqual([[T + 1, '7', 1]]);
  const batch = await first.next();
  expect(readings(batch)).toEqual([[T + 2, '7', 2]]);
  expect(requests.map(({ headers }) => headers['if-none-match'])).toEqual([undefined, '"1"', '"1"', '"3"']);
  const second = await start(pollSource, { url, ...ROOMS }, batch.position);
  expect(readings(await second.next())).toEqual([[T + 3, '7', 3]]);
});

test('a failing feed is tried again with longer waits, and no secret is logged', async () => {
  const huge = gzipSync(Buffer.alloc(MAX_FEED_BYTES + 1), { level: 1 });
  const { url, requests } = await feed(
    status(500),
    status(200, {}, '<html>secret'),
    { data: {} },
    (response) => response.destroy(),
    status(200, { 'content-encoding': 'gzip' }, huge),
    rooms(1),
  );
  const { log, next } = await start(pollSource, {
    url: `${url.replace('//', '//me:secret%40@')}/f?key=secret`,
    ...ROOMS,
  });
  expect(readings(await next())).toHaveLength(1);
  const warnings = log.warn.mock.calls.map(([fields]) => fields);
  expect(warnings.map(({ cause }) => cause).join()).toMatch(/500.*not JSON.*no list.*request failed.*16 MiB/);
  expect(warnings.map(({ retryInSeconds }) => retryInSeconds * 1000)).toEqual([1, 2, 4, 8, 16]);
  expect(JSON.stringify([warnings, log.info.mock.calls])).not.toContain('secret');
  expect(requests[0].headers.authorization).toBe(`Basic ${btoa('me:secret@')}`);
});

test.each([
  [status(429, { 'retry-after': '120' }), {}, { retryInSeconds: 120 }],
  [status(302, { location: '/' }), {}, { cause: 'it redirected more than 5 times' }],
  [(response) => response.write('['), { timeout: '20ms' }, { cause: 'it gave no whole answer in 0.02 s' }],
])('a feed that puts us off is logged, and does not hold up a stop (%#)', async (answer, options, logged) => {
  const { log, stop, next } = await start(pollSource, {
    url: (await feed(answer)).url,
    every: '1m',
    ...options,
  });
  const batch = next();
  await vi.waitUntil(() => log.warn.mock.calls.length > 0, 20_000);
  expect(log.warn.mock.calls[0][0]).toMatchObject(logged);
  stop.abort();
  expect(await batch).toBeUndefined();
});

test('headers stay with their origin', async () => {
  const other = await feed(rooms(1));
  const own = await feed(status(302, { location: '/moved' }), status(307, { location: other.url }));
  await (await start(pollSource, { url: own.url, headers: { 'x-key': 'k' }, ...ROOMS })).next();
  expect([...own.requests, ...other.requests].map(({ headers }) => headers['x-key'])).toEqual([
    'k',
    'k',
    undefined,
  ]);
  expect(() => follow('data:,1', own.url)).toThrow(FeedError);
  expect(() => follow(own.url, own.url.replace('http', 'https'))).toThrow(FeedError);
});

test.each([
  [1, T, 'num_bikes_available', [1, 0]],
  [2, T, 'num_bikes_available', [true, false]],
  [3, '2023-11-14T23:13:20+01:00', 'num_vehicles_available', [true, false]],
])('GBFS %i is discovered and read', async (version, last_updated, bikes, installed) => {
  const stations = installed.map((is_installed, id) => ({
    station_id: `s${id}`,
    is_installed,
    [bikes]: 4,
    num_docks_available: 6,
  }));
  const { url } = await feed({ last_updated, ttl: 0, data: { stations } });
  const list = {
    feeds: [
      { name: 'system_information', url: '/no' },
      { name: 'station_status', url },
    ],
  };
  const discovery = await feed({ data: version === 3 ? list : { nb: list } });
  for (const [count, value] of [
    ['bikes', 4],
    ['docks', 6],
  ]) {
    const { next } = await start(gbfsSource, { url: discovery.url, count });
    expect(readings(await next())).toEqual([
      [T, 's0', value],
      [T, 's1', null],
    ]);
  }
});

test('a GBFS feed is left alone for its ttl', async () => {
  const { url, requests } = await feed({
    last_updated: T,
    ttl: 600,
    data: { stations: [{ station_id: 1 }] },
  });
  const { next, stop } = await start(gbfsSource, { url });
  await next();
  setTimeout(() => stop.abort(), 100);
  expect([await next(), requests.length]).toEqual([undefined, 1]);
});

test('a dashboard is told of the GBFS stations, and the counts go on without them', async () => {
  const counts = await feed({
    last_updated: T,
    data: { stations: [{ station_id: 7, num_bikes_available: 2 }] },
  });
  const quay = { station_id: 7, name: [{ text: 'Quay', language: 'en' }], lat: 60, lon: 10, capacity: 0 };
  const information = await feed({ data: { stations: [quay, { station_id: 8 }] } }, status(500));
  const feeds = [
    { name: 'station_status', url: counts.url },
    { name: 'station_information', url: information.url },
  ];
  const [{ url }, describe] = [await feed({ data: { feeds } }), vi.fn()];
  const poll = async (listener?) => {
    const { next, log } = await start(gbfsSource, { url }, undefined, listener);
    expect(readings(await next())).toEqual([[T, '7', 2]]);
    return log;
  };
  await poll();
  expect(information.requests).toEqual([]);
  await poll(describe);
  await vi.waitFor(() =>
    expect(describe).toHaveBeenCalledWith([{ zone: '7', name: 'Quay', lat: 60, lon: 10 }]),
  );
  const log = await poll(describe);
  await vi.waitFor(() => expect(log.warn).toHaveBeenCalledOnce());
});

test.skipIf(!DATA)('real snapshots from Oslo', async () => {
  const folder = join(DATA, 'flows/oslo/gbfs');
  const snapshots = readdirSync(folder).map((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')));
  const { url } = await feed(...snapshots.map((snapshot) => ({ ...snapshot, ttl: 0 })));
  const { next } = await start(gbfsSource, { url });
  for (const { last_updated, data } of snapshots) {
    expect(readings(await next())).toEqual(
      data.stations.map((s) => [last_updated, s.station_id, s.is_installed ? s.num_bikes_available : null]),
    );
  }
});
