import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import type { LiveEvent, TimelineRow } from '../../api.js';
import { HEARTBEAT } from '../../live/hub.js';
import type { Feed } from '../feed.js';
import { type Answer, asker } from './asker.js';
import { followEvents, STALL } from './event-stream.js';
import { MAX_STEPS, withSteps } from './rows.js';
import { watchSite } from './site-watch.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const pass = (time: number) => vi.advanceTimersByTimeAsync(time);
const after = <Value>(time: number, value: Value) =>
  new Promise<Value>((resolve) => setTimeout(resolve, time, value));
const step = (at: number, count = 0, final = false): TimelineRow => ({
  time: new Date(at * 60_000).toISOString(),
  final,
  count,
  moves: 0,
});

test('answers come in order, and only the newest waiting question is asked', async () => {
  const answers: Answer<number>[] = [];
  const { ask } = asker<number>((answer) => answers.push(answer));
  for (const time of [300, 200, 100]) ask(() => after(time, time));
  await pass(1000);
  expect(answers).toEqual([{ value: 300 }, { value: 100 }]);
});

test('a failure keeps the last value, and is asked again until stopped', async () => {
  const answers: Answer<number>[] = [];
  const { ask, stop } = asker<number>((answer) => answers.push(answer));
  ask(async () => 1);
  ask(() => Promise.reject(new Error('down')));
  await pass(4000);
  stop();
  await pass(60_000);
  expect(answers).toEqual([{ value: 1 }, { value: 1, error: 'down' }, { value: 1, error: 'down' }]);
});

test('the timeline stays ordered and bounded, and a final step stays final', () => {
  expect(withSteps([step(1, 5, true), step(3)], [step(1, 9), step(3, 7), step(2), step(0)])).toEqual([
    step(0),
    step(1, 5, true),
    step(2),
    step(3, 7),
  ]);
  const full = Array.from({ length: MAX_STEPS }, (_, at) => step(at));
  const next = withSteps(full, [step(MAX_STEPS)]);
  expect([next.length, next[0]]).toEqual([MAX_STEPS, step(1)]);
});

test('a slow answer does not undo an event, and a reset starts afresh', async () => {
  let hear!: (event: LiveEvent) => void;
  let rows = [step(0), step(1, 1)];
  const feed = {
    timeline: () => after(500, { rows }),
    follow: (_: unknown, onEvent: typeof hear) => ((hear = onEvent), () => {}),
  } as unknown as Feed;
  const { timeline } = watchSite(feed, {}, { reset() {}, alert() {} });
  hear({ type: 'frame', data: { time: step(1).time, timeline: step(1, 2) } } as LiveEvent);
  await pass(600);
  expect(timeline.value.value).toEqual([step(0), step(1, 2)]);
  rows = [step(0, 3)];
  hear({ type: 'reset', data: {} });
  await pass(600);
  expect(timeline.value.value).toEqual(rows);
});

test('a silent stream is dropped, and resumed from the last whole event', async () => {
  const [asked, heard]: unknown[][] = [[], []];
  let send!: (text: string) => void;
  const stop = followEvents(
    async (headers, signal) => {
      asked.push(headers);
      const body = new ReadableStream({
        start(stream) {
          send = (text) => stream.enqueue(new TextEncoder().encode(text));
          signal.addEventListener('abort', () => stream.error(signal.reason));
        },
      });
      return { body } as Response;
    },
    (event) => heard.push(event),
    (connection) => heard.push(connection),
  );
  await pass(0);
  send('id: 7\nevent: alert\ndata: {"rule":"full"}\n\n');
  for (let beat = 0; beat < 5; beat++) {
    await pass(2 * HEARTBEAT);
    send(':\n\n');
  }
  send('id: 8\nevent: alert\ndata: {"ru');
  await pass(0);
  expect(asked).toEqual([{}]);
  await pass(STALL + 1000);
  stop();
  expect(asked).toEqual([{}, { 'last-event-id': '7' }]);
  expect(heard).toEqual(['open', { type: 'alert', data: { rule: 'full' } }, 'lost', 'open']);
});

test('a server that is down is tried less and less often, down to every ten seconds', async () => {
  const tries: number[] = [];
  const stop = followEvents(
    () => (tries.push(Date.now()), Promise.reject(new Error('down'))),
    () => {},
    () => {},
  );
  await pass(120_000);
  stop();
  const waits = tries.slice(1).map((time, at) => time - tries[at]);
  expect(waits[0]).toBeLessThanOrEqual(500);
  expect(waits.slice(5).every((wait) => wait >= 4999 && wait <= 10_000)).toBe(true);
  expect(waits.length).toBeGreaterThan(10);
  expect(vi.getTimerCount()).toBe(0);
});
