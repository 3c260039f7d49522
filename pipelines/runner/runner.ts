import { MAX_SITES } from '../../models/steps/window.js';
import { DEFAULT_SITE } from '../../records/counts.js';
import { describeInUse } from '../../records/devices.js';
import { InputError } from '../../records/errors.js';
import type { Logger, Sink, Source } from '../../records/ports.js';
import type { RunStatus } from '../../records/status.js';
import { DEAD_LETTERS, Rejection } from '../../records/streams.js';
import { type Checkpoints, UNFINISHED } from './checkpoints.js';
import { deadLetterOf } from './dead-letters.js';
import { type Bookmark, Intake, type Taken } from './intake.js';
import { Outlets } from './outlets.js';
import { Pool } from './pool.js';
import type { Admitted, Emission, Host, Tick } from './types.js';

/** The most records that wait for their site's turn. Past that, no more are admitted. */
const MAX_BACKLOG = 100_000;
/** How often quiet sites are told of the clock, in milliseconds. */
const TICK = 1000;

/** A pipeline, ready to run. */
export interface Assembly {
  readonly sources: readonly { readonly name: string; open(saved: unknown): Promise<Source<unknown>> }[];
  /** What a dashboard sends. With any, the run goes on after its sources have ended, until it is stopped. */
  readonly inlets?: readonly { readonly name: string; readonly source: Source<unknown> }[];
  readonly sinks: readonly {
    readonly name: string;
    readonly from: readonly string[];
    open(saved: unknown, reject: (rejection: Rejection) => void): Promise<Sink<unknown>>;
  }[];
  /** The most threads for the sites, and how to start each. */
  readonly threads: number;
  startHost(index: number, live: boolean): Promise<Host>;
  /** The streams whose rows the store keeps. */
  readonly kept?: ReadonlySet<string>;
  readonly checkpoints?: Checkpoints;
  /**
   * For a command that makes whole files or nothing: all sites share one task, and a rejected record, a failure
   * or a signal ends the run with nothing published.
   */
  readonly strict?: boolean;
}

export interface RunControls {
  /** Drains the run; or if it is strict, ends it with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Told the share of the sources that is done, if they have an end, after each round. */
  readonly onProgress?: (share: number | undefined) => void;
  /** Told when all that the sources gave is committed, if the run then goes on for its inlets. */
  readonly onLinger?: () => void;
}

export function createStatus(name: string): RunStatus {
  return {
    name,
    get device() {
      return describeInUse([...this.sites.values()].flatMap(({ devices = [] }) => devices));
    },
    keptStreams: new Set([DEAD_LETTERS]),
    phase: 'starting',
    startedAt: Date.now(),
    checkpoints: 0,
    components: new Map(),
    sites: new Map(),
    deadLetters: new Map(),
  };
}

/**
 * The one runner. RxJS has no backpressure, so the runner admits input: it takes a bounded round of records,
 * writes all that comes of them, and only then takes more. Between rounds, nothing is in flight, so positions,
 * state and output can be committed together.
 */
export class Runner {
  private readonly halt = new AbortController();
  private readonly intake = new Intake(this.halt.signal);
  private readonly outlets: Outlets;
  private readonly pool: Pool;
  private unsaved = false;
  /** Whether the last checkpoint's unfinished records have been taken up again. */
  private resumed = false;

  constructor(
    private readonly assembly: Assembly,
    private readonly status: RunStatus,
    private readonly log: Logger,
    private readonly controls: RunControls,
  ) {
    this.outlets = new Outlets(assembly.kept ?? new Set(), status, log);
    this.pool = new Pool(assembly.threads, (index) => assembly.startHost(index, this.intake.live), status);
  }

  /** Resolves once the sources have ended or the run is drained. */
  async run(): Promise<void> {
    const { intake, outlets, pool, halt, status } = this;
    const { signal } = this.controls;
    const drain = (): void => {
      status.phase = 'draining';
      halt.abort();
    };
    signal?.addEventListener('abort', drain);
    try {
      await this.open();
      if (signal?.aborted) drain();
      await this.loop();
      if (!halt.signal.aborted) await this.write(pool.flush());
      await this.checkpoint();
      if (!halt.signal.aborted && intake.linger()) {
        [status.phase, status.busySince] = ['ended', undefined];
        this.controls.onLinger?.();
        await this.loop();
        await this.checkpoint();
      }
      await outlets.finish(halt.signal);
      if (outlets.behind)
        await this.assembly.checkpoints?.commit([], [], { results: outlets.last() }, performance.now());
      this.checkSignal();
      await outlets.publish();
    } catch (error) {
      halt.abort();
      await intake.close();
      await outlets.abort();
      throw error;
    } finally {
      signal?.removeEventListener('abort', drain);
      await Promise.all([intake.close(), pool.close()]);
      [status.phase, status.busySince] = ['ended', undefined];
    }
  }

  private async open(): Promise<void> {
    const { sources, sinks, checkpoints } = this.assembly;
    const watch = (name: string, end: { queued?(): number }): void => {
      const component = this.status.components.get(name);
      if (component) component.queued = () => end.queued?.() ?? 0;
    };
    for (const { name, open } of sources) {
      const bookmark = checkpoints?.saved(name) as Bookmark | undefined;
      const source = await open(bookmark?.position);
      this.intake.add(name, source, bookmark);
      watch(name, source);
    }
    for (const { name, source } of this.assembly.inlets ?? []) this.intake.addGuest(name, source);
    await this.pool.open();
    for (const [site, states] of checkpoints?.sites() ?? []) await this.pool.adopt(site, states);
    for (const { name, from, open } of sinks) {
      const sink = await open(checkpoints?.saved(name), (rejection) => this.outlets.reject(name, rejection));
      this.outlets.add(name, from, sink);
      watch(name, sink);
    }
    // From here on, a sink can tell its own unfinished output from a file that was there before.
    await this.checkpoint();
    if (this.status.phase === 'starting') this.status.phase = 'running';
    this.log.info({ sites: this.pool.sites }, 'running');
  }

  private async loop(): Promise<void> {
    const { intake, outlets, pool, status, halt } = this;
    let [backlog, tickAt, caughtUp] = [0, performance.now(), true];
    for (
      let first = !this.resumed;
      first || !intake.exhausted || (backlog > 0 && !halt.signal.aborted);
      first = false
    ) {
      const full = backlog >= MAX_BACKLOG && !halt.signal.aborted;
      const left = first ? (this.assembly.checkpoints?.saved(UNFINISHED) as Taken | undefined) : undefined;
      const taken = left?.records.length ? left : full ? { sources: [], records: [] } : await intake.take();
      caughtUp &&= !full && !intake.behind;
      let tick: Tick | undefined;
      if (intake.live && performance.now() >= tickAt) {
        // A site whose sources have ended has not fallen silent.
        tick = { excused: intake.lingering ? Infinity : caughtUp ? 0 : performance.now() - tickAt + TICK };
        [tickAt, caughtUp] = [performance.now() + TICK, true];
      }
      this.resumed = true;
      const busy = first || taken.records.length > 0 || backlog > 0;
      if (busy || tick) {
        this.noteProgress();
        const { admitted, order, own } = await this.admit(taken, taken === left);
        await this.write(
          intake.live ? pool.processLive(admitted, own, tick) : pool.process(admitted, order, own),
        );
        backlog = pool.backlog;
        if (taken.records.length > 0) this.controls.onProgress?.(intake.progress);
      }
      this.unsaved ||= taken.records.length > 0 || pool.changed || intake.moved || outlets.behind;
      // A live run that has caught up commits at once, as senders may be waiting to be acknowledged.
      const due = this.assembly.checkpoints?.isDue(intake.live) !== false || outlets.frames.due;
      if (this.unsaved && (due || (intake.live && !busy))) await this.checkpoint();
      status.busySince = pool.silentSince;
      if (!busy) await intake.wait(Math.max(0, tickAt - performance.now()));
    }
  }

  /** Sorts a round's records into those for the sites, and the main thread's own output. */
  private async admit(
    { sources, records }: Taken,
    again: boolean,
  ): Promise<{ admitted: Admitted; order: number[]; own: Emission[] }> {
    const { pool, status, assembly } = this;
    const [admitted, order, own]: [Admitted, number[], Emission[]] = [
      { sources: [], sites: [], records: [] },
      [],
      [],
    ];
    const direct = new Set(again ? [] : assembly.sinks.flatMap(({ from }) => from));
    for (let i = 0; i < records.length; i++) {
      let record = records[i];
      const site = assembly.strict ? DEFAULT_SITE : ((record as { site?: string }).site ?? DEFAULT_SITE);
      if (!(record instanceof Rejection) && !pool.has(site)) {
        if (pool.sites < MAX_SITES) await pool.adopt(site, []);
        else
          record = new Rejection(
            'limit',
            `a pipeline may have at most ${MAX_SITES} sites; check the site field`,
            record,
          );
      }
      const component = status.components.get(sources[i]);
      if (component) component.records++;
      if (record instanceof Rejection) {
        if (assembly.strict) throw new InputError(record.reason, record.place);
        own.push({ order: i, stream: DEAD_LETTERS, records: [deadLetterOf(sources[i], record)] });
        continue;
      }
      if (direct.has(sources[i])) own.push({ order: i, stream: sources[i], records: [record] });
      admitted.sources.push(sources[i]);
      admitted.sites.push(site);
      admitted.records.push(record);
      order.push(i);
    }
    return { admitted, order, own };
  }

  private async write(output: AsyncIterable<Emission[]>): Promise<void> {
    for await (const emissions of output) {
      this.checkSignal();
      if (emissions.length === 0) continue;
      this.unsaved = true;
      await this.outlets.write(emissions);
      this.noteProgress();
    }
  }

  private async checkpoint(): Promise<void> {
    const { intake, outlets, pool } = this;
    const { checkpoints } = this.assembly;
    if (checkpoints) {
      const began = performance.now();
      const [{ states, results }, sites] = await Promise.all([outlets.prepare(), pool.save()]);
      const unfinished = this.resumed ? pool.unfinished() : checkpoints.saved(UNFINISHED);
      await checkpoints.commit(
        [...intake.bookmarks(), ...states, [UNFINISHED, unfinished]],
        sites,
        { results, frames: outlets.frames.take(), boards: outlets.takeBoards() },
        began,
      );
    }
    this.unsaved = false;
    outlets.committed();
    intake.committed();
  }

  /** The other threads' progress must not hide one that hangs from the health probe. */
  private noteProgress(): void {
    this.status.busySince = this.pool.silentSince ?? Date.now();
  }

  private checkSignal(): void {
    if (this.assembly.strict) this.controls.signal?.throwIfAborted();
  }
}
