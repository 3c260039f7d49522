import type { Step } from '../../records/counts.js';
import type { Assumptions, Surprise } from '../../records/estimates.js';
import type { Exchange } from './exchange.js';
import type { Outlook } from './gaussian/forecast.js';
import type { GaussianEntry } from './gaussian/window.js';
import type { Tuning } from './learning/learner.js';
import type { MapEntry } from './map-window.js';

/** A step as it comes to the window. */
export interface Arrival extends Pick<GaussianEntry, 'readings' | 'perHead' | 'variance'> {
  readonly step: Step;
  /** The model for the moves out of this step. */
  readonly tuning: Tuning;
  /** The exchange that led up to this step. */
  exchange: Exchange;
  readonly surprises: readonly Surprise[];
}

/** A step in the window, as plain data. All else is worked out again from these. */
export interface Entry extends Arrival, GaussianEntry, MapEntry {
  /** How many zones the site had at this step. */
  readonly zones: number;
  weight: number;
  outlooks: readonly Outlook[];
  readonly assumptions: Assumptions;
}

/** An entry with room for zones that the site gained after it, which were empty and uncounted then. */
export function widened(entry: Entry, zones: number): Entry {
  const pad = (values: Float64Array, filler: number): Float64Array =>
    Float64Array.from({ length: zones }, (_, i) => values[i] ?? filler);
  const { readings, shocks, siteVariances, basis, tuning } = entry;
  return {
    ...entry,
    readings: pad(readings, NaN),
    shocks: shocks && pad(shocks, 0),
    siteVariances: siteVariances && pad(siteVariances, 1),
    basis: basis && pad(basis, 0),
    tuning: { ...tuning, origin: pad(tuning.origin, 1), destination: pad(tuning.destination, 1) },
  };
}
