import type { ModelVersion } from '../../../records/graphs.js';
import type { Assessment, Classifier } from '../classifier.js';
import { type Problem, UNLABELLED } from '../graph.js';
import type { Model } from '../method.js';
import type { ClassifierSettings } from './options.js';
import type { Encoding, Nodes, SavedGraph } from './snapshot.js';

/** Labels that were given from one graph version to another, both included, and that models no longer learn from. */
export interface SetAside {
  readonly from: number;
  readonly to: number;
  /** Whether trusted labels go too, as they do when the classes have changed their meaning. */
  readonly all: boolean;
}

/** A model that was promoted. */
export interface Trained {
  /** The one that serves. It has learned from the held-out labels too. */
  readonly classifier: Classifier;
  /** It has never seen a held-out label, nor has any model that it started from. Absent if the rest were too few. */
  readonly twin?: Model;
  readonly encoding: Encoding;
  readonly setAside: readonly SetAside[];
  /** How often it can be expected to agree with a fresh label. */
  readonly usual: number;
}

/** All that a training depends on. The same job always has the same outcome on the CPU. */
export interface Job extends Pick<ClassifierSettings, 'method' | 'options' | 'seed' | 'certify' | 'device'> {
  readonly graph: SavedGraph;
  readonly serving?: Trained;
}

export type Verdict = Pick<
  ModelVersion,
  'method' | 'device' | 'accuracy' | 'servingAccuracy' | 'heldOut' | 'reason'
>;

export interface Outcome {
  readonly verdict: Verdict;
  /** The candidate, if it is promoted. */
  readonly trained?: Trained;
  /** The job's graph as the model that now serves sees it. */
  readonly classes: Assessment & { readonly slots: Int32Array; readonly survives?: Int32Array };
  readonly warning?: string;
}

export type Result = (Outcome | { readonly failure: string }) & {
  /** A warning that the job's device failed, and that the CPU took over. */
  readonly lost?: string;
};

/** A job that is being done elsewhere. */
export interface Ticket {
  /** Undefined while it is not done, unless told to wait. */
  result(wait: boolean): Result | undefined;
  cancel(): void;
}

export function isSetAside(
  { labelledAt, trusted }: Nodes,
  slot: number,
  setAside: readonly SetAside[],
): boolean {
  return setAside.some(
    ({ from, to, all }) => labelledAt[slot] >= from && labelledAt[slot] <= to && (all || !trusted[slot]),
  );
}

export function withoutLabels({ graph, labels }: Problem, hidden: (node: number) => boolean): Problem {
  const given = labels.given.map((label, node) =>
    label === UNLABELLED || hidden(node) ? UNLABELLED : label,
  );
  const trusted = labels.trusted.map((sure, node) => (given[node] === UNLABELLED ? 0 : sure));
  return { graph, labels: { ...labels, given, trusted } };
}
