import { createHmac } from 'node:crypto';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { z } from 'zod';
import type { OutboxItem } from '../../records/ports.js';
import type { Rejection, Row, RowKind } from '../../records/streams.js';
import { type Received, receiver, SECRET } from '../../test/receiver.js';
import { backoffAfter } from './courier.js';
import { readRetryAfter } from './request.js';
import { webhookSink } from './sink.js';

function memoryOutbox(limit = Infinity) {
  let [items, last, committed] = [[] as OutboxItem[], 0, 0];
  return {
    add: (key: string, body: string) => items.length < limit && items.push({ id: ++last, key, body }) > 0,
    pending: (most: number, after = 0) =>
      items.filter(({ id }) => id > after && id <= committed).slice(0, most),
    remove: (id: number) => void (items = items.filter((item) => item.id !== id)),
    size: () => items.length,
    commit: () => (committed = last),
  };
}

async function open(
  options: object,
  { outbox = memoryOutbox(), kind = 'alerts', saved = undefined as unknown } = {},
) {
  const [logs, rejected] = [[] as string[], [] as Rejection[]];
  const say = (...entry: unknown[]) => void logs.push(JSON.stringify(entry));
  const sink = await webhookSink.open(
    webhookSink.options.parse({ backoff: '1ms', maxBackoff: '4ms', ...options }),
    {
      name: 'pager',
      pipeline: 'venue',
      log: { debug: say, info: say, warn: say, error: say },
      streams: new Map([['in', kind as RowKind]]),
      reject: (rejection) => void rejected.push(rejection),
      outbox,
      saved,
    },
  );
  onTestFinished(() => sink.abort());
  const send = async (...rows: Row[]) => {
    await sink.write(rows, 'in');
    const state = await sink.prepare!();
    outbox.commit();
    sink.committed!();
    return state;
  };
  return { sink, send, outbox, logs, rejected };
}

const alert = (id: string, value = 0, fields = {}) => ({
  time: 3_600_000,
  offset: 60,
  id,
  rule: 'full',
  status: 'firing',
  severity: 'critical',
  zone: id,
  value,
  threshold: 1,
  since: 0,
  message: 'Full.',
  ...fields,
});
const data = ({ body }: Received) => JSON.parse(body).data;
const until = (check: () => unknown) => vi.waitUntil(check, { interval: 2, timeout: 10_000 });

describe('delivery', () => {
  it('sends only what is committed, signed as the specification says', async () => {
    const to = await receiver();
    const { sink, send } = await open({ url: to.url, secret: SECRET, headers: { 'X-Team': 'ops' } });
    await send(alert('Café'));
    await sink.write([alert('uncommitted')], 'in');
    await sink.finish();
    expect(to.all).toHaveLength(1);
    const [{ headers, body }] = to.all;
    const mac = createHmac('sha256', Buffer.from(SECRET.slice(6), 'base64'));
    mac.update(`${headers['webhook-id']}.${headers['webhook-timestamp']}.${body}`);
    expect(headers).toMatchObject({ 'webhook-signature': `v1,${mac.digest('base64')}`, 'x-team': 'ops' });
    expect(JSON.parse(body)).toMatchObject({
      type: 'alert.firing',
      timestamp: '1970-01-01T02:00:00+01:00',
      data: { id: 'Café', since: '1970-01-01T01:00:00+01:00' },
    });
  });

  it('waits out every passing failure under one id, with fresh timestamps, and follows no redirect', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const answers = ['down', undefined, 301, 307, 401, 403, 404, 408, 429, 500, 503] as const;
    const to = await receiver((_, response) => {
      vi.setSystemTime(Date.now() + 5000);
      response.setHeader('location', '/elsewhere');
      return to.all.length > answers.length ? 200 : answers[to.all.length - 1];
    });
    const { sink, send, rejected, logs } = await open({ url: to.url, timeout: '300ms' });
    await send(alert('a'));
    await sink.finish();
    const distinct = (name: string) => new Set(to.all.map(({ headers }) => headers[name])).size;
    expect([distinct('webhook-id'), distinct('webhook-timestamp')]).toEqual([1, to.all.length]);
    expect(to.all.filter(({ path }) => path === '/elsewhere')).toEqual([]);
    expect([to.accepted.length, rejected.length, sink.queued!()]).toEqual([1, 0, 0]);
    expect(logs.join()).toMatch(/127\.0\.0\.1.*accepts events again/);
    expect(logs.join()).not.toContain('T0KEN');
  });

  it('serves other ids while one with a long queue fails, and keeps its order and ids over a restart', async () => {
    const to = await receiver((request) => (data(request).id === 'stuck' ? 500 : 200));
    const first = await open({ url: to.url, concurrency: 1 });
    const values = [...Array(105).keys()];
    await first.send(...values.map((value) => alert('stuck', value)), alert('free'));
    await until(() => first.outbox.size() === 105);
    await first.sink.finish(AbortSignal.abort());
    expect(first.logs.at(-1)).toMatch(/not delivered: 105.*outbox/);
    to.answer = () => 200;
    await (await open({ url: to.url }, { outbox: first.outbox })).sink.finish();
    expect(to.accepted.slice(1).map((request) => data(request).value)).toEqual(values);
    expect(to.accepted[1].headers['webhook-id']).toBe(to.all[0].headers['webhook-id']);
  });

  it('opens no more requests than `concurrency`, and gives up on them after `drain`', async () => {
    const to = await receiver(() => undefined);
    const { sink, send } = await open({ url: to.url, concurrency: 2, drain: '50ms', timeout: '1h' });
    await send(...[...'abcde'].map((id) => alert(id)));
    await until(() => to.all.length >= 2);
    await sink.finish();
    expect([to.all.length, sink.queued!()]).toEqual([2, 5]);
  });

  it('holds every id back for Retry-After', async () => {
    const to = await receiver((_, response) => (response.setHeader('retry-after', '600'), 429));
    const { sink, send, logs } = await open({ url: to.url, concurrency: 1, drain: '100ms' });
    await send(alert('a'), alert('b'));
    await until(() => logs.length > 0);
    await sink.finish();
    expect(to.all).toHaveLength(1);
  });

  it('makes a dead letter of a refused event, without secrets, from an answer that never ends', async () => {
    const to = await receiver((request, response) => {
      if (data(request).value > 0) return 200;
      response.writeHead(422).write(`bad ${request.path} ${request.headers.authorization}`.padEnd(10_000));
      return undefined;
    });
    const { sink, send, rejected, logs, outbox } = await open({
      url: to.url,
      timeout: '1h',
      headers: { Authorization: 'Bearer hunter2' },
    });
    await send(alert('a', 0), alert('a', 1));
    await until(() => sink.queued!() === 0);
    expect(outbox.size(), 'kept until its dead letter is committed').toBe(1);
    await send();
    expect(outbox.size()).toBe(0);
    expect(to.all.map((request) => data(request).value)).toEqual([0, 0, 0, 1]);
    expect(rejected).toMatchObject([
      { kind: 'undeliverable', reason: expect.stringMatching(/422: "bad/), record: { time: 3_600_000 } },
    ]);
    expect(JSON.stringify([rejected, logs])).not.toMatch(/T0KEN|hunter2/);
  });

  it('rejects what does not fit, but makes no dead letter of a dead letter', async () => {
    const { url } = await receiver();
    const { sink, rejected } = await open({ url }, { outbox: memoryOutbox(1) });
    await sink.write([alert('x'.repeat(70_000)), alert('a'), alert('b')], 'in');
    expect(rejected.map(({ kind }) => kind)).toEqual(['limit', 'undeliverable']);
    const letters = await open({ url }, { outbox: memoryOutbox(0), kind: 'deadLetters' });
    await letters.send({ time: 0 });
    expect([letters.rejected.length, letters.logs.length]).toEqual([0, 1]);
  });

  it('fails the run if the store does', async () => {
    const outbox = { ...memoryOutbox(), remove: () => expect.fail('disk full') };
    const { sink, send } = await open({ url: (await receiver()).url }, { outbox });
    await send(alert('a'));
    await expect(sink.finish()).rejects.toThrow('disk full');
  });
});

describe('formats', () => {
  it('keeps a name as text in Slack', async () => {
    const to = await receiver();
    const { sink, send } = await open({ url: to.url, format: 'slack' });
    await send(alert('a', 0, { message: `<!channel> *a* ${'&'.repeat(900)}` }));
    await sink.finish();
    const { text, blocks, mrkdwn } = JSON.parse(to.all[0].body);
    expect(text).toMatch(/\n&lt;!channel&gt; \*a\* (&amp;)+$/);
    expect(text.length).toBeLessThanOrEqual(3000);
    expect([mrkdwn, blocks[0].text]).toEqual([false, { type: 'plain_text', text, emoji: false }]);
    await expect(open({ url: to.url, format: 'slack' }, { kind: 'flows' })).rejects.toThrow(/only alerts/);
  });

  it('refreshes a firing alert at Alertmanager, over a restart, until it is resolved', async () => {
    const to = await receiver();
    const options = { url: to.url, format: 'alertmanager', refresh: '5ms' };
    const first = await open(options);
    const saved = await first.send(alert('a'), alert('b'));
    await first.sink.finish();
    const sent = (zone: string) =>
      to.all.map(({ body }) => JSON.parse(body)[0]).filter(({ labels }) => labels.zone === zone);
    const second = await open(options, { outbox: first.outbox, saved });
    await until(() => sent('a').length >= 3);
    await second.send(alert('a', 0, { status: 'resolved' }));
    await until(() => second.outbox.size() === 0);
    const others = sent('b').length;
    await until(() => sent('b').length >= others + 3);
    expect(sent('a').filter(({ endsAt }) => endsAt)).toEqual([sent('a').at(-1)]);
    expect(sent('a').at(-1)).toMatchObject({
      labels: sent('a')[0].labels,
      startsAt: '1970-01-01T00:00:00.000Z',
      endsAt: '1970-01-01T01:00:00.000Z',
    });
  });
});

it('reads Retry-After as seconds or a date, up to a cap', () => {
  const headers = [
    '120',
    'Thu, 01 Jan 1970 00:01:00 GMT',
    'Thu Jan  1 00:01:00 1970',
    '99999999999',
    'soon',
    '0',
    null,
  ];
  expect(headers.map((header) => readRetryAfter(header, 1000))).toEqual([
    120_000,
    59_000,
    59_000,
    900_000,
    undefined,
    undefined,
    undefined,
  ]);
});

it('doubles the wait up to its cap, with jitter', () => {
  const pace = { concurrency: 1, backoff: 1000, maxBackoff: 30_000 };
  expect([1, 2, 3, 6, 5000].map((failures) => backoffAfter(failures, pace, 0))).toEqual([
    1000, 2000, 4000, 30_000, 30_000,
  ]);
  expect(backoffAfter(3, pace, 1)).toBe(2000);
});

it.each([
  { url: 'ftp://127.0.0.1/hunter2' },
  { url: 'http://me:hunter2@127.0.0.1/' },
  { secret: 'hunter2' },
  { headers: { 'X-Key': 'hunter2\r\nOther: 1' } },
  { headers: { 'Webhook-Id': 'hunter2' } },
])('refuses %j without repeating it', (options) => {
  const { error } = webhookSink.options.safeParse({ url: 'http://127.0.0.1/', ...options });
  expect(error!.message).not.toContain('hunter2');
});

it('marks its secrets', () => {
  expect(z.toJSONSchema(webhookSink.options, { io: 'input' }).properties).toMatchObject({
    url: { secret: true },
    secret: { secret: true },
    headers: { additionalProperties: { secret: true } },
  });
});
