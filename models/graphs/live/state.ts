import { InputError } from '../../../records/errors.js';
import type { ModelVersion } from '../../../records/graphs.js';
import type { SavedClasses } from './published.js';
import type { Since } from './schedule.js';
import type { SavedGraph } from './snapshot.js';
import type { Job, Trained } from './versions.js';

export const FORMAT = 1;

/** A training that has begun. After a restart it is done again from its job. */
export interface Pending {
  readonly job: Job;
  readonly trigger: ModelVersion['trigger'];
  /** The slots that events have touched since, of which its outcome knows nothing. */
  readonly touched: Set<number>;
}

/** All that a classifier knows of one site, beside the graph and the classes. */
export interface State {
  /** Of the last event. */
  time: number;
  offset?: number;
  since?: Since;
  /** The number of the last training. */
  latest: number;
  serving?: number;
  /** The promoted versions that can be rolled back to, oldest first. */
  readonly kept: Map<number, Trained>;
  readonly history: ModelVersion[];
  pending?: Pending;
  /** After a rollback, nothing is trained before this event time. */
  heldUntil: number;
  /** The slots that wait for a prediction, and for how many events they have. */
  readonly stale: Set<number>;
  waited: number;
  /** How many nodes a run on files may still look at for predictions before it gathers them into batches. */
  credit: number;
}

export interface SavedClassifier {
  readonly format: number;
  readonly graph: SavedGraph;
  readonly classes: SavedClasses;
  readonly state: State;
}

export function firstState(): State {
  return {
    time: 0,
    latest: 0,
    kept: new Map(),
    history: [],
    heldUntil: -Infinity,
    stale: new Set(),
    waited: 0,
    credit: Infinity,
  };
}

export function servingModel({ kept, serving }: State): Trained | undefined {
  return serving === undefined ? undefined : kept.get(serving);
}

/** Jobs and models never change, so they are shared. */
export function copyOf(state: State): State {
  const { since, kept, history, pending, stale } = state;
  return {
    ...state,
    since: since && { ...since },
    kept: new Map(kept),
    history: [...history],
    pending: pending && { ...pending, touched: new Set(pending.touched) },
    stale: new Set(stale),
  };
}

export function readSaved(saved: unknown): SavedClassifier | undefined {
  const found = saved as SavedClassifier | undefined;
  if (found && found.format !== FORMAT)
    throw new InputError(
      `the saved classifier has the format ${found.format}, and this version reads ${FORMAT}`,
    );
  return found;
}
