// What the Causes page asks, and what it is told. Every time is ISO 8601 on the site's own clock.
import type { Diagnosis, Provenance } from '../records/causes.js';
import type { CauseKey, CauseSummary } from '../records/view.js';

export type { CauseKey };

export interface DiagnosisRow extends CauseSummary {
  /** The seconds on the server's clock since the diagnosis last moved on in time, or since the server started. */
  readonly stillFor: number;
  /** Why the site has stopped, if it has. */
  readonly failure?: string;
}

export interface CauseRow extends Diagnosis {
  /** Its probability with no readings. */
  readonly prior: number;
  /** When it last rose past one half. */
  readonly since?: string;
}

/** A spell above one half that has ended, as it was at its peak. */
export interface IncidentRow extends Diagnosis {
  readonly since: string;
  readonly until: string;
}

export interface CausesView extends CauseKey, Provenance {
  readonly revision: string;
  readonly time: string;
  /** The likeliest of `total`, likeliest first. */
  readonly causes: readonly CauseRow[];
  readonly total: number;
  /** The readings that count now. */
  readonly readings: number;
  /** Newest first. */
  readonly past: readonly IncidentRow[];
  /** The filter whose zones the causes affect. */
  readonly filter?: string;
}

/** Each is `GET /api/NAME`. A key that is left out is the first that there is. */
export interface CauseRoutes {
  diagnoses(): Promise<{ readonly rows: readonly DiagnosisRow[] }>;
  causes(query: Partial<CauseKey>): Promise<CausesView>;
}
