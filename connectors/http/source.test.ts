import { expect, onTestFinished, test, vi } from 'vitest';
import { Rejection } from '../../records/streams.js';
import { MAX_BODY_BYTES, MAX_BODY_RECORDS } from './body.js';
import { createIntake, MAX_WAITING_RECORDS } from './intake.js';
import { httpSource } from './source.js';

const RECORD = { time: '2024-01-01T00:00:00Z', zone: 'a', count: 1 };
const LINE = JSON.stringify(RECORD);

async function start(options = {}) {
  const log = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const source = await httpSource.open(httpSource.options.parse({ port: 0, ...options }), {
    name: 'in',
    log,
  });
  onTestFinished(() => source.close());
  const stop = new AbortController();
  const batches = source.batches(stop.signal)[Symbol.asyncIterator]();
  const post = (body, headers = {}, path = '') =>
    fetch(new URL(path, log.info.mock.calls[0][0].url), { method: 'POST', body, headers });
  const next = async () => (await batches.next()).value;
  return {
    source,
    stop,
    post,
    next,
    queued: (count) => vi.waitUntil(() => source.queued() === count, 20_000),
  };
}

test('waiting requests share a batch, and are answered only once it is committed', async () => {
  const { post, next, queued } = await start({ path: '/in' });
  const answered = vi.fn((answer) => answer.json());
  const answers = [
    post(LINE, { 'content-type': 'application/json' }),
    post(JSON.stringify([RECORD, { zone: 'a' }])),
    post(`\ufeff${LINE}\r\n\r\n{"torn\n${LINE}\n`, { 'content-type': 'application/x-ndjson' }),
  ].map((answer) => answer.then(answered));
  await queued(6);
  const batch = await next();
  expect(batch.records.filter((record) => record instanceof Rejection)).toHaveLength(2);
  expect(batch.records).toContainEqual(expect.objectContaining({ time: Date.UTC(2024, 0, 1), count: 1 }));
  expect(await (await post('[]')).json()).toEqual({ accepted: 0, rejected: [] });
  expect(await (await post(LINE, {}, '/')).json()).toEqual({ error: 'send records by POST to /in' });
  expect(answered).not.toHaveBeenCalled();
  batch.committed();
  expect(await Promise.all(answers)).toEqual([
    { accepted: 1, rejected: [] },
    { accepted: 1, rejected: [{ index: 1, reason: expect.stringContaining('no field "time"') }] },
    { accepted: 2, rejected: [{ index: 1, reason: 'the line is not JSON' }] },
  ]);
});

test('bodies that cannot be used are refused whole', async () => {
  const { post, source } = await start();
  for (const body of [
    undefined,
    'time,zone',
    '7',
    `[\n${LINE},\n${LINE}`,
    Buffer.from('{"a":"\xff"}', 'latin1'),
  ]) {
    expect((await post(body)).status).toBe(400);
  }
  expect((await post(JSON.stringify(Array(MAX_BODY_RECORDS + 1).fill({})))).status).toBe(413);
  expect((await post(' '.repeat(MAX_BODY_BYTES + 1))).status).toBe(413);
  expect((await post(LINE, { 'content-encoding': 'gzip' })).status).toBe(415);
  expect((await post(LINE, { origin: 'https://example.org' })).status).toBe(403);
  expect(source.queued()).toBe(0);
});

test('a deeply nested record becomes a dead letter that can be written', async () => {
  const { post, next } = await start();
  const answer = post('['.repeat(50_000) + ']'.repeat(50_000));
  const batch = await next();
  expect(typeof batch.records[0].record).toBe('string');
  batch.committed();
  expect((await (await answer).json()).accepted).toBe(0);
});

test('the token and the rate are enforced', async () => {
  expect(httpSource.options.safeParse({ port: 1, host: '0.0.0.0' }).success).toBe(false);
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const { post } = await start({ token: 'secret', rate: 1 });
  const send = () => post('[]', { authorization: 'Bearer secret' });
  expect([(await post('[]')).status, (await send()).status]).toEqual([401, 200]);
  const refused = await send();
  expect([refused.status, refused.headers.get('retry-after')]).toEqual([429, '1']);
  vi.advanceTimersByTime(1000);
  expect((await send()).status).toBe(200);
});

test('the queue has room again only after a commit', async () => {
  const intake = createIntake();
  const records = Array(MAX_BODY_RECORDS).fill(RECORD);
  for (let held = 0; held < MAX_WAITING_RECORDS; held += records.length) intake.add(records, 1);
  const { value } = await intake.batches()[Symbol.asyncIterator]().next();
  expect(value.records).toHaveLength(MAX_BODY_RECORDS);
  await expect(intake.add([RECORD], 1)).rejects.toMatchObject({ statusCode: 429, retryAfter: 1 });
  value.committed();
  expect(() => intake.check(MAX_BODY_RECORDS, 1)).not.toThrow();
});

test('draining gives what was accepted and refuses the rest; what is never committed gets 503', async () => {
  const { source, stop, post, next, queued } = await start();
  const saved = post(LINE);
  const first = await next();
  const lost = post(LINE);
  await queued(1);
  stop.abort();
  expect((await post(LINE)).status).toBe(503);
  expect((await next()).records).toHaveLength(1);
  expect(await next()).toBeUndefined();
  first.committed();
  await source.close();
  expect([(await saved).status, (await lost).status]).toEqual([200, 503]);
});
