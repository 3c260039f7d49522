import type { Writable } from 'node:stream';
import type { Logger } from '../../records/ports.js';
import type { Committed, DashboardView } from '../../records/view.js';
import type { SiteQuery } from '../api.js';
import { alertRowOf } from '../history/alerts.js';
import { keyText } from '../history/site.js';
import type { Sites } from '../history/sites.js';
import { Replay } from './replay.js';
import { eventText, RESET, updateOf } from './update.js';

/** A client that has this many bytes waiting, beyond what the system holds for it, is dropped. */
export const MAX_WAITING = 1_000_000;
/** The least milliseconds between two updates. */
export const INTERVAL = 200;
/** A reset makes its clients ask for everything, so the wait after one is longer, and grows with their number. */
export const RESET_INTERVAL = 2000;
const PER_RESET_CLIENT = 25;
/** Updates take at most this share of the thread's time: slower ones come less often. */
const SHARE = 0.04;
export const HEARTBEAT = 15_000;
/** Milliseconds for which a site's events are still kept after its last client has left. */
export const LINGER = 60_000;
/** Past this many sites, one that nobody follows makes room. */
const MAX_CHANNELS = 64;
/** More changed steps of a site, or more alerts, than this in one update are told as a reset. */
const MAX_CHANGES = 256;

/** The clients that follow one site. */
interface Channel {
  query: SiteQuery;
  readonly clients: Set<Writable>;
  readonly opened: number;
  readonly changed: Map<number, boolean>;
  overflowed: boolean;
  told: number;
  lastUsed: number;
}

/** Turns commits into server-sent events. Each is serialised once, and none is made for a site that nobody follows. */
export class Hub {
  private readonly replay = new Replay();
  private readonly channels = new Map<string, Channel>();
  private readonly known: Set<string>;
  private readonly unsubscribe: () => void;
  private readonly heartbeat = setInterval(() => this.beat(), HEARTBEAT).unref();
  private alerts: string[] = [];
  private resetAll = false;
  private timer?: NodeJS.Timeout;
  private notBefore = 0;

  constructor(
    view: Pick<DashboardView, 'subscribe'>,
    private readonly sites: Sites,
    private readonly log: Logger,
  ) {
    this.known = new Set(sites.keys().map(keyText));
    this.unsubscribe = view.subscribe((news) => this.note(news));
  }

  get clients(): number {
    return [...this.channels.values()].reduce((sum, { clients }) => sum + clients.size, 0);
  }

  /** Refuses an unknown site, and else gives the way to attach a client. Before any site exists, all may wait. */
  admit(query: SiteQuery): (client: Writable, lastId?: string) => void {
    const site = this.sites.keys().length > 0 ? this.sites.find(query) : undefined;
    const name = site ? keyText(site.key) : JSON.stringify([query.filter, query.site]);
    if (!this.channels.has(name) && this.channels.size >= MAX_CHANNELS) {
      const idle = [...this.channels].find(([, { clients }]) => clients.size === 0);
      if (idle) this.channels.delete(idle[0]);
    }
    return (client, lastId) => {
      const channel = this.channels.get(name) ?? {
        query: site?.key ?? query,
        clients: new Set(),
        opened: this.replay.advance(),
        changed: new Map(),
        overflowed: false,
        told: site?.times().at(-1) ?? -Infinity,
        lastUsed: 0,
      };
      this.channels.set(name, channel);
      channel.clients.add(client);
      client.once('close', () => {
        channel.clients.delete(client);
        channel.lastUsed = performance.now();
      });
      const missed = lastId ? this.replay.after(lastId, name, channel.opened) : [];
      const whole = missed && missed.reduce((sum, { length }) => sum + length, 0) <= MAX_WAITING / 2;
      const greeting = Buffer.from(`retry: 2000\n${this.replay.idLine()}${whole ? '\n' : RESET}`);
      client.write(Buffer.concat([...(whole ? missed : []), greeting]));
    };
  }

  close(): void {
    this.unsubscribe();
    clearInterval(this.heartbeat);
    clearTimeout(this.timer);
    for (const { clients } of this.channels.values()) for (const client of clients) client.end();
    this.channels.clear();
  }

  /** It runs on the pipeline's time, so it only takes notes. */
  private note({ frames, alerts }: Committed): void {
    for (const { filter, frame } of frames) {
      const key = { filter, site: frame.site };
      this.sites.peek(key).forget(frame.time);
      this.resetAll ||= !this.known.has(keyText(key));
      this.known.add(keyText(key));
      for (const channel of this.followers(key)) {
        channel.changed.set(frame.time, frame.final);
        if (channel.changed.size <= MAX_CHANGES) continue;
        channel.changed.delete(channel.changed.keys().next().value as number);
        channel.overflowed = true;
      }
    }
    if (this.alerts.length + alerts.length > MAX_CHANGES) this.resetAll = true;
    else this.alerts.push(...alerts.map((event) => eventText({ type: 'alert', data: alertRowOf(event) })));
    this.timer ??= setTimeout(() => this.flush(), Math.max(0, this.notBefore - performance.now()));
  }

  /** A channel that was opened before there was any site may lack part of its key, and takes the first that fits. */
  private followers(key: Required<SiteQuery>): Channel[] {
    return [...this.channels.values()].filter(
      ({ query }) => (query.filter ?? key.filter) === key.filter && (query.site ?? key.site) === key.site,
    );
  }

  private flush(): void {
    const start = performance.now();
    const shared = (this.resetAll ? [RESET] : this.alerts).map((text) => this.replay.add(text));
    let resets = 0;
    for (const [name, channel] of this.channels) {
      const texts = this.drain(channel);
      if (this.resetAll || texts[0] === RESET) resets += channel.clients.size;
      const own = texts.filter((text) => !(this.resetAll && text === RESET));
      this.send(channel, Buffer.concat([...shared, ...own.map((text) => this.replay.add(text, name))]));
    }
    [this.alerts, this.resetAll, this.timer] = [[], false, undefined];
    const least = resets > 0 ? Math.max(RESET_INTERVAL, resets * PER_RESET_CLIENT) : INTERVAL;
    this.notBefore = start + Math.max(least, (performance.now() - start) / SHARE);
  }

  private drain(channel: Channel): string[] {
    const { query, changed, overflowed, told } = channel;
    if (changed.size === 0) return [];
    const newest = Math.max(...changed.keys());
    try {
      const site = this.sites.find(query);
      channel.query = site.key;
      return overflowed
        ? [RESET, ...updateOf(site, new Map([[newest, false]]), told)]
        : updateOf(site, changed, told);
    } catch (error) {
      this.log.error({ site: query.site, cause: (error as Error).message }, 'a live update failed');
      return [RESET];
    } finally {
      changed.clear();
      channel.overflowed = false;
      channel.told = Math.max(told, newest);
    }
  }

  private send({ clients }: Channel, bytes: Buffer): void {
    if (bytes.length === 0) return;
    for (const client of clients) {
      if (client.writableLength <= MAX_WAITING) client.write(bytes);
      else {
        this.log.warn({ waiting: client.writableLength }, 'dropped a dashboard client that is too slow');
        clients.delete(client);
        client.destroy();
      }
    }
  }

  private beat(): void {
    const comment = Buffer.from(': alive\n\n');
    for (const [name, channel] of this.channels) {
      this.send(channel, comment);
      if (channel.clients.size === 0 && performance.now() - channel.lastUsed > LINGER)
        this.channels.delete(name);
    }
  }
}
