import type { FilterFrame, Frames } from '../../records/frames.js';
import type { Outbox } from '../../records/ports.js';
import type { Board, NamedBoard, Results } from '../../records/view.js';
import type { AlertEvent, Row } from '../../records/streams.js';

/** One component's state for one site, encoded by ./codec.ts. Sources, sinks and the runner use the site ''. */
export interface SavedState {
  readonly component: string;
  readonly site: string;
  readonly bytes: Uint8Array;
}

/** All that changed since the last checkpoint, besides what was added to the outboxes. */
export interface Checkpoint {
  /** Components whose earlier state and outbox go, before anything below is written. */
  readonly dropped?: readonly string[];
  /** A state without bytes is deleted. */
  readonly states: readonly (Omit<SavedState, 'bytes'> & { readonly bytes?: Uint8Array })[];
  /** Rows to keep. Those of DEAD_LETTERS are bounded in number, and the others by the retention. */
  readonly results: readonly { readonly stream: string; readonly rows: readonly Row[] }[];
  /** Each replaces any earlier one of its filter, site and time. The retention bounds them. */
  readonly frames?: readonly FilterFrame[];
  /** Each replaces the one before of its operator and site. */
  readonly boards?: readonly NamedBoard[];
}

export interface Store extends Results {
  readonly frames: Frames;
  /** The states of the last checkpoint for one site; none if it is new. */
  load(site: string): SavedState[];
  /** The sites that have any state, apart from ''. */
  sites(): string[];
  /** The first event of each alert of this stream that has not resolved, however old. */
  firing(stream: string): AlertEvent[];
  board(operator: string, site: string): Board | undefined;
  /** The sites at which an operator has a board. */
  boardSites(operator: string): string[];
  outbox(sink: string): Outbox;
  /** All or nothing, and on disk when it returns. */
  commit(checkpoint: Checkpoint): void;
  close(): void;
}
