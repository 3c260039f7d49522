import type { Row } from './streams.js';

/** The internal stream on which a classifier gives its ClassBoards to a dashboard. */
export const BOARDS = '$boards';

/** By name; a list is named by its indices. Zeros may be left out, and NaN is a value that is not known. */
export type Features = Readonly<Record<string, number>> | readonly number[];

/** Adds a node or changes it. A field that is absent stays as it was. */
export interface NodeEvent {
  readonly id: string;
  /** Replaces all that the node had. */
  readonly features?: Features;
  /** `null` takes the label away. */
  readonly label?: string | null;
  /** Whether the label is known to be right. An untrusted label does not replace a trusted one. */
  readonly trusted?: boolean;
  /** Removes the node, with its edges. */
  readonly remove?: boolean;
}

/** Adds an edge or changes its weight. Edges have no direction. */
export interface EdgeEvent {
  readonly source: string;
  readonly target: string;
  /** Positive; 1 by default. */
  readonly weight?: number;
  readonly remove?: boolean;
}

export type GraphEvent = NodeEvent | EdgeEvent;

/** A node's class. As a row of a stream, it is sent when the class or `suspect` changes. */
export interface Prediction {
  readonly id: string;
  readonly label: string;
  /** The chance that `label` is the true class. */
  readonly confidence: number;
  /** Whether the label that the node was given looks wrong. */
  readonly suspect: boolean;
}

export interface ClassChange extends Prediction, Row {
  /** The class before; absent for a node's first. */
  readonly previous?: string;
  readonly modelVersion: number;
  /** How many events the graph had taken. */
  readonly graphVersion: number;
  /** If asked for: how many edge changes the class provably survives, for those two versions. */
  readonly certified?: number;
}

/** The outcome of one training. */
export interface ModelVersion extends Row {
  readonly version: number;
  readonly graphVersion: number;
  readonly method: string;
  readonly trigger: 'first' | 'changes' | 'interval' | 'drift' | 'feedback' | 'end' | 'rollback';
  readonly promoted: boolean;
  /** Agreement with held-out labels, wrong ones included: its own, and that of the model then serving. */
  readonly accuracy?: number;
  readonly servingAccuracy?: number;
  readonly heldOut: number;
  readonly reason: string;
  /** What trained it: `cpu`, `cuda` or `webgpu`. A failure or a rollback has none. */
  readonly device?: string;
}

/** All that the dashboard shows of one classifier at one site. It replaces the one before. */
export interface ClassBoard {
  readonly site: string;
  readonly time: number;
  /** Why there is no model yet, if there is none. */
  readonly waiting?: string;
  readonly training: boolean;
  readonly serving?: number;
  /** Oldest first. Only those in `kept` can be rolled back to. */
  readonly versions: readonly ModelVersion[];
  readonly kept: readonly number[];
  readonly classes: readonly { readonly label: string; readonly nodes: number }[];
  readonly totals: {
    readonly nodes: number;
    readonly edges: number;
    readonly labels: number;
    readonly suspects: number;
  };
  /** At most 3,000: the suspects, most doubtful first, and then a connected sample. */
  readonly nodes: readonly (Partial<Prediction> & { id: string; given?: string; trusted?: boolean })[];
  /** At most 10,000, by index in `nodes`. */
  readonly edges: readonly (readonly [source: number, target: number, weight: number])[];
}
