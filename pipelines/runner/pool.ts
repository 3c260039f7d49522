import { setTimeout as sleep } from 'node:timers/promises';
import type { SavedState } from '../../connectors/store/types.js';
import type { RunStatus } from '../../records/status.js';
import { ROUND_RECORDS } from './intake.js';
import { append, noRecords, Shift } from './shift.js';
import type { Admitted, Chunk, Emission, Host, StateChange, Tick, Work } from './types.js';

/** In a live run with several sites, the milliseconds that one may take in a round before the others go first. */
const TURN = 100;
/** The same for a lone site that is behind. Output is held until a round ends, so rounds must not grow with the backlog. */
const LONE_TURN = 1000;
/** How long a live round waits for a thread, in milliseconds, before it goes on without it. */
const PATIENCE = 250;
/** With several threads, how many chunks each may make before they are written, so that none waits for a turn. */
const AHEAD = 6;

/** One thread's part of a round, as it is being read. */
interface Feed {
  readonly host?: Host;
  emissions: Emission[];
  at: number;
  reached: number;
  /** The next chunks, which are made while this one is written. Those past the round's end are empty. */
  readonly ahead: Promise<Chunk>[];
}

/** The threads that run the sites. A site stays on one, and new sites go round them in turn. */
export class Pool {
  private readonly hosts: Host[] = [];
  private readonly homes = new Map<string, Host>();
  /** In a live run: each busy thread's round, the records that wait for such threads, and states not yet committed. */
  private readonly shifts = new Map<Host, Shift>();
  private waiting = noRecords();
  private readonly states = new Map<string, StateChange>();

  /** @param start makes the thread with this index; it is called only when there is a site for it */
  constructor(
    private readonly size: number,
    private readonly start: (index: number) => Promise<Host>,
    private readonly status: RunStatus,
  ) {}

  /** Starts the first thread, so that a fault in an operator's files shows before any record is taken. */
  async open(): Promise<void> {
    this.hosts.push(await this.start(0));
  }

  get sites(): number {
    return this.homes.size;
  }

  has(site: string): boolean {
    return this.homes.has(site);
  }

  async adopt(site: string, states: readonly SavedState[]): Promise<void> {
    const index = this.homes.size % this.size;
    const host = (this.hosts[index] ??= await this.start(index));
    this.homes.set(site, host);
    if (states.length > 0) await host.adopt(site, states);
  }

  /**
   * Gives each thread its sites' records, and yields their output in the order of the records that caused it.
   * So the output does not depend on the number of threads, nor on where rounds begin and end.
   *
   * @param own output of the main thread, to be placed among the rest
   */
  process(admitted: Admitted, order: number[], own: Emission[]): AsyncGenerator<Emission[]> {
    const whole = { kind: 'records', ...admitted, order } as const;
    if (this.hosts.length === 1) return this.merge(new Map([[this.hosts[0], whole]]), own);
    const parts = new Map(
      this.hosts.map((host) => [
        host,
        {
          ...whole,
          sources: [] as string[],
          sites: [] as string[],
          records: [] as unknown[],
          order: [] as number[],
        },
      ]),
    );
    admitted.sites.forEach((site, i) => {
      const part = parts.get(this.homes.get(site) as Host);
      part?.sources.push(admitted.sources[i]);
      part?.sites.push(site);
      part?.records.push(admitted.records[i]);
      part?.order.push(order[i]);
    });
    return this.merge(parts, own);
  }

  /** The same for a live run, where no thread waits for another, and output is in order within each site only. */
  async *processLive(admitted: Admitted, own: Emission[], tick?: Tick): AsyncGenerator<Emission[]> {
    const { shifts, homes } = this;
    // Timing each record has a cost, which a lone site that is known to keep up is spared.
    const keepsUp =
      this.status.sites.size > 0 && this.backlog === 0 && admitted.records.length <= ROUND_RECORDS;
    const turn = this.sites > 1 ? TURN : keepsUp ? undefined : LONE_TURN;
    const all = append(this.waiting, admitted);
    const started = this.hosts.filter((host) => !shifts.has(host));
    this.waiting = append(noRecords(), all, (site) => shifts.has(homes.get(site) as Host));
    for (const host of started) {
      const part = append(noRecords(), all, (site) => homes.get(site) === host);
      const order = part.sites.map(() => 0);
      shifts.set(
        host,
        new Shift(host, {
          kind: 'records',
          ...part,
          order,
          turn,
          tick,
          live: true,
        }),
      );
    }
    yield own;
    const fresh = Promise.all(started.map((host) => shifts.get(host)?.ready));
    const anyLate = Promise.race(
      [...shifts].filter(([host]) => !started.includes(host)).map(([, { ready }]) => ready),
    );
    const timer = new AbortController();
    const within = (milliseconds: number, event: Promise<unknown>): Promise<unknown> =>
      Promise.race([event, sleep(milliseconds, undefined, timer).catch(() => undefined)]);
    await within(PATIENCE, fresh);
    if (started.length < shifts.size && admitted.records.length === 0) await within(10, anyLate);
    timer.abort();

    for (const [host, shift] of shifts) {
      if (!shift.isReady) continue;
      const output = shift.finish();
      let next = await output.next();
      for (; !next.done; next = await output.next()) yield this.note(next.value);
      for (const state of next.value) this.states.set(JSON.stringify([state.component, state.site]), state);
      shifts.delete(host);
    }
  }

  /** The records that were admitted and that no saved state has seen, oldest first for each site. */
  unfinished(): Admitted {
    return [...[...this.shifts.values()].map(({ work }) => work), this.waiting].reduce(
      (all, part) => append(all, part),
      noRecords(),
    );
  }

  /** How many records wait or are being worked on, counting a busy thread as at least one. */
  get backlog(): number {
    const inHand = [...this.shifts.values()].reduce(
      (sum, { work }) => sum + Math.max(1, work.records.length),
      this.waiting.records.length,
    );
    return [...this.status.sites.values()].reduce((sum, { backlog }) => sum + backlog, inHand);
  }

  /** Since when the quietest thread that a live run has gone on without has been silent. */
  get silentSince(): number | undefined {
    const times = [...this.shifts.values()].flatMap(({ isReady, heardAt }) => (isReady ? [] : [heardAt]));
    return times.length > 0 ? Math.min(...times) : undefined;
  }

  get changed(): boolean {
    return this.states.size > 0;
  }

  /** Ends every site's input, in the order of their names. */
  flush(): AsyncGenerator<Emission[]> {
    const parts = new Map(
      this.hosts.map((host) => [
        host,
        { kind: 'flush' as const, sites: [] as string[], order: [] as number[] },
      ]),
    );
    [...this.homes.keys()].sort().forEach((site, i) => {
      const part = parts.get(this.homes.get(site) as Host);
      part?.sites.push(site);
      part?.order.push(i);
    });
    return this.merge(parts, []);
  }

  async save(): Promise<StateChange[]> {
    const free = this.hosts.filter((host) => !this.shifts.has(host));
    const states = [...this.states.values(), ...(await Promise.all(free.map((host) => host.save()))).flat()];
    this.states.clear();
    return states;
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.hosts.map((host) => host.close()));
  }

  private async *merge(parts: ReadonlyMap<Host, Work>, own: Emission[]): AsyncGenerator<Emission[]> {
    const feeds: Feed[] = [{ emissions: own, at: 0, reached: Infinity, ahead: [] }];
    for (const [host, work] of parts) {
      const ahead = Array.from({ length: parts.size > 1 ? AHEAD : 1 }, (_, k) =>
        quietly(k === 0 ? host.pull(work) : host.pull()),
      );
      feeds.push({ host, emissions: [], at: 0, reached: -Infinity, ahead });
    }
    const orderOf = ({ emissions, at, reached }: Feed): number => emissions[at]?.order ?? reached;
    for (let ready: Emission[] = []; ;) {
      const first = feeds.reduce((a, b) => (orderOf(b) < orderOf(a) ? b : a));
      if (first.at < first.emissions.length) {
        ready.push(first.emissions[first.at++]);
        continue;
      }
      yield ready;
      ready = [];
      if (first.reached === Infinity) return;
      const chunk = await (first.ahead.shift() as Promise<Chunk>);
      Object.assign(first, { emissions: this.note(chunk), at: 0, reached: chunk.reached });
      if (chunk.reached < Infinity && first.host) first.ahead.push(quietly(first.host.pull()));
    }
  }

  private note({ emissions, sites = new Map(), made = new Map() }: Chunk): Emission[] {
    for (const [site, status] of sites) this.status.sites.set(site, status);
    for (const [name, count] of made) {
      const component = this.status.components.get(name);
      if (component) component.records += count;
    }
    return emissions;
  }
}

/** A chunk may fail while another is awaited. That failure is met when its own turn comes. */
function quietly<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => undefined);
  return promise;
}
