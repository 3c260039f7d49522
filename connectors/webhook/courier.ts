import { setMaxListeners } from 'node:events';
import { SECOND } from '../../records/duration.js';
import type { Outbox, OutboxItem } from '../../records/ports.js';
import type { WebhookOptions } from './options.js';
import type { Failure } from './request.js';

/** How often an event is refused before it is given up. */
export const MAX_REFUSALS = 3;
/** How many bodies are read from the outbox at a time. */
const PAGE = 100;

/** What waits for one key. Bodies stay in the outbox, so memory is a number for each item that it holds. */
interface Lane {
  readonly key: string;
  readonly ids: number[];
  /** A body that is in no outbox. It goes first, and is tried once. */
  reminder?: string;
  failures: number;
  refusals: number;
}

export interface Errands {
  /** A reminder has no id. */
  send(item: { id?: number; body: string }, cancel: AbortSignal): Promise<Failure | undefined>;
  /** The courier is done with the item, and leaves it in the outbox. */
  giveUp(item: OutboxItem, failure: Failure): void;
}

type Pace = Pick<WebhookOptions, 'concurrency' | 'backoff' | 'maxBackoff'>;

/** Doubles up to the cap. Up to half is taken off at random, so that what failed together does not return together. */
export function backoffAfter(
  failures: number,
  { backoff, maxBackoff }: Pace,
  random = Math.random(),
): number {
  return Math.min(backoff * 2 ** (failures - 1), maxBackoff) * (1 - random / 2);
}

/** Empties an outbox: in order for each key, and several keys at a time. */
export class Courier {
  private readonly lanes = new Map<string, Lane>();
  /** The lanes that are neither being sent nor backing off, longest waiting first. */
  private readonly ready = new Set<Lane>();
  private readonly timers = new Set<NodeJS.Timeout>();
  private readonly closed = new AbortController();
  private lastSeen = 0;
  private busy = 0;
  /** How many Retry-After periods are running. */
  private holds = 0;
  private onEmpty?: () => void;
  /** What the outbox threw, if it did. Delivery has then stopped. */
  fault?: Error;

  constructor(
    private readonly outbox: Outbox,
    private readonly pace: Pace,
    private readonly errands: Errands,
  ) {
    setMaxListeners(pace.concurrency + 1, this.closed.signal);
  }

  /** Takes on all that has been committed since the last call. */
  collect(): void {
    if (this.closed.signal.aborted) return;
    for (let page; (page = this.outbox.pending(PAGE, this.lastSeen)).length > 0;) {
      for (const { id, key } of page) {
        (this.lanes.get(key) ?? this.open(key)).ids.push(id);
        this.lastSeen = id;
      }
    }
    this.dispatch();
  }

  /** Sends a body again, unless anything waits for its key. It thus never overtakes an event or follows a later one. */
  remind(key: string, body: string): void {
    if (this.lanes.has(key)) return;
    this.open(key).reminder = body;
    this.dispatch();
  }

  /** Settles once nothing waits, or the courier is closed. */
  async emptied(): Promise<void> {
    if (this.lanes.size > 0 && !this.closed.signal.aborted)
      await new Promise<void>((resolve) => (this.onEmpty = resolve));
  }

  /** Cancels what is under way. The outbox is not touched again. */
  close(): void {
    this.closed.abort();
    this.timers.forEach(clearTimeout);
    this.onEmpty?.();
  }

  private open(key: string): Lane {
    const lane = { key, ids: [], failures: 0, refusals: 0 };
    this.lanes.set(key, lane);
    this.ready.add(lane);
    return lane;
  }

  private after(wait: number, action: () => void): void {
    const timer = setTimeout(() => {
      this.timers.delete(timer);
      action();
      this.dispatch();
    }, wait);
    this.timers.add(timer);
  }

  private dispatch(): void {
    for (const lane of this.ready) {
      if (this.busy >= this.pace.concurrency || this.holds > 0 || this.closed.signal.aborted) return;
      this.ready.delete(lane);
      this.busy++;
      this.attempt(lane).catch((error: unknown) => {
        this.fault = error as Error;
        this.close();
      });
    }
  }

  private async attempt(lane: Lane): Promise<void> {
    const { reminder } = lane;
    const item = reminder === undefined ? this.outbox.pending(1, lane.ids[0] - 1).at(0) : undefined;
    if (reminder === undefined && item?.id !== lane.ids[0])
      throw new Error('an event is missing from the outbox');
    lane.reminder = undefined;
    const failure = await this.errands.send(item ?? { body: reminder ?? '' }, this.closed.signal);
    if (this.closed.signal.aborted) return;

    const retry = item && failure && !(failure.refused && ++lane.refusals >= MAX_REFUSALS);
    if (item && !retry) {
      if (failure) this.errands.giveUp(item, failure);
      else this.outbox.remove(item.id);
      lane.ids.shift();
      lane.failures = lane.refusals = 0;
    }
    if (retry) this.after(backoffAfter(++lane.failures, this.pace), () => this.ready.add(lane));
    else if (lane.ids.length > 0) this.ready.add(lane);
    else this.lanes.delete(lane.key);

    if (failure?.retryAfter) {
      this.holds++;
      this.after(failure.retryAfter, () => this.holds--);
    }
    // A slot rests after a failure, or thousands of keys would each try a dead receiver at full speed.
    if (failure && !failure.refused) this.after(Math.min(this.pace.backoff, SECOND), () => this.busy--);
    else this.busy--;
    if (this.lanes.size === 0) this.onEmpty?.();
    this.dispatch();
  }
}
