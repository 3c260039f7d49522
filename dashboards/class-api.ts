// What the Classes page asks and sends, and what it is told.
import type { ZoneShape } from '../records/frames.js';
import type { ClassBoard, ModelVersion } from '../records/graphs.js';
import type { BoardKey, BoardSummary } from '../records/view.js';

export type { BoardKey, BoardSummary };
export type ClassNode = ClassBoard['nodes'][number];

type Trained = 'version' | 'graphVersion' | 'method' | 'promoted' | 'heldOut' | 'reason';

export interface VersionRow extends Pick<ModelVersion, Trained | 'accuracy' | 'servingAccuracy'> {
  readonly trigger: string;
  /** Absent if the graph's events have no time. */
  readonly time?: string;
}

export interface ClassesView extends BoardKey, Omit<ClassBoard, 'time' | 'versions'> {
  readonly revision: string;
  readonly versions: readonly VersionRow[];
  /** The nodes that are known as zones. */
  readonly zones: readonly ZoneShape[];
  /** The filter whose zones they are. */
  readonly filter?: string;
  /** Why labels and roll-backs cannot be sent here, if they cannot. */
  readonly readOnly?: string;
}

/** A label of `null` takes the node's label away. */
export interface Label {
  readonly id: string;
  readonly label: string | null;
}

/** The first two are `GET /api/NAME`, and the others `POST /api/NAME`. A key that is left out has its default. */
export interface ClassRoutes {
  classifiers(): Promise<{ readonly rows: readonly BoardSummary[] }>;
  classes(query: Partial<BoardKey>): Promise<ClassesView>;
  labels(body: Partial<BoardKey> & { readonly labels: readonly Label[] }): Promise<{ accepted: number }>;
  rollback(body: Partial<BoardKey> & { readonly version: number }): Promise<{ accepted: number }>;
}
