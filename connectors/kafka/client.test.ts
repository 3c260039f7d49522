import { createRequire } from 'node:module';
import { afterEach, expect, it, vi } from 'vitest';
import './client.js';
import { topicStem } from './group.js';
import { topicOption } from './options.js';

const RequestQueue = createRequire(import.meta.url)('kafkajs/src/network/requestQueue/index.js');
afterEach(() => vi.useRealTimers());

it('leaves no timer on an idle connection, and still sends a request that a quota held back', () => {
  vi.useFakeTimers();
  const queue = new RequestQueue({ requestTimeout: 1000, logger: { debug() {} } });
  const sendRequest = vi.fn();
  queue.maybeThrottle(50);
  queue.push({ entry: { correlationId: 1, resolve() {} }, expectResponse: true, sendRequest });
  expect(sendRequest).not.toHaveBeenCalled();
  vi.advanceTimersByTime(50);
  expect(sendRequest).toHaveBeenCalledOnce();
  queue.fulfillRequest({ correlationId: 1 });
  expect(vi.getTimerCount()).toBe(0);
});

it('gives each group topics of its own, whatever its name', () => {
  const stems = ['a_b', 'a b', 'a/b', '東京', '大阪', 'x'.repeat(254), 'x'.repeat(255)].map(topicStem);
  expect(stems.slice(0, 2)).toEqual(['a_b', 'a_b-c8687a08aa5d']);
  expect(new Set(stems).size).toBe(stems.length);
  expect(stems.filter((stem) => !topicOption.safeParse(`${stem}.state`).success)).toEqual([]);
});
