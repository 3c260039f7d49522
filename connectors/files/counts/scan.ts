import type { Count, LocalTime } from '../../../records/counts.js';
import { DAY, HOUR, MINUTE } from '../../../records/duration.js';
import { InputError, type Place } from '../../../records/errors.js';
import type { Batch } from '../../../records/ports.js';
import { Rejection } from '../../../records/streams.js';
import { momentPicker } from '../repeated-hour.js';
import type { Clock, Reading } from './rows.js';

/** Reads a file's counts from its start, in the order of its rows. */
export type Pass = (clock?: Clock) => AsyncIterable<Batch<Count>>;

/** The most zones of all sites together. */
const MAX_SERIES = 2_000_000;

export interface Series {
  last: Reading;
  hasCounts: boolean;
}

/** What one pass over a file finds. */
export interface Scan {
  /** The latest reading of each zone, by site. */
  readonly sites: Map<string | undefined, { latest: Reading; readonly zones: Map<string, Series> }>;
  readings: number;
  /** The rows can be used as they come. */
  inOrder: boolean;
  /** The first row that is earlier than the one before it. */
  outOfOrder?: Place;
  /** Some times had no offset. */
  naive: boolean;
  /** How often a zone's next row is later, and how often earlier. */
  forwards: number;
  backwards: number;
  /** The two readings of a site that are furthest apart with none between, if the rows are in order. */
  gap?: readonly [Reading, Reading];
  /** The first two different counts of one zone and time, if the rows are in order. */
  conflict?: readonly [Reading, Reading];
  /** The counts of each row at a time that a clock change repeats, by `repeatKey`. */
  readonly repeats: Map<string, string[]>;
}

const repeatKey = (first: LocalTime, site?: string, zone?: string): string =>
  JSON.stringify([first.time, site, zone]);

/** Whether clocks change about now somewhere: a weekend's night in spring or autumn. */
export function nearClockChange({ time, offset }: LocalTime): boolean {
  const wall = time + offset * MINUTE;
  const sinceSaturdayNight = (((wall - 3 * DAY + HOUR) % (7 * DAY)) + 7 * DAY) % (7 * DAY);
  return sinceSaturdayNight < 5 * HOUR && [2, 3, 8, 9, 10].includes(new Date(wall).getUTCMonth());
}

/** @param mostZones the limit of one site, if a file past it is to be refused */
export async function scanCounts(pass: Pass, signal?: AbortSignal, mostZones = Infinity): Promise<Scan> {
  const scan: Scan = {
    sites: new Map(),
    readings: 0,
    inOrder: true,
    naive: false,
    forwards: 0,
    backwards: 0,
    repeats: new Map(),
  };
  const pick = momentPicker();
  const clock: Clock = ({ moments, naive }, site, zone, counts) => {
    scan.naive ||= naive;
    if (counts !== undefined) {
      const key = repeatKey(moments[0], site, zone);
      if (!scan.repeats.get(key)?.push(counts)) scan.repeats.set(key, [counts]);
    }
    try {
      return pick(moments, site, zone);
    } catch {
      scan.inOrder = false;
      scan.backwards++;
      return moments[0];
    }
  };
  let allSeries = 0;
  const see = (reading: Reading): void => {
    const { time, count, zone } = reading;
    let site = scan.sites.get(reading.site);
    if (!site) scan.sites.set(reading.site, (site = { latest: reading, zones: new Map() }));
    const gap = time - site.latest.time;
    if (gap < 0) {
      scan.inOrder = false;
      scan.outOfOrder ??= reading.place;
    } else if (gap > (scan.gap ? scan.gap[1].time - scan.gap[0].time : 0)) scan.gap = [site.latest, reading];
    site.latest = reading;
    scan.readings++;

    const series = site.zones.get(zone);
    if (!series) {
      if (site.zones.size >= mostZones || ++allSeries > MAX_SERIES) {
        const limit =
          allSeries > MAX_SERIES
            ? `a file may have at most ${MAX_SERIES}`
            : `a site may have at most ${mostZones}`;
        throw new InputError(
          `${limit} zones; check the zone column, or name it with --zone-column`,
          reading.place,
        );
      }
      site.zones.set(zone, { last: reading, hasCounts: count !== null });
      return;
    }
    const { last } = series;
    if (time > last.time) scan.forwards++;
    else if (time < last.time) scan.backwards++;
    else if (count !== last.count && scan.naive && nearClockChange(reading)) scan.inOrder = false;
    else if (count !== last.count && count !== null && last.count !== null) scan.conflict ??= [last, reading];
    if (time !== last.time || count !== null) series.last = reading;
    series.hasCounts ||= count !== null;
  };
  for await (const { records } of pass(clock)) {
    signal?.throwIfAborted();
    for (const record of records) if (!(record instanceof Rejection)) see(record as Reading);
  }
  return scan;
}

/**
 * The clock for rows in any order. Of a zone's two rows at a repeated time, the first in the file is the
 * earlier, unless the file runs newest first. A row that stands alone is the earlier.
 */
export function clockOf({ repeats, forwards, backwards }: Scan): Clock | undefined {
  if (backwards === 0) return undefined;
  const newestFirst = backwards > forwards;
  const taken = new Map<string, number>();
  return ({ moments }, site, zone, counts) => {
    if (counts === undefined) return moments[0];
    const key = repeatKey(moments[0], site, zone);
    const all = repeats.get(key) ?? [counts];
    const different = [...new Set(all)];
    if (different.length > 2)
      throw new InputError(
        'a clock change repeats this time, but more than two rows differ at it; keep two, or give the times an offset',
      );
    if (all.length === 1) return moments[0];
    const turn = taken.get(key) ?? 0;
    taken.set(key, turn + 1);
    const second = different.length === 2 ? counts === different[1] : turn % 2 === 1;
    return moments[Number(second !== newestFirst)];
  };
}
