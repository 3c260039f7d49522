import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, test, vi } from 'vitest';
import { start } from '../test/dashboard-server.js';

const totals = { nodes: 2, edges: 1, labels: 1, suspects: 1 };
const version = {
  version: 1,
  graphVersion: 4,
  method: 'gcn',
  trigger: 'first',
  promoted: true,
  heldOut: 0,
  reason: 'r',
};
const board = {
  site: 'town',
  time: Date.UTC(2024, 0, 1),
  training: false,
  serving: 1,
  versions: [{ ...version, time: Date.UTC(2024, 0, 1), offset: 60, site: 'town' }],
  kept: [1],
  classes: [{ label: 'home', nodes: 2 }],
  totals,
  nodes: [
    { id: 'a', label: 'home', confidence: 0.9, suspect: true, given: 'work', trusted: false },
    { id: 'b' },
  ],
  edges: [[0, 1, 0.5]],
};

async function open({ sites = ['town'], closed = undefined, token = undefined } = {}) {
  const send = vi.fn(async () => undefined);
  const list = () => sites.map((site) => ({ classifier: 'kinds', site, revision: site, ...totals }));
  const classes = { list, board: () => board, filterOf: () => 'crowd', stillFor: () => 5000, closed, send };
  const shapes = [{ zone: 'a', x: 1, y: 2, place: { source: 'private.csv' } }, { zone: 'other' }];
  const server = await start({ token }, { classes, shapes });
  async function post(route, body, headers = {}) {
    const response = await fetch(`${server.url}/api/${route}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
    return [response.status, await response.json()];
  }
  return { ...server, send, post };
}
const labels = [{ id: 'a', label: 'home' }];

test('the answers fit the OpenAPI document', async () => {
  const { json, code } = await open();
  const { paths } = await json('/api/openapi.json');
  const ajv = new Ajv2020({ strict: false });
  for (const path of ['/api/classifiers', '/api/classes']) {
    const { schema } = paths[path].get.responses[200].content['application/json'];
    expect(ajv.validate(schema, await json(path)) || ajv.errors).toBe(true);
  }
  const { schema } = paths['/api/labels'].post.requestBody.content['application/json'];
  expect([{ labels }, { labels: [] }].map((body) => ajv.validate(schema, body))).toEqual([true, false]);
  const { zones, versions } = await json('/api/classes');
  expect([zones, versions]).toEqual([
    [{ zone: 'a', x: 1, y: 2 }],
    [{ ...version, time: '2024-01-01T01:00:00+01:00' }],
  ]);
  expect(await code('/api/classes?site=nowhere')).toBe(404);
});

test('labels and roll-backs become events, and a wrong request sends nothing', async () => {
  const { post, send, status } = await open();
  for (const [code, ...request] of [
    [400, 'labels', '{'],
    [400, 'labels', { labels: [{ id: 'a', label: 7 }] }],
    [400, 'labels', { labels: [{ id: 'a', label: ' ' }] }],
    [400, 'labels', { labels: [{ ...labels[0], remove: true }] }],
    [400, 'labels', { labels: Array(1001).fill(labels[0]) }],
    [400, 'labels?site=town', { labels }],
    [403, 'labels', { labels }, { origin: 'http://localhost:1' }],
    [404, 'labels', { labels: [...labels, { id: 'c', label: 'home' }] }],
    [404, 'rollback', { version: 2 }],
    [415, 'labels', { labels }, { 'content-type': 'text/plain' }],
  ])
    expect(await post(...request)).toEqual([code, { error: expect.any(String) }]);
  expect(send).not.toHaveBeenCalled();

  expect(await post('labels', { labels })).toEqual([200, { accepted: 1 }]);
  status.phase = 'ended';
  expect(await post('rollback', { version: 1 })).toEqual([200, { accepted: 1 }]);
  const row = { time: board.time, offset: 60, site: 'town' };
  expect(send.mock.calls).toEqual([
    ['kinds', [{ ...row, id: 'a', label: 'home', trusted: true }]],
    ['kinds', [{ ...row, time: board.time + 5000, rollback: 1 }]],
  ]);
});

test('it wants the token, does not guess the site, and on Kafka says what to produce', async () => {
  const { post, send } = await open({
    sites: ['city', 'town'],
    closed: 'it reads Kafka',
    token: 'a-long-secret',
  });
  const bearer = { authorization: 'Bearer a-long-secret' };
  expect((await post('labels', { site: 'town', labels }))[0]).toBe(401);
  expect((await post('labels', { labels }, bearer))[0]).toBe(400);
  expect(await post('labels', { site: 'town', labels }, bearer)).toEqual([
    409,
    { error: expect.stringContaining('{"site":"town","id":"a","label":"home","trusted":true}') },
  ]);
  expect(send).not.toHaveBeenCalled();
});
