import type { Place } from './errors.js';

/** The unobserved zone that arrivals come from and departures go to. No counted zone may have this name. */
export const OUTSIDE = 'outside';

/** The most zones that one site may have. */
export const MAX_ZONES = 200_000;

/** A row of a table that describes one site, or every site if it names none. */
export interface SiteRow {
  readonly site?: string;
  readonly place?: Place;
}

/** A place that is counted. Its position is `lat,lon` in degrees, or `x,y` in any one unit. */
export interface Zone extends SiteRow {
  readonly zone: string;
  readonly name?: string;
  readonly lat?: number;
  readonly lon?: number;
  readonly x?: number;
  readonly y?: number;
  readonly capacity?: number;
  /** The gateway that its counter reports through. */
  readonly gateway?: string;
  /** The power circuit that its counter is on. */
  readonly power?: string;
}

/** A door or a road. It works both ways unless `oneWay` is set. Either end may be `outside`. */
export interface Link extends SiteRow {
  readonly from: string;
  readonly to: string;
  readonly oneWay?: boolean;
}

/** An entry of a movement matrix: the chance that someone in `from` is in `to` one step later. */
export interface MoveProbability extends SiteRow {
  readonly from: string;
  readonly to: string;
  readonly probability: number;
}

/** Known moves over one step. `from` equal to `to` is a stay. */
export interface Move extends SiteRow {
  /** Milliseconds since 1970. */
  readonly time?: number;
  /** Minutes east of UTC that the timestamp carried. */
  readonly offset?: number;
  readonly from: string;
  readonly to: string;
  readonly count: number;
}

/** An entry of an emission matrix: the chance that someone in `zone` is counted by `sensor`. */
export interface SensorCoverage extends SiteRow {
  readonly sensor: string;
  readonly zone: string;
  readonly probability: number;
}

/** The user's own numbers for a move, such as a fare or a climb. Without `time`, they hold at every step. */
export interface MoveFeatures extends SiteRow {
  /** Milliseconds since 1970: any moment in the step that the move starts from. */
  readonly time?: number;
  readonly from: string;
  readonly to: string;
  readonly values: Readonly<Record<string, number>>;
}

/** The wind from `time` on, as the direction it blows towards, in any one unit. */
export interface Wind extends SiteRow {
  /** Milliseconds since 1970. */
  readonly time: number;
  readonly east: number;
  readonly north: number;
}

export const hasPosition = ({ lat, x }: Zone): boolean => lat !== undefined || x !== undefined;
