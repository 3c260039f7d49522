import { QueryError } from './query-text.js';

/** Milliseconds of work between two pauses. */
const SLICE = 5;
/** How many queries that are too long for one slice may be under way at once. */
export const MAX_LONG_QUERIES = 32;

/** Gives the items one by one, and lets the thread's other work run in between. */
export type Pace = <Item>(items: Iterable<Item>) => AsyncIterable<Item>;

export function createPace(): Pace {
  let long = 0;
  return async function* (items) {
    let counted = false;
    let until = performance.now() + SLICE;
    try {
      for (const item of items) {
        if (performance.now() > until) {
          if (!counted) {
            if (long >= MAX_LONG_QUERIES)
              throw new QueryError(429, `${long} long queries are under way; ask again in a moment`);
            counted = true;
            long++;
          }
          await new Promise((resolve) => setTimeout(resolve));
          // They share one slice, so that many of them hold the thread little longer than one.
          until = performance.now() + SLICE / long;
        }
        yield item;
      }
    } finally {
      if (counted) long--;
    }
  };
}
