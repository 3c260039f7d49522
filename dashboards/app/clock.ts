// Times are shown on the site's clock, which every time from the API carries. The browser's zone is never used.
import { DAY, HOUR, MINUTE } from '../../records/duration.js';
import { leading } from '../../records/leading.js';

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];
const WEEKDAYS = ['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat'];

/** Milliseconds east of UTC. */
function offsetOf(time: string): number {
  const [, sign, hours, minutes] = /([+-])(\d\d):(\d\d)$/.exec(time) ?? [];
  return sign ? Number(`${sign}1`) * (Number(hours) * HOUR + Number(minutes) * MINUTE) : 0;
}

/** A date whose UTC fields are what the site's clock showed. */
const wallOf = (time: string): Date => new Date(Date.parse(time) + offsetOf(time));
const dayAndMonth = (wall: Date): string => `${wall.getUTCDate()} ${MONTHS[wall.getUTCMonth()]}`;
const hourAndMinute = (wall: Date): string => wall.toISOString().slice(11, wall.getUTCSeconds() ? 19 : 16);

export const utc = (time: number): string => new Date(time).toISOString();
export const clockText = (time: string): string => hourAndMinute(wallOf(time));
export const momentText = (time: string): string => `${dayAndMonth(wallOf(time))} ${clockText(time)}`;
export const zoneText = (time: string): string =>
  `UTC${offsetOf(time) ? time.slice(-6).replace('-', '−') : ''}`;

export function dateText(time: string): string {
  const wall = wallOf(time);
  return `${WEEKDAYS[wall.getUTCDay()]} ${dayAndMonth(wall)} ${wall.getUTCFullYear()}`;
}

/** In its two largest units, such as `1 h 30 min`. */
export function durationText(duration: number): string {
  const units = [
    [DAY, 'd'],
    [HOUR, 'h'],
    [MINUTE, 'min'],
    [1000, 's'],
  ] as const;
  const first = units.findIndex(([size]) => duration >= size);
  if (first < 0) return '0 s';
  return units
    .slice(first, first + 2)
    .map(([size, name], at) => [Math.floor((at ? duration % units[first][0] : duration) / size), name])
    .filter(([count]) => count)
    .map((part) => part.join(' '))
    .join(' ');
}

/** The index of the last row at or before a moment, or -1. */
export function indexAt(rows: readonly { readonly time: string }[], moment: number): number {
  return leading(rows, ({ time }) => Date.parse(time) <= moment) - 1;
}

const INTERVALS = [
  ...[1, 5, 15, 30].map((seconds) => seconds * 1000),
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * MINUTE),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR),
  ...[1, 2, 4, 7, 14, 28, 56, 91, 182, 364].map((days) => days * DAY),
];

export interface Tick {
  readonly at: number;
  readonly label: string;
}

/** At most about `most` round times between two moments, on the clock of the rows around each. */
export function ticks(
  from: number,
  to: number,
  most: number,
  rows: readonly { readonly time: string }[],
): Tick[] {
  if (rows.length === 0) return [];
  const offsetAt = (at: number): number => offsetOf(rows[Math.max(0, indexAt(rows, at))].time);
  const least = (to - from) / Math.max(1, most);
  const interval = INTERVALS.find((size) => size >= least) ?? Math.ceil(least / (364 * DAY)) * 364 * DAY;
  const found: Tick[] = [];
  for (let wall = Math.ceil((from + offsetAt(from)) / interval) * interval; ; wall += interval) {
    const at = wall - offsetAt(wall - offsetAt(wall));
    if (at > to) return found;
    // A clock change skips some readings.
    if (at + offsetAt(at) !== wall || at < from) continue;
    const date = new Date(wall);
    const label =
      interval > 56 * DAY
        ? `${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`
        : wall % DAY === 0
          ? dayAndMonth(date)
          : hourAndMinute(date);
    found.push({ at, label });
  }
}
