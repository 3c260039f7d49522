import { batch, type ReadonlySignal, signal } from '@preact/signals';
import type { LiveEvent, MapFrame, SiteQuery, TimelineRow } from '../../api.js';
import type { Connection, Feed } from '../feed.js';
import { type Answer, asker } from './asker.js';
import { MAX_STEPS, pagesOf, withSteps } from './rows.js';

/** What is known of one site, kept current. */
export interface SiteWatch {
  /** A revised step is a new object. */
  readonly timeline: ReadonlySignal<Answer<readonly TimelineRow[]>>;
  /** Absent if the feed is not live. */
  readonly connection: ReadonlySignal<Connection | undefined>;
  /** The frame that came with a row of the timeline, if that is the newest. */
  frameOf(row: TimelineRow): MapFrame | undefined;
  stop(): void;
}

/** Events that come within this many milliseconds are drawn together. */
const GATHER = 100;

export function watchSite(feed: Feed, site: SiteQuery, on: { reset(): void; alert(): void }): SiteWatch {
  const timeline = signal<Answer<readonly TimelineRow[]>>({});
  const connection = signal<Connection | undefined>(feed.follow && 'connecting');
  const heard = new Map<string, TimelineRow>();
  let newest: (MapFrame & { timeline: TimelineRow }) | undefined;
  let [resets, loadedAt, loading] = [0, -1, false];
  let timer: ReturnType<typeof setTimeout> | undefined;

  function show(rows: readonly TimelineRow[] | undefined, error?: string): void {
    timeline.value = { value: rows && withSteps(rows, heard.values()), error };
    if (rows) heard.clear();
  }
  // What is heard during a load waits for it, so that an answer cannot undo a later event.
  const loader = asker<readonly TimelineRow[]>(({ value, error }) => {
    loading = false;
    show(error === undefined ? value : timeline.peek().value, error);
  });
  /** Everything after a reset; otherwise only what may have changed. */
  async function load(): Promise<readonly TimelineRow[]> {
    loading = true;
    const began = resets;
    let rows = (loadedAt === began && timeline.peek().value) || [];
    const since = rows.findLast((row) => row.final)?.time;
    for await (const page of pagesOf((after) => feed.timeline({ ...site, since, after }))) {
      rows = withSteps(rows, page);
    }
    loadedAt = began;
    return rows;
  }

  function hear(event: LiveEvent): void {
    if (event.type === 'alert') return on.alert();
    if (event.type === 'reset') {
      resets++;
      heard.clear();
      newest = undefined;
      loader.ask(load);
      return on.reset();
    }
    const frame = event.data;
    if (!newest || Date.parse(frame.time) >= Date.parse(newest.time)) newest = frame;
    if (heard.size < MAX_STEPS) heard.set(frame.time, frame.timeline);
    timer ??= setTimeout(() => {
      timer = undefined;
      if (!loading) show(timeline.peek().value, timeline.peek().error);
    }, GATHER);
  }

  loader.ask(load);
  const unfollow = feed.follow?.(site, hear, (state) =>
    batch(() => {
      connection.value = state;
      if (state !== 'open') return;
      // Covers what happened between the first answers and the stream's opening.
      loader.ask(load);
      on.alert();
    }),
  );
  return {
    timeline,
    connection,
    frameOf: (row) => (newest?.timeline === row ? newest : undefined),
    stop() {
      unfollow?.();
      loader.stop();
      clearTimeout(timer);
    },
  };
}
