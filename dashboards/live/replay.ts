import { randomBytes } from 'node:crypto';

/** The latest events are kept up to this many bytes, for all sites together. */
export const MAX_KEPT = 4_000_000;

/** Numbers events, and keeps the latest for clients that come back. */
export class Replay {
  /** Tells this process's ids from those of any other. */
  private readonly epoch = randomBytes(6).toString('hex');
  private readonly kept: { number: number; channel?: string; bytes: Buffer }[] = [];
  private size = 0;
  private newest = 0;
  private forgotten = 0;

  /** The line that tells a client that it has had everything so far. */
  idLine(): string {
    return `id: ${this.epoch}-${this.newest}\n`;
  }

  /** A number above that of every id so far. */
  advance(): number {
    return ++this.newest;
  }

  /** Gives the event as it is sent. Without a channel, it is for all. */
  add(text: string, channel?: string): Buffer {
    const [number, bytes] = [this.advance(), Buffer.from(this.idLine() + text)];
    this.kept.push({ number, channel, bytes });
    this.size += bytes.length;
    while (this.size > MAX_KEPT) {
      const [oldest] = this.kept.splice(0, 1);
      this.size -= oldest.bytes.length;
      this.forgotten = oldest.number;
    }
    return bytes;
  }

  /** What followed an id on a channel whose events have been kept since `opened`; nothing if that is not known. */
  after(id: string, channel: string, opened: number): Buffer[] | undefined {
    const [, epoch, digits] = /^(\w+)-(\d+)$/.exec(id) ?? [];
    const last = Number(digits);
    if (epoch !== this.epoch || last > this.newest || last < Math.max(opened, this.forgotten))
      return undefined;
    return this.kept
      .filter((each) => each.number > last && (each.channel ?? channel) === channel)
      .map(({ bytes }) => bytes);
  }
}
