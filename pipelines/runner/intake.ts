import { setImmediate } from 'node:timers/promises';
import type { Batch, Source } from '../../records/ports.js';

/** The most records of sources with an end that are admitted in one round. */
export const ROUND_RECORDS = 4096;

/** A batch of this size from a live source that nobody is waiting on shows that more is there to read. */
const FULL_BATCH = 500;

/** Where a source is: at a position of its own, and some records past it. */
export interface Bookmark {
  readonly position?: unknown;
  readonly skip: number;
  /** The first of those records, to tell whether the source still has the same ones. */
  readonly first?: string;
}

interface Lane {
  readonly name: string;
  readonly source: Source<unknown>;
  readonly batches: AsyncIterator<Batch<unknown>>;
  bookmark: Bookmark;
  /** Records still to pass over, after a restart. */
  skipping: number;
  batch?: Batch<unknown>;
  at: number;
  asking: boolean;
  ended: boolean;
  progress?: number;
  guest?: boolean;
}

export interface Taken {
  readonly sources: string[];
  readonly records: unknown[];
}

const identify = (record: unknown): string =>
  JSON.stringify(record, (key, value: unknown) => (key === 'place' ? undefined : value)).slice(0, 1000);

function timeOf(record: unknown): number {
  const { time } = (record ?? {}) as { time?: unknown };
  return typeof time === 'number' ? time : -Infinity;
}

/**
 * Admits records from the sources, a bounded round at a time. Sources with an end are merged by event time, so
 * that neither makes the other late, and in the same order on every run. Live ones give whatever they have.
 */
export class Intake {
  /** Whether the last round came from a backlog in a source, so that a quiet site's records may be yet to be read. */
  behind = false;
  /** Whether the sources have ended, and only guests are heard. */
  lingering = false;
  private readonly lanes: Lane[] = [];
  private uncommitted: (() => void)[] = [];
  private wake?: () => void;
  private failure?: { error: unknown };

  constructor(private readonly stop: AbortSignal) {
    stop.addEventListener('abort', () => this.wake?.());
  }

  add(name: string, source: Source<unknown>, bookmark: Bookmark = { skip: 0 }): void {
    const batches = source.batches(this.stop)[Symbol.asyncIterator]();
    this.lanes.push({
      name,
      source,
      batches,
      bookmark,
      skipping: bookmark.skip,
      at: 0,
      asking: false,
      ended: false,
    });
  }

  /** A live source that neither makes the run live nor keeps it from its end, until `linger`. */
  addGuest(name: string, source: Source<unknown>): void {
    this.add(name, source);
    this.lanes[this.lanes.length - 1].guest = true;
  }

  /** Goes on with the guests alone. Returns whether there are any. */
  linger(): boolean {
    return (this.lingering = this.lanes.some(({ guest }) => guest));
  }

  get live(): boolean {
    return this.lingering || this.lanes.some(({ source, guest }) => source.live && !guest);
  }

  /** Whether there is nothing more to take. After a stop, only live sources have anything that must be taken. */
  get exhausted(): boolean {
    return this.lanes.every(
      ({ source, ended, batch, guest }) =>
        (guest && !this.lingering) || (ended && !batch) || (this.stop.aborted && !source.live),
    );
  }

  get progress(): number | undefined {
    const known = this.lanes.flatMap(({ progress }) => progress ?? []);
    return known.length > 0 ? Math.min(...known) : undefined;
  }

  /** What is ready now. It never waits for a live source. */
  async take(): Promise<Taken> {
    const taken: Taken = { sources: [], records: [] };
    const live = this.lanes.filter(({ source }) => source.live);
    for (const lane of live) this.ask(lane);
    if (!this.stop.aborted) await this.mergeInto(taken);
    this.behind = taken.records.length > 0;
    if (live.length > 0) await setImmediate();
    if (this.failure) throw this.failure.error;
    for (const lane of live) {
      const { batch } = lane;
      const records = batch?.records.slice(lane.at) ?? [];
      this.behind ||= records.length >= FULL_BATCH && !batch?.committed;
      for (const record of records) taken.sources[taken.records.push(record) - 1] = lane.name;
      if (batch) this.finishBatch(lane, batch);
      // In a backlog, the next batch is parsed while the workers have this one.
      if (this.behind && !batch?.committed) setTimeout(() => this.ask(lane), 0).unref();
    }
    return taken;
  }

  /** Resolves when a live source has something, the run is stopped, or the time is up. */
  async wait(milliseconds: number): Promise<void> {
    for (const lane of this.lanes) if (lane.source.live) this.ask(lane);
    if (this.failure || this.exhausted || this.lanes.some(({ batch }) => batch)) return;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => (timer = setTimeout((this.wake = resolve), milliseconds)));
    clearTimeout(timer);
  }

  /** Whether any batch has been taken since the last checkpoint, with or without records. */
  get moved(): boolean {
    return this.uncommitted.length > 0;
  }

  bookmarks(): [name: string, bookmark: Bookmark][] {
    return this.lanes.filter(({ guest }) => !guest).map(({ name, bookmark }) => [name, bookmark]);
  }

  committed(): void {
    for (const acknowledge of this.uncommitted.splice(0)) acknowledge();
  }

  async close(): Promise<void> {
    const closing = this.lanes.splice(0).map(async ({ source, batches, asking }) => {
      if (!asking) await batches.return?.();
      await source.close?.();
    });
    await Promise.allSettled(closing);
  }

  private ask(lane: Lane): void {
    if (lane.asking || lane.batch || lane.ended || !this.lanes.includes(lane)) return;
    lane.asking = true;
    void this.refill(lane)
      .catch((error: unknown) => (this.failure ??= { error }))
      .finally(() => {
        lane.asking = false;
        this.wake?.();
      });
  }

  private async refill(lane: Lane): Promise<void> {
    while (!lane.batch && !lane.ended) {
      const next = await lane.batches.next();
      if (next.done) return void (lane.ended = true);
      const [batch, { bookmark }] = [next.value, lane];
      const resuming = lane.skipping > 0 && lane.skipping === bookmark.skip && batch.records.length > 0;
      if (resuming && bookmark.first !== undefined && identify(batch.records[0]) !== bookmark.first)
        lane.skipping = 0;
      lane.batch = batch;
      lane.at = Math.min(lane.skipping, batch.records.length);
      lane.skipping -= lane.at;
      if (lane.at === batch.records.length && !lane.source.live) this.finishBatch(lane, batch);
    }
  }

  private finishBatch(lane: Lane, { position, progress, committed }: Batch<unknown>): void {
    Object.assign(lane, { batch: undefined, at: 0, progress, bookmark: { position, skip: lane.skipping } });
    this.uncommitted.push(committed ?? (() => undefined));
  }

  private async mergeInto({ sources, records }: Taken): Promise<void> {
    for (const lane of this.lanes) if (!lane.source.live) await this.refill(lane);
    const lanes = this.lanes.filter(({ source, batch }) => !source.live && batch);
    const nextTime = ({ batch, at }: Lane): number => timeOf(batch?.records[at]);
    while (lanes.length > 0 && records.length < ROUND_RECORDS) {
      const lane =
        lanes.length === 1 ? lanes[0] : lanes.reduce((a, b) => (nextTime(b) < nextTime(a) ? b : a));
      const batch = lane.batch as Batch<unknown>;
      sources.push(lane.name);
      records.push(batch.records[lane.at++]);
      if (lane.at < batch.records.length) continue;
      this.finishBatch(lane, batch);
      break;
    }
    for (const lane of lanes) {
      if (lane.batch)
        lane.bookmark = {
          position: lane.bookmark.position,
          skip: lane.at,
          first: identify(lane.batch.records[0]),
        };
    }
  }
}
