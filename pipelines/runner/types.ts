import type { SavedState } from '../../connectors/store/types.js';
import type { Machine } from '../../records/ports.js';
import type { SiteStatus } from '../../records/status.js';

/** An operator, ready to make a machine for each site. */
export interface Stage {
  readonly name: string;
  readonly from: readonly string[];
  /** The further streams that anything reads, by their full names. */
  readonly outputs: ReadonlyMap<string, (record: never) => readonly unknown[]>;
  create(site: string, saved: unknown): Machine<unknown, unknown>;
}

/** The part of a pipeline that runs once for each site. */
export interface Topology {
  /** Each comes after all that it reads from. */
  readonly stages: readonly Stage[];
  /** The streams that go back to the main thread. */
  readonly exported: ReadonlySet<string>;
  /** Whether a rejected record or a failed site ends the run, as in a command that runs on one file. */
  readonly strict?: boolean;
}

/** Records in the order in which they were admitted. The three lists run side by side. */
export interface Admitted {
  readonly sources: string[];
  readonly sites: string[];
  readonly records: unknown[];
}

/** Tells the machines how long their site has been quiet, not counting `excused` milliseconds of catching up. */
export interface Tick {
  readonly excused: number;
}

/** What one thread is to do in one round. `order` places each record's or site's output among other threads'. */
export type Work =
  | (Admitted & {
      readonly kind: 'records';
      readonly order: number[];
      /** The milliseconds that a site may take before the rest of its records wait for the next round, if limited. */
      readonly turn?: number;
      readonly tick?: Tick;
      readonly live?: boolean;
    })
  | { readonly kind: 'flush'; readonly sites: string[]; readonly order: number[] };

export interface Emission {
  readonly order: number;
  readonly stream: string;
  readonly records: unknown[];
}

/** A bounded part of a round's output. */
export interface Chunk {
  readonly emissions: Emission[];
  /** All output of a lower order has been given. It is Infinity when the round is over. */
  readonly reached: number;
  /** With the last chunk: the sites that the round touched, and the records that each operator made in it. */
  readonly sites?: ReadonlyMap<string, SiteStatus>;
  readonly made?: ReadonlyMap<string, number>;
}

export type StateChange = Omit<SavedState, 'bytes'> & { readonly bytes?: Uint8Array };

/** A thread that runs some of the sites. */
export interface Host {
  adopt(site: string, states: readonly SavedState[]): Promise<void>;
  /** Gives the first chunk of a new round, or without `work` the next chunk of the current one. */
  pull(work?: Work): Promise<Chunk>;
  /** The states that have changed since the last call. */
  save(): Promise<StateChange[]>;
  close(): Promise<void>;
}
