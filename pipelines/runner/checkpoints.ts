import { decodeState, encodeState } from '../../connectors/store/codec.js';
import type { Checkpoint, SavedState, Store } from '../../connectors/store/types.js';
import type { Logger } from '../../records/ports.js';
import type { RunStatus } from '../../records/status.js';
import type { StateChange } from './types.js';

/** The name under which the runner saves its own state. */
const RUNNER = '$runner';
/** The name under which admitted records are saved while a busy thread has yet to finish them. */
export const UNFINISHED = '$unfinished';

/** Checkpoints are this many milliseconds apart under load, or further if they would take over a tenth of the time. */
const INTERVAL = 250;
/** Senders and readers wait for a live run's commits. A run on files risks only doing work again. */
const MAX_INTERVAL = { live: 5000, files: 60_000 };

/** The output that a checkpoint keeps. */
export type Kept = Pick<Checkpoint, 'results' | 'frames' | 'boards'>;

interface Manifest {
  /** What each component's state depended on when it was saved. */
  readonly keys: ReadonlyMap<string, string>;
  readonly deadLetters: RunStatus['deadLetters'];
}

/** A run's view of the store: the saved state that still fits the pipeline, and when to commit more. */
export class Checkpoints {
  private readonly own: Map<string, unknown>;
  /** Their state goes with the first checkpoint, so a start that fails loses nothing. */
  private dropped: string[];
  private last = { at: -Infinity, took: 0 };

  constructor(
    readonly store: Store,
    protected readonly keys: ReadonlyMap<string, string>,
    private readonly status: RunStatus,
    log: Logger,
  ) {
    this.own = new Map(store.load('').map(({ component, bytes }) => [component, decodeState(bytes)]));
    const manifest = this.own.get(RUNNER) as Manifest | undefined;
    for (const [component, kinds] of manifest?.deadLetters ?? []) status.deadLetters.set(component, kinds);
    this.dropped = [...(manifest?.keys ?? [])]
      .filter(([name, key]) => keys.get(name) !== key)
      .map(([name]) => name);
    for (const component of this.dropped) {
      this.own.delete(component);
      const undelivered = store.outbox(component).size() || undefined;
      const cause = keys.has(component)
        ? 'its options or its input have changed'
        : 'it is no longer in the pipeline';
      log.warn({ component, undelivered }, `the saved state of "${component}" is dropped, as ${cause}`);
    }
    if (manifest)
      log.info(
        { kept: [...manifest.keys.keys()].filter((name) => !this.dropped.includes(name)) },
        'resuming from the last checkpoint',
      );
  }

  /** The state of a source or a sink. */
  saved(component: string): unknown {
    return this.own.get(component);
  }

  sites(): [site: string, states: SavedState[]][] {
    return this.store
      .sites()
      .sort()
      .map((site) => [
        site,
        this.store.load(site).filter(({ component }) => !this.dropped.includes(component)),
      ]);
  }

  isDue(live: boolean): boolean {
    const interval = Math.min(MAX_INTERVAL[live ? 'live' : 'files'], Math.max(INTERVAL, 10 * this.last.took));
    return performance.now() >= this.last.at + interval;
  }

  /** @param began when the work for this checkpoint began */
  async commit(
    ends: readonly [name: string, state: unknown][],
    sites: readonly StateChange[],
    kept: Kept,
    began: number,
  ): Promise<void> {
    await this.write(ends, sites, kept);
    this.status.checkpoints++;
    this.status.lastCheckpointAt = Date.now();
    this.last = { at: performance.now(), took: performance.now() - began };
  }

  protected async write(
    ends: readonly [name: string, state: unknown][],
    sites: readonly StateChange[],
    kept: Kept,
  ): Promise<void> {
    const { keys, status, dropped } = this;
    const manifest: Manifest = { keys, deadLetters: status.deadLetters };
    const own = [...ends, [RUNNER, manifest] as const].map(([component, state]) => ({
      component,
      site: '',
      bytes: state === undefined ? undefined : encodeState(state),
    }));
    this.store.commit({ dropped, states: [...own, ...sites], ...kept });
    this.dropped = [];
  }
}
