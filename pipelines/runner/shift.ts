import type { Admitted, Chunk, Host, StateChange, Work } from './types.js';

/** The most output that a thread's round may gather unwritten. Past that it is written as it comes, and waited for. */
const MAX_GATHERED = 500_000;

export const noRecords = (): Admitted => ({ sources: [], sites: [], records: [] });

export function append(to: Admitted, from: Admitted, keep: (site: string) => boolean = () => true): Admitted {
  from.sites.forEach((site, i) => {
    if (!keep(site)) return;
    to.sources.push(from.sources[i]);
    to.sites.push(site);
    to.records.push(from.records[i]);
  });
  return to;
}

/**
 * One thread's round in a live run. Its output is held back until it ends, and its state is saved as it does. So
 * while it lasts, a checkpoint can take the state from before it and its input, and the other threads need not wait.
 */
export class Shift {
  /** Resolves when there is output to write or a failure to report. */
  readonly ready: Promise<void>;
  isReady = false;
  /** When the thread last gave a sign of life, on the clock. */
  heardAt = Date.now();
  private readonly chunks: Chunk[] = [];
  private failure?: { error: unknown };

  constructor(
    private readonly host: Host,
    readonly work: Work & Admitted,
  ) {
    this.ready = this.gather()
      .catch((error: unknown) => void (this.failure = { error }))
      .then(() => void (this.isReady = true));
  }

  /** Yields all the output, and returns the states that it leaves. */
  async *finish(): AsyncGenerator<Chunk, StateChange[]> {
    if (this.failure) throw this.failure.error;
    yield* this.chunks;
    for (let last = this.chunks[this.chunks.length - 1]; last.reached < Infinity;)
      yield (last = await this.host.pull());
    return this.host.save();
  }

  private async gather(): Promise<void> {
    for (let size = 0; size < MAX_GATHERED;) {
      const chunk = await this.host.pull(this.chunks.length === 0 ? this.work : undefined);
      this.chunks.push(chunk);
      this.heardAt = Date.now();
      if (chunk.reached === Infinity) return;
      for (const { records } of chunk.emissions) size += records.length;
    }
  }
}
