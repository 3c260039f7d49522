import type { FilterFrame, Frame } from '../../records/frames.js';
import type { Logger } from '../../records/ports.js';

/** With this many bytes of frames waiting, a checkpoint is due. Past the limit, the oldest are given up. */
const DUE_BYTES = 32e6;
const MAX_BYTES = 256e6;

/** Roughly: a zone's name and columns, the flows, and what any frame takes. */
const sizeOf = ({ zones, forecasts, flows }: Frame): number =>
  zones.length * (64 + 12 * forecasts.length) + 12 * flows.count.length + 600 * (4 + forecasts.length);

/** The frames for the next checkpoint: the latest version of each step. */
export class WaitingFrames {
  private readonly frames = new Map<string, FilterFrame>();
  private bytes = 0;
  private warned = false;

  constructor(
    private readonly log: Logger,
    private readonly limit = MAX_BYTES,
  ) {}

  get due(): boolean {
    return this.bytes > DUE_BYTES;
  }

  add(added: FilterFrame): void {
    const key = `${added.filter} ${added.frame.time} ${added.frame.site}`;
    this.remove(key);
    this.frames.set(key, added);
    this.bytes += sizeOf(added.frame);
    if (this.bytes <= this.limit) return;
    if (!this.warned)
      this.log.warn({}, 'one round made more steps than the dashboard can hold; it will lack the oldest');
    this.warned = true;
    for (const oldest of this.frames.keys()) {
      if (this.bytes <= 0.9 * this.limit || oldest === key) break;
      this.remove(oldest);
    }
  }

  /** Oldest first. */
  take(): FilterFrame[] {
    const frames = [...this.frames.values()].sort((a, b) => a.frame.time - b.frame.time);
    this.frames.clear();
    this.bytes = 0;
    return frames;
  }

  private remove(key: string): void {
    const old = this.frames.get(key);
    if (old) this.bytes -= sizeOf(old.frame);
    this.frames.delete(key);
  }
}
