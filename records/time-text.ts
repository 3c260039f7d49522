import { IANAZone } from 'luxon';
import type { LocalTime } from './counts.js';
import { DAY, MINUTE } from './duration.js';
import { InputError, quote } from './errors.js';

// Both capture year, month, day, hour, minute, second, fraction and offset.
const OFFSET = String.raw`(?: ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?))?`;
const EXTENDED = new RegExp(
  String.raw`^(\d{4})[-/](\d\d?)[-/](\d\d?)(?:(?:T| +)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?${OFFSET})?$`,
  'i',
);
const BASIC = new RegExp(
  String.raw`^((?:19|20)\d\d)(\d\d)(\d\d)(?:T(\d\d)(\d\d)(?:(\d\d)(?:[.,](\d+))?)?${OFFSET})?$`,
  'i',
);
const EPOCH_SECONDS = /^[1-9]\d{8,9}(\.\d+)?$/;
const EPOCH_MILLISECONDS = /^[1-3]\d{12}(\.0+)?$/;
/** 2024010112 is as likely to be noon on 1 January 2024 as a count of seconds. */
const DATE_AND_HOUR = /^(199|20[0-3])\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-4])$/;

/** Every moment that a text can mean. */
export interface TimeMeanings {
  /** Earliest first: two in the hour that a clock change repeats, none in the hour that it skips. */
  readonly moments: readonly LocalTime[];
  /** The text had no offset, so its meaning rests on the time zone. */
  readonly naive: boolean;
}

/**
 * Reads ISO 8601 or an epoch. Text without an offset is read in `timezone`, or else UTC. A time that a clock
 * change repeats is its first occurrence, and one that it skips is unreadable: see `timeMeanings`.
 */
export function parseTime(text: string, timezone?: string): LocalTime | undefined {
  return timeMeanings(text, timezone)?.moments[0];
}

let last: { text: string; timezone?: string; meanings?: TimeMeanings } = { text: '' };

/** As `parseTime`, for callers that can settle a clock change. The last answer is kept, as rows repeat a time. */
export function timeMeanings(text: string, timezone?: string): TimeMeanings | undefined {
  if (text !== last.text || timezone !== last.timezone) {
    const trimmed = text.trim();
    last = { text, timezone, meanings: readIso(trimmed, timezone) ?? readEpoch(trimmed, timezone) };
  }
  return last.meanings;
}

/** ISO 8601 on the moment's own clock, with milliseconds only when there are some. */
export function formatTime({ time, offset }: LocalTime): string {
  // Offsets from before standard time hold seconds, which ISO 8601 cannot write.
  const minutes = Math.round(offset);
  const clock = new Date(time + minutes * MINUTE).toISOString().replace(/(\.000)?Z$/, '');
  if (minutes === 0) return `${clock}Z`;
  const size = Math.abs(minutes);
  const pad = (value: number): string => String(value).padStart(2, '0');
  return `${clock}${minutes < 0 ? '-' : '+'}${pad(Math.floor(size / 60))}:${pad(size % 60)}`;
}

/** Minutes east of UTC in an IANA zone at a moment. An unknown zone is an InputError. */
export function offsetAt(time: number, timezone: string): number {
  const [before, after] = offsetsAround(time, timezone);
  return before === after ? before : IANAZone.create(timezone).offset(time);
}

let around: { day: number; timezone: string; offsets: readonly [number, number] } | undefined;

/** The offsets a day before and a day after the day of `time`. Kept, since asking a zone is slow. */
function offsetsAround(time: number, timezone: string): readonly [number, number] {
  const day = Math.floor(time / DAY);
  if (around?.day !== day || around.timezone !== timezone) {
    const zone = IANAZone.create(timezone);
    if (!zone.isValid) {
      throw new InputError(`unknown time zone ${quote(timezone)}; give an IANA name such as Europe/Oslo`);
    }
    around = { day, timezone, offsets: [zone.offset((day - 1) * DAY), zone.offset((day + 2) * DAY)] };
  }
  return around.offsets;
}

function readEpoch(text: string, timezone?: string): TimeMeanings | undefined {
  const seconds = EPOCH_SECONDS.test(text) && !DATE_AND_HOUR.test(text);
  if (!seconds && !EPOCH_MILLISECONDS.test(text)) return undefined;
  const time = Math.round(Number(text) * (seconds ? 1000 : 1));
  return { moments: [{ time, offset: timezone === undefined ? 0 : offsetAt(time, timezone) }], naive: false };
}

function readIso(text: string, timezone?: string): TimeMeanings | undefined {
  const match = EXTENDED.exec(text) ?? BASIC.exec(text);
  if (!match) return undefined;
  const clock = clockReading(match);
  if (clock === undefined) return undefined;
  const at = (offset: number): LocalTime => ({ time: Math.round(clock - offset * MINUTE), offset });

  if (match[8] !== undefined) {
    const offset = readOffset(match[8]);
    return offset === undefined ? undefined : { moments: [at(offset)], naive: false };
  }
  if (timezone === undefined) return { moments: [at(0)], naive: true };
  const [before, after] = offsetsAround(clock, timezone);
  if (before === after) return { moments: [at(before)], naive: true };
  const moments = [at(before), at(after)].filter(({ time, offset }) => offsetAt(time, timezone) === offset);
  // A date alone is the start of that day, also where a clock change skips or repeats midnight.
  if (match[4] === undefined)
    return { moments: [moments[0] ?? { ...at(before), offset: after }], naive: true };
  return { moments, naive: true };
}

/** What the clock showed, as milliseconds since it showed 1970, or undefined if no clock shows that. */
function clockReading(match: RegExpExecArray): number | undefined {
  const [year, month, day, hour, minute, second] = match.slice(1, 7).map((part) => Number(part ?? 0));
  const milliseconds = Number((match[7] ?? '').slice(0, 3).padEnd(3, '0'));
  const date = new Date(Date.UTC(year, month - 1, day));
  const sinceMidnight = ((hour * 60 + minute) * 60 + second) * 1000 + milliseconds;
  // Date.UTC rolls an impossible date over into another month.
  if (year < 1000 || date.getUTCMonth() !== month - 1) return undefined;
  return minute > 59 || second > 59 || sinceMidnight > DAY ? undefined : date.getTime() + sinceMidnight;
}

function readOffset(text: string): number | undefined {
  if (text[0] !== '+' && text[0] !== '-') return 0;
  const hours = Number(text.slice(1, 3));
  const minutes = text.length > 3 ? Number(text.slice(-2)) : 0;
  if (hours > 18 || minutes > 59) return undefined;
  const size = hours * 60 + minutes;
  return text[0] === '-' && size > 0 ? -size : size;
}
