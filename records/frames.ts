import type { LocalTime } from './counts.js';
import type { Assumptions, Convergence } from './estimates.js';
import type { Zone } from './zones.js';

/** Numbers by the index of a frame's `zones`. NaN is a missing value. */
export type Column = Float32Array | Float64Array;

export interface Band {
  readonly count: Column;
  readonly lower: Column;
  readonly upper: Column;
}

/** The largest moves between different zones, largest first. An index of -1 is `outside`. */
export interface FrameFlows {
  readonly from: Int32Array;
  readonly to: Int32Array;
  readonly count: Float32Array;
}

/**
 * All that the dashboard and the report show of one site at one step: an estimate and its readings, in columns.
 * A frame replaces any earlier one of the same site and time.
 */
export interface Frame extends LocalTime, Band {
  readonly site: string;
  readonly final: boolean;
  readonly zones: readonly string[];
  /** The counts as they were read. */
  readonly raw: Column;
  /** Only a simulator knows it. */
  readonly truth?: Column;
  /** From this step to the next, so the newest step has none. */
  readonly flows: FrameFlows;
  /** The sum of those moves, with the ones too small for `flows`. */
  readonly moves?: number;
  /** Made at this step, nearest first. */
  readonly forecasts: readonly (Band & LocalTime)[];
  readonly faults: readonly { readonly zone: number; readonly fault: 'stuck' | 'dead' }[];
  /** Absent if the frame was put together from output topics. */
  readonly solver?: Convergence & Pick<Assumptions, 'method'>;
}

/** One filter's view of one site. */
export interface SiteKey {
  readonly filter: string;
  readonly site: string;
}

/** A frame, and the filter that made it. */
export interface FilterFrame {
  readonly filter: string;
  readonly frame: Frame;
}

/** Wherever frames are kept: the store, or memory. Times are milliseconds since 1970. */
export interface Frames {
  sites(): SiteKey[];
  /** Of every kept frame, oldest first. */
  times(key: SiteKey): readonly number[];
  at(key: SiteKey, time: number): Frame | undefined;
}

/** A ring is closed, and its points are `[lon, lat]` or `[x, y]`. A polygon's first ring is its edge. */
export type Outline = readonly (readonly (readonly (readonly [number, number])[])[])[];

/** What is known of a zone apart from its counts. With an outline, it also has a position. */
export interface ZoneShape extends Omit<Zone, 'place' | 'gateway' | 'power'> {
  readonly outline?: Outline;
}

/** The stream of every filter's frames, as FilterFrames. No pipeline can name it. */
export const FRAMES = '$frames';
