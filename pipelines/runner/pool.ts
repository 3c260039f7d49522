import type { SavedState } from '../../connectors/store/types.js';
import type { RunStatus } from '../../records/status.js';
import type { Admitted, Chunk, Emission, Host, StateChange, Work } from './types.js';

/** One thread's part of a round, as it is being read. */
interface Feed {
  readonly host?: Host;
  emissions: Emission[];
  at: number;
  reached: number;
  /** The next chunk, which is made while this one is written. */
  ahead?: Promise<Chunk>;
}

/** The threads that run the sites. A site stays on one, and new sites go round them in turn. */
export class Pool {
  private readonly hosts: Host[] = [];
  private readonly homes = new Map<string, Host>();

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
  process(
    admitted: Admitted,
    order: number[],
    own: Emission[],
    turn: number,
    tick: boolean,
  ): AsyncGenerator<Emission[]> {
    const whole = { kind: 'records', ...admitted, order, turn, tick } as const;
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
    return (await Promise.all(this.hosts.map((host) => host.save()))).flat();
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.hosts.map((host) => host.close()));
  }

  private async *merge(parts: ReadonlyMap<Host, Work>, own: Emission[]): AsyncGenerator<Emission[]> {
    const feeds: Feed[] = [{ emissions: own, at: 0, reached: Infinity }];
    for (const [host, work] of parts)
      feeds.push({ host, emissions: [], at: 0, reached: -Infinity, ahead: quietly(host.pull(work)) });
    const orderOf = ({ emissions, at, reached }: Feed): number => emissions[at]?.order ?? reached;
    for (let ready: Emission[] = []; ;) {
      const first = feeds.reduce((a, b) => (orderOf(b) < orderOf(a) ? b : a));
      if (first.at < first.emissions.length) {
        ready.push(first.emissions[first.at++]);
        continue;
      }
      yield ready;
      ready = [];
      if (!first.ahead) return;
      const { emissions, reached, sites = [], made = [] } = await first.ahead;
      Object.assign(first, {
        emissions,
        at: 0,
        reached,
        ahead: reached < Infinity && first.host ? quietly(first.host.pull()) : undefined,
      });
      for (const [site, status] of sites) this.status.sites.set(site, status);
      for (const [name, count] of made) {
        const component = this.status.components.get(name);
        if (component) component.records += count;
      }
    }
  }
}

/** A chunk may fail while another is awaited. That failure is met when its own turn comes. */
function quietly<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => undefined);
  return promise;
}
