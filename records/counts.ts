import type { Place } from './errors.js';

/** The site of records that name none. */
export const DEFAULT_SITE = 'default';

/** The largest count accepted. Sums of such counts stay exact in float64. */
export const MAX_COUNT = 1e12;

/** One reading: how many were in a zone at a moment. */
export interface Count {
  /** Milliseconds since 1970, a Date, or ISO 8601 text. */
  readonly time: number | Date | string;
  readonly zone: string;
  /** `null` is a missing reading: no evidence, never zero. */
  readonly count: number | null;
  /** The population that was counted. Each site is estimated on its own. */
  readonly site?: string;
  /** Minutes east of UTC that the timestamp carried, when `time` is not text. */
  readonly offset?: number;
  readonly place?: Place;
}

/** A moment, with the local clock that it is read on. */
export interface LocalTime {
  /** Milliseconds since 1970. */
  readonly time: number;
  /** Minutes east of UTC. */
  readonly offset: number;
}

/** One site's counts over one step, named by the time at which it starts. A site's steps have no gaps. */
export interface Step extends LocalTime {
  readonly site: string;
  /** When the next step starts. */
  readonly end: number;
  /** The IANA zone that the offset came from, if the user named one. */
  readonly timezone?: string;
  /** By zone, in natural order (2 before 10). A zone without a reading is absent. */
  readonly counts: ReadonlyMap<string, number>;
  /** Counters that are known to be faulty, each with the time at which its fault began. A filter leaves them out. */
  readonly distrusted?: ReadonlyMap<string, number>;
}
