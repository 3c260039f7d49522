import { Writable } from 'node:stream';
import { createParser } from 'eventsource-parser';
import { expect, onTestFinished, test, vi } from 'vitest';
import { alertAt, frameAt, iso, madeUpView } from '../../test/dashboard-view.js';
import { createSites } from '../history/sites.js';
import { HEARTBEAT, Hub, INTERVAL, LINGER, MAX_WAITING, RESET_INTERVAL } from './hub.js';
import { MAX_KEPT, Replay } from './replay.js';

function open(frames = [frameAt(0), frameAt(0, { site: 'port' })]) {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const view = madeUpView();
  view.commit(frames);
  const log = { warn: vi.fn(), error: vi.fn() };
  const hub = new Hub(view, createSites(view.frames, view.shapes), log);
  const follow = ({ lastId, stalled, query = { site: 'town' } } = {}) => {
    const [events, chunks] = [[], []];
    const parser = createParser({
      onEvent: (event) => events.push({ ...event, data: JSON.parse(event.data) }),
    });
    const client = new Writable({
      write(chunk, _, done) {
        chunks.push(chunk);
        parser.feed(chunk.toString());
        if (!stalled) done();
      },
    });
    hub.admit(query)(client, lastId);
    return { client, events, chunks, told: () => events.map(({ event, data }) => data.time ?? event) };
  };
  const commit = async (...news) => {
    view.commit(...news);
    await vi.advanceTimersByTimeAsync(RESET_INTERVAL);
  };
  return { view, hub, log, follow, commit };
}

const steps = (from, to, rest) => Array.from({ length: to - from }, (_, k) => frameAt(from + k, rest));

test("clients share their site's frames and every site's alerts", async () => {
  const { follow, commit } = open();
  const [one, two, other] = [follow(), follow(), follow({ query: { site: 'port' } })];
  await commit([frameAt(1)], [alertAt(1)]);
  expect([one.told(), other.told()]).toEqual([['alert', iso(1)], ['alert']]);
  expect(one.events[1].data.timeline).toEqual({ time: iso(1), final: true, count: 21, moves: 1.1 });
  expect(two.chunks[1]).toBe(one.chunks[1]);
  await vi.advanceTimersByTimeAsync(HEARTBEAT);
  expect(`${one.chunks.at(-1)}`).toBe(': alive\n\n');
});

test('a client resumes where it left, or is told to start again', async () => {
  const { follow, commit } = open();
  const first = follow();
  await commit([frameAt(1)]);
  first.client.destroy();
  await commit([frameAt(2), frameAt(2, { site: 'port' })], [alertAt(2)]);
  const [{ id }] = first.events;
  const second = follow({ lastId: id });
  expect(second.told()).toEqual(['alert', iso(2)]);
  second.client.destroy();
  await vi.advanceTimersByTimeAsync(LINGER + HEARTBEAT);
  await commit([frameAt(3)]);
  for (const lastId of [second.events[1].id, 'nonsense'])
    expect(follow({ lastId }).told()).toEqual(['reset']);
});

test('an id is refused once its events are gone, and by another process', () => {
  const [replay, other] = [new Replay(), new Replay()];
  const id = replay.idLine().slice(4, -1);
  replay.add('x'.repeat(MAX_KEPT / 2));
  expect([replay.after(id, '', 0).length, other.after(id, '', 0)]).toEqual([1, undefined]);
  replay.add('x'.repeat(MAX_KEPT / 2));
  expect(replay.after(id, '', 0)).toBeUndefined();
});

test('a new site is a reset, also for a client that came before any', async () => {
  const { follow, commit } = open([]);
  const { told } = follow({ query: {} });
  await commit([frameAt(0)]);
  await commit([frameAt(1, { site: 'port' })]);
  await commit([frameAt(2, { site: 'port' }), frameAt(1)]);
  expect(told()).toEqual(['reset', iso(0), 'reset', iso(1)]);
});

test('revisions are coalesced, and a backlog is a reset and its newest step', async () => {
  const { view, follow, commit } = open();
  const { told } = follow();
  for (let k = 0; k < 10; k++) {
    view.commit([frameAt(1, { final: false })]);
    await vi.advanceTimersByTimeAsync(INTERVAL / 10);
  }
  await commit(steps(2, 300));
  expect(told()).toEqual([iso(1), iso(1), 'reset', iso(299)]);
});

test('a step of 2,500 zones fits in 100 kB, and a client that stops reading is dropped', async () => {
  const zones = Array.from({ length: 2500 }, (_, i) => `z${i}`);
  const ends = new Int32Array(2000).fill(2000);
  const large = { zones, flows: { from: ends, to: ends, count: new Float32Array(2000).fill(12.3) } };
  const window = steps(1, 8, { ...large, final: false });
  const { hub, log, follow, commit } = open([frameAt(0, large), ...window.slice(0, -1)]);
  const [quick, slow] = [follow(), follow({ stalled: true })];
  const step = [{ ...window[0], final: true }, ...window.slice(1)];
  await commit(step);
  expect(quick.chunks[1].length).toBeLessThanOrEqual(100_000);
  expect(quick.told()).toEqual([iso(1), iso(6), iso(7)]);
  for (let k = 0; k < MAX_WAITING / quick.chunks[1].length + 1; k++) await commit(step);
  expect([slow.client.destroyed, hub.clients, log.warn.mock.calls.length]).toEqual([true, 1, 1]);
  await commit(steps(8, 13, large));
  expect(quick.told().slice(-2)).toEqual(['reset', iso(12)]);
});
