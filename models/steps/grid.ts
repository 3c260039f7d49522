import { DateTime } from 'luxon';
import type { LocalTime } from '../../records/counts.js';
import { DAY, HOUR, MINUTE } from '../../records/duration.js';
import { offsetAt } from '../../records/time-text.js';

/**
 * Where steps start. Steps of an hour or less have a fixed length. Longer ones follow the wall clock, so
 * that a daily step starts at local midnight and lasts 23 or 25 hours at a clock change.
 */
export interface Grid {
  readonly step: number;
  /** Without it, the local clock is the offset that the readings carry. */
  readonly timezone?: string;
}

/** The start of a step. */
export interface Boundary extends LocalTime {
  /** The wall-clock time that it was due at, which a clock change may have skipped. */
  readonly wall: number;
}

const wallOf = ({ time, offset }: LocalTime): number => time + offset * MINUTE;
const floorTo = (value: number, unit: number): number => Math.floor(value / unit) * unit;

function atInstant({ timezone }: Grid, time: number, carried: number): Boundary {
  const offset = timezone === undefined ? carried : offsetAt(time, timezone);
  return { time, offset, wall: wallOf({ time, offset }) };
}

/** A wall time that happens twice means its first occurrence, and one that is skipped moves forward. */
function atWall({ timezone }: Grid, wall: number, carried: number): Boundary {
  if (timezone === undefined) return { time: wall - carried * MINUTE, offset: carried, wall };
  const [first] = DateTime.fromMillis(wall, { zone: 'utc' })
    .setZone(timezone, { keepLocalTime: true })
    .getPossibleOffsets()
    .sort((a, b) => a.toMillis() - b.toMillis());
  return { time: first.toMillis(), offset: first.offset, wall };
}

/**
 * The start of the step that holds a site's first reading. A step that divides a day is counted from local
 * midnight, one of whole days starts at that reading's midnight, and any other at the reading itself.
 */
export function firstBoundary(grid: Grid, reading: LocalTime): Boundary {
  const { step } = grid;
  const at = atInstant(grid, reading.time, reading.offset);
  if (DAY % step !== 0 && step % DAY !== 0) return at;
  const wall = floorTo(at.wall, Math.min(step, DAY));
  if (step <= HOUR) return atInstant(grid, at.time - (at.wall - wall), at.offset);
  const start = atWall(grid, wall, at.offset);
  if (start.time > at.time) return atWall(grid, wall - step, at.offset);
  // In an hour that repeats, the wall clock can be back before a step that has already started.
  const next = nextBoundary(grid, start, at.offset);
  return next.time <= at.time ? next : start;
}

/** When the step after `start` is due, if the readings go on carrying `offset`. */
export function nextBoundary(grid: Grid, start: Boundary, offset: number): Boundary {
  if (grid.step <= HOUR) return atInstant(grid, start.time + grid.step, offset);
  for (let wall = start.wall + grid.step; ; wall += grid.step) {
    const next = atWall(grid, wall, offset);
    if (next.time > start.time) return next;
  }
}

/**
 * The starts of the steps after `start`, up to and including the one that holds `reading`. There are none
 * if the reading belongs to the step at `start`. `latest` is that step's latest reading, before `reading`.
 */
export function* boundariesUpTo(
  grid: Grid,
  start: Boundary,
  latest: LocalTime,
  reading: LocalTime,
): Generator<Boundary> {
  const clockChanged = grid.timezone === undefined && reading.offset !== latest.offset;
  const last = clockChanged ? boundaryAfterChange(grid, start, latest, reading) : undefined;
  if (clockChanged && !last) return;
  // A clock that went back makes `last` due twice, and it must start only once.
  const isDue = ({ time, wall }: Boundary): boolean =>
    last ? time < last.time && (grid.step <= HOUR || wall < last.wall) : time <= reading.time;
  let next = nextBoundary(grid, start, latest.offset);
  while (isDue(next)) {
    yield next;
    next = nextBoundary(grid, next, latest.offset);
  }
  if (last) yield last;
}

/**
 * The start of the step that holds the first reading on a new clock, unless that is still the open step.
 * Timestamps do not say when the clock changed, so it is taken to be as late as the reading allows.
 */
function boundaryAfterChange(
  grid: Grid,
  start: Boundary,
  latest: LocalTime,
  reading: LocalTime,
): Boundary | undefined {
  if (grid.step <= HOUR) {
    const time = start.time + floorTo(reading.time - start.time, grid.step);
    return time > start.time ? atInstant(grid, time, reading.offset) : undefined;
  }
  const wall = start.wall + floorTo(wallOf(reading) - start.wall, grid.step);
  if (wall <= start.wall) return undefined;
  const change = Math.abs(reading.offset - latest.offset) * MINUTE;
  const boundary = atWall(grid, wall, wallOf(reading) - wall >= change ? latest.offset : reading.offset);
  return boundary.time > latest.time ? boundary : { time: reading.time, offset: reading.offset, wall };
}
