import { isWeekday, monthNamed } from './calendar-names.js';
import { DAY } from './duration.js';

export type DateOrder = 'dmy' | 'mdy' | 'ymd';

/** No way of writing a time is longer, so no pattern here meets a long text. */
export const MAX_TIME_LENGTH = 100;

/** A date and a time of day as they were written. */
export interface TimeParts {
  /** The date's three numbers. */
  readonly date: readonly [number, number, number];
  /** The orders that the shape of the date allows. */
  readonly orders: readonly DateOrder[];
  /** What stands between the numbers of the date. */
  readonly mark: string;
  readonly clock?: Clock;
}

export interface Clock {
  /** Milliseconds since midnight, up to a whole day. */
  readonly time: number;
  /** As in ISO 8601, an IANA name in brackets, an abbreviation with several meanings, or empty. */
  readonly zone: string;
  readonly twelveHour: boolean;
}

const ZONES = new Map(
  `z Z,ut Z,utc Z,gmt Z,wet Z,west +01:00,cet +01:00,mez +01:00,cest +02:00,mesz +02:00,eet +02:00,eest +03:00
  ,msk +03:00,sast +02:00,hkt +08:00,sgt +08:00,jst +09:00,kst +09:00,awst +08:00,acst +09:30,acdt +10:30
  ,aest +10:00,aedt +11:00,nzst +12:00,nzdt +13:00,est -05:00,edt -04:00,cdt -05:00,mst -07:00,mdt -06:00
  ,pst -08:00,pdt -07:00,akst -09:00,akdt -08:00,hst -10:00,bst BST,cst CST,ist IST,ast AST`
    .split(',')
    .map((entry) => entry.trim().split(' ') as [string, string]),
);

const CLOCK =
  /^(\d\d?)(?:(?:[:.]| ?h ?)(\d\d)(?:[:.](\d\d)(?:[.,](\d+))?)?)?( ?(?:h|uhr)\b)?(?: ?([ap])(?:\.? ?m\b\.?|$))? ?(.*)$/;
const COMPACT_CLOCK = /^(\d\d)(\d\d)(?:(\d\d)(?:[.,](\d+))?)?()() ?(\D.*)?$/;
const OFFSET = /^(?:gmt|utc)? ?([+-])(\d\d?)(?::?(\d\d))?(?: \(.*\)| [a-z]{3,4}| ?\[.*\])?$/;
const RANGE = /^(\d\d?(?:[:.h]\d\d){0,2}(?: ?[ap]m)?) ?(?:-|–|to) ?(\d\d?(?:[:.h]\d\d){0,2}(?: ?[ap]m)?)$/;

const WORD = String.raw`(\p{L}[\p{L}\p{M}]+)\.?`;
const DAY_NUMBER = String.raw`(\d\d?)(?:st|nd|rd|th|er|o|\.)?`;
const YEAR = String.raw`'?(\d{4}|\d\d)`;
const REST = String.raw`\.?(?: [rг]\.)?(?:(?:t|_|:|,? (?:(?:at|um|à|às|a las|alle ore|alle|om|v|kl\.?|klo|-) )?|,)(\d.*))?$`;
const pattern = (date: string): RegExp => new RegExp(`^${date}${REST}`, 'u');
const NUMERIC = pattern(String.raw`(\d{4}|\d\d?)([-/ ]|\. ?)(\d\d?)\2(\d{4}|\d\d?)`);
const COMPACT = pattern(String.raw`(\d\d)(\d\d)(\d\d)(\d\d)`);
const DAY_FIRST = pattern(`${DAY_NUMBER}(?: de | of |[-/ ])?${WORD}(?: del? |, |[-/ ])?${YEAR}`);
const MONTH_FIRST = pattern(`${WORD}[-/ ]?${DAY_NUMBER}(?:, ?|[-/ ])${YEAR}`);
const YEAR_FIRST = pattern(String.raw`(\d{4})\.?[-/ ]?${WORD}[-/ ]?${DAY_NUMBER}`);
const YEAR_MONTH = /^(?:(\d{4})[-/m](\d\d?)|(\d\d?)[-/.](\d{4}))$/;
const NAMED_MONTH = new RegExp(String.raw`^(?:${WORD}(?: de |, |[-/ ])?(\d{4})|(\d{4})[- ]${WORD})$`, 'u');
const WEEKDAY = /^(\p{L}+(?:-feira)?)\.?,? (?:the |den |der |le )?(.*)$/u;
/** As in "Mar 1 14:30:00 CET 2024". */
const YEAR_LAST = /^(\p{L}+ \d\d?) (\d\d?:\d\d.*) (\d{4})$/u;
const CLOCK_FIRST = /^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? (.*)$/;
/** As in the name of a file: 2024-03-15-14-30-00. */
const DASHED_CLOCK = /(?<=^\d{4}-\d\d-\d\d)[-_t ](\d\d)-(\d\d)-(\d\d)$/;
/** An ISO 8601 interval, `start/end`, stands at its start. */
const INTERVAL_END = /(?<=^\d{4}-[^/]+)\/\d{4}-\d\d-\d\d(t[\d:.z+-]+)?$/;

/** Lower case, with one plain space for every run of spaces of any kind. */
export function tidy(text: string): string {
  return text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\u200e\u200f]/g, '')
    .replace(/\u2212/g, '-')
    .replace(/\s+/g, ' ')
    .trim();
}

/** Takes apart a date with or without a clock. Whether the date exists depends on the order: see `dayOf`. */
export function readTimeParts(text: string): TimeParts | undefined {
  if (text.length > MAX_TIME_LENGTH) return undefined;
  const tidied = tidy(text)
    .replace(CLOCK_FIRST, '$2 $1')
    .replace(DASHED_CLOCK, ' $1:$2:$3')
    .replace(INTERVAL_END, '');
  if (!/\d/.test(tidied)) return undefined;
  const parts = readDate(tidied);
  if (parts) return parts;
  const prefixed = WEEKDAY.exec(tidied);
  const rest = prefixed ? readDate(prefixed[2]) : undefined;
  return prefixed && rest && isWeekday(prefixed[1]) ? rest : undefined;
}

/** Days since 1970, or undefined if there is no such date. Two-digit years run from 1970 to 2069. */
export function dayOf([a, b, c]: TimeParts['date'], order: DateOrder): number | undefined {
  const [written, month, day] = order === 'ymd' ? [a, b, c] : order === 'dmy' ? [c, b, a] : [c, a, b];
  const year = written < 100 ? written + (written < 70 ? 2000 : 1900) : written;
  if (year < 1000 || month < 1 || month > 12 || day < 1) return undefined;
  const time = Date.UTC(year, month - 1, day);
  return time < Date.UTC(year, month, 1) ? time / DAY : undefined;
}

/** Reads tidied text such as 14:30, 2.30 pm, 14h30, 1430 or 14:30 gmt+1. */
export function readClock(text: string): Clock | undefined {
  const match = COMPACT_CLOCK.exec(text) ?? CLOCK.exec(text);
  if (!match) return undefined;
  const [, hours, minutes, seconds = '0', fraction = '', , half, suffix] = match;
  // 14-05 could be a clock, a range or an offset.
  if (minutes === undefined && suffix?.startsWith('-')) return undefined;
  const zone = readZone(suffix ?? '');
  let hour = Number(hours);
  if (half && hour > 12 && half === 'a') return undefined;
  if (half && hour <= 12) hour = (hour % 12) + (half === 'p' ? 12 : 0);
  const [minute, second] = [Number(minutes ?? 0), Number(seconds)];
  const time = ((hour * 60 + minute) * 60 + second) * 1000 + Number(fraction.slice(0, 3).padEnd(3, '0'));
  if (zone === undefined || minute > 59 || second > 59 || time > DAY) return undefined;
  return { time, zone, twelveHour: Boolean(half) };
}

/** The start of a tidied range such as 09:00-10:00 or 9-10 am. */
export function readRangeStart(text: string): Clock | undefined {
  const match = RANGE.exec(text);
  const [start, end] = match ? [readClock(match[1]), readClock(match[2])] : [];
  if (!start || !end) return undefined;
  if (start.twelveHour || !end.twelveHour) return start;
  // The start shares the end's AM or PM, or lies in the half day before it.
  const length = (end.time - start.time + DAY) % (DAY / 2) || DAY / 2;
  return { ...end, time: (end.time - length + DAY) % DAY };
}

function readZone(text: string): string | undefined {
  if (text === '') return '';
  if (/^\[[a-z][\w/+-]*\]$/.test(text)) return text;
  if (/^[a-z]+\/[\w/-]+$/.test(text)) return `[${text}]`;
  const match = OFFSET.exec(text);
  if (!match) return ZONES.get(text.replace(/^z\[.*\]$/, 'z').replace(/^\((.*)\)$/, '$1'));
  const [, sign, hours, minutes = '00'] = match;
  return Number(hours) > 14 || Number(minutes) > 59
    ? undefined
    : `${sign}${hours.padStart(2, '0')}:${minutes}`;
}

function readDate(text: string): TimeParts | undefined {
  let m = NUMERIC.exec(text);
  if (m) {
    const [, a, mark, b, c, rest] = m;
    if (a.length === 4) return c.length === 4 ? undefined : build([a, b, c], ['ymd'], rest);
    const orders: DateOrder[] = c.length === 1 ? [] : ['dmy', 'mdy'];
    if (a.length === 2 && c.length <= 2) orders.push('ymd');
    return build([a, b, c], orders, rest, mark[0]);
  }
  if ((m = COMPACT.exec(text))) {
    // No month is 19 or 20, so the two shapes cannot be confused.
    if (/19|20/.test(m[3])) return build([m[1], m[2], m[3] + m[4]], ['dmy', 'mdy'], m[5]);
    return /19|20/.test(m[1]) ? build([m[1] + m[2], m[3], m[4]], ['ymd'], m[5]) : undefined;
  }
  if ((m = YEAR_MONTH.exec(text))) return build([m[1] ?? m[4], m[2] ?? m[3], 1], ['ymd']);
  if ((m = NAMED_MONTH.exec(text))) return build([m[2] ?? m[3], monthNamed(m[1] ?? m[4]), 1], ['ymd']);
  if ((m = YEAR_FIRST.exec(text))) return build([m[1], monthNamed(m[2]), m[3]], ['ymd'], m[4]);
  if ((m = DAY_FIRST.exec(text))) {
    const month = monthNamed(m[2]);
    if (m[3].length === 4) return build([m[3], month, m[1]], ['ymd'], m[4]);
    return build([m[1], month, m[3]], ['dmy', 'ymd'], m[4], 'name');
  }
  m = MONTH_FIRST.exec(text.replace(YEAR_LAST, '$1 $3 $2'));
  return m ? build([m[3], monthNamed(m[1]), m[2]], ['ymd'], m[4]) : undefined;
}

function build(
  numbers: readonly (string | number | undefined)[],
  orders: readonly DateOrder[],
  rest?: string,
  mark = '',
): TimeParts | undefined {
  if (numbers[1] === undefined || orders.length === 0) return undefined;
  const date = [Number(numbers[0]), Number(numbers[1]), Number(numbers[2])] as const;
  if (rest === undefined) return { date, orders, mark };
  const clock = readClock(rest);
  return clock && { date, orders, mark, clock };
}
