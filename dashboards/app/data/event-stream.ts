import { createParser } from 'eventsource-parser';
import type { LiveEvent } from '../../api.js';
import type { Connection } from '../feed.js';

/** The server sends a comment well within this many milliseconds, so a longer silence is a dead connection. */
export const STALL = 40_000;
const FIRST_WAIT = 500;
const LONGEST_WAIT = 10_000;
/** The most characters that may arrive without completing an event. */
const MAX_EVENT = 16_000_000;
const TYPES: readonly (string | undefined)[] = ['frame', 'alert', 'reset'] satisfies LiveEvent['type'][];

/** Reads server-sent events with fetch, since EventSource can send no token. It reconnects until it is stopped. */
export function followEvents(
  open: (headers: Record<string, string>, signal: AbortSignal) => Promise<Response>,
  onEvent: (event: LiveEvent) => void,
  onConnection: (connection: Connection) => void,
): () => void {
  let attempt = new AbortController();
  let lastId: string | undefined;
  let [stopped, wasLost, wait] = [false, false, FIRST_WAIT];
  let timer: ReturnType<typeof setTimeout> | undefined;

  function expectMore(): void {
    clearTimeout(timer);
    timer = setTimeout(() => attempt.abort(), STALL);
  }

  async function read(): Promise<void> {
    expectMore();
    const { body } = await open(lastId ? { 'last-event-id': lastId } : {}, attempt.signal);
    if (!body || stopped) return;
    const openedAt = Date.now();
    onConnection('open');
    // Without an id, the server cannot tell what was missed.
    if (wasLost && !lastId) onEvent({ type: 'reset', data: {} });
    let unfinished = 0;
    const parser = createParser({
      onEvent({ id, event, data }) {
        unfinished = 0;
        lastId = id ?? lastId;
        if (TYPES.includes(event)) onEvent({ type: event, data: JSON.parse(data) } as LiveEvent);
      },
      onComment: () => (unfinished = 0),
    });
    const reader = body.pipeThrough(new TextDecoderStream()).getReader();
    for (let chunk = await reader.read(); !chunk.done && !stopped; chunk = await reader.read()) {
      expectMore();
      // A server that accepts and then drops at once is still backed away from.
      if (Date.now() - openedAt > FIRST_WAIT) wait = FIRST_WAIT;
      if ((unfinished += chunk.value.length) > MAX_EVENT) return;
      parser.feed(chunk.value);
    }
  }

  function connect(): void {
    attempt = new AbortController();
    const again = (): void => {
      attempt.abort();
      clearTimeout(timer);
      if (stopped) return;
      wasLost = true;
      onConnection('lost');
      timer = setTimeout(connect, wait * (0.5 + Math.random() / 2));
      wait = Math.min(wait * 2, LONGEST_WAIT);
    };
    read().then(again, again);
  }

  connect();
  return () => {
    stopped = true;
    attempt.abort();
    clearTimeout(timer);
  };
}
