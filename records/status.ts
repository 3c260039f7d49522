import type { Gauges } from './ports.js';

export interface ComponentStatus {
  readonly role: 'source' | 'operator' | 'sink';
  readonly type: string;
  readonly from: readonly string[];
  /** Since this process started: records read by a source, made by an operator, or given to a sink. */
  records: number;
  /** Records that wait in a source or a sink. */
  queued(): number;
}

export interface SiteStatus {
  /** The latest event time that the site has read. */
  latest: number;
  /** Records that wait because the site had more work than its turn allows. */
  backlog: number;
  /** By operator. */
  gauges: Readonly<Record<string, Gauges>>;
  /** What its filters compute on. */
  devices?: readonly string[];
  /** Why the site has stopped, if it has. */
  failure?: string;
}

/** What a run is doing. The runner keeps it current, and others only read it. */
export interface RunStatus {
  readonly name: string;
  /** What the filters compute on now. */
  readonly device: string;
  /** The streams whose rows the store keeps. */
  readonly keptStreams: Set<string>;
  phase: 'starting' | 'running' | 'draining' | 'ended';
  /** Clock times, in milliseconds since 1970. */
  readonly startedAt: number;
  lastCheckpointAt?: number;
  /** When the work in hand began, if there is any. */
  busySince?: number;
  checkpoints: number;
  readonly components: Map<string, ComponentStatus>;
  readonly sites: Map<string, SiteStatus>;
  /** Over the life of the state: by component, then by kind of rejection. */
  readonly deadLetters: Map<string, Map<string, number>>;
}
