import type { Row } from './streams.js';

/** The stream on which a diagnosis tells a dashboard all that it now believes of a site. */
export const CAUSE_BOARDS = '$causes';

/** What a model built from zones can blame. All but `emptied` are faults of the counting. */
export const CAUSE_KINDS = ['gateway', 'power', 'counter', 'emptied'] as const;
export type CauseKind = (typeof CAUSE_KINDS)[number];

/** A reading, and how much it says of one cause. */
export interface Witness {
  readonly variable: string;
  /** What was read, in a few words, such as `on` or `0, where 212 were expected`. */
  readonly reading: string;
  /** The natural log of the factor by which it multiplies the cause's odds. Negative speaks against. */
  readonly weight: number;
}

/** What is believed of one cause. */
export interface Diagnosis {
  /** Unique in its site, and fit to show, such as `gateway north`. */
  readonly cause: string;
  /** For a model built from zones, such as `gateway`, `power`, `counter` or `emptied`. */
  readonly kind?: string;
  readonly probability: number;
  /** The zones that it would affect, for a model built from zones. */
  readonly zones?: readonly string[];
  /** The readings that weigh most, largest in size first. */
  readonly witnesses: readonly Witness[];
}

/** How an answer came about. */
export interface Provenance {
  readonly method: string;
  readonly converged: boolean;
  /** Rises with each change to the site's evidence. */
  readonly evidenceVersion: number;
}

/** The main stream of `diagnose`: a cause whose probability has moved. */
export interface CauseChange extends Row, Diagnosis, Provenance {
  /** The witnesses as one line of text, for sinks with flat columns. */
  readonly evidence: string;
}

/** A site's likeliest causes, likeliest first. */
export interface CauseBoard extends Provenance {
  /** The operator's name. */
  readonly diagnosis: string;
  readonly site: string;
  readonly time: number;
  readonly offset: number;
  /** At most MAX_BOARD_CAUSES, of `total`. `since` is when one last rose past one half. */
  readonly causes: readonly (Diagnosis & { readonly prior: number; readonly since?: number })[];
  readonly total: number;
  /** The readings that count now. */
  readonly readings: number;
  /** Spells above one half that have ended, newest first, and at most MAX_BOARD_CAUSES. Each is shown at its peak. */
  readonly past: readonly (Diagnosis & { readonly since: number; readonly until: number })[];
}

export const MAX_BOARD_CAUSES = 50;

/** The stream on which a diagnosis tells the filter that it reads from which counters to leave out. */
export const DISTRUST = '$distrust';

/** All of a site's counters that are judged faulty now. It replaces the last one. */
export interface Distrust {
  readonly site: string;
  /** For each counter, the time of the first step whose reading is in doubt. */
  readonly counters: ReadonlyMap<string, number>;
}
