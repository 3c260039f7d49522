import { DAY, HOUR } from './duration.js';
import { InputError, quote } from './errors.js';
import { describeSighting, refusal, type Sighting } from './form-errors.js';
import { readTimeNumber, serialClock } from './time-numbers.js';
import { MAX_TIME_LENGTH, readClock, readRangeStart, readTimeParts, tidy, type Clock } from './time-parts.js';

/** How a column beside the dates writes the time of day. Plain data. */
export interface ClockForm {
  /**
   * What a bare number is: an hour, an hour counted from 1, hours and minutes run together, the same with seconds,
   * a fraction of a day, hours with decimals, or hours and minutes with a point. Without it, each cell is guessed.
   */
  readonly numbers?: 'hour' | 'hourEnding' | 'hhmm' | 'hhmmss' | 'fraction' | 'decimal' | 'dotted';
  readonly note?: string;
}

export interface ClockSurvey {
  see(text: string, line: number): void;
  settle(options?: { readonly source?: string }): ClockForm;
}

const NUMBER = /^(\d{1,6})(?:[.,](\d+)(e-\d\d?)?)?$/i;
/** Spreadsheets and databases put a time of day on their first day. */
const DUMMY_DATE = /^(?:1899-12-3[01]|1900-01-0[01]|1970-01-01)[t ]/;
const MIDNIGHT =
  /(?:t|,? )(?:00?[:.]00(?:[:.]00(?:[.,]0+)?)?|12:00(?::00)? ?am)(?: ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?))?$/;

const NOTES = {
  hour: undefined,
  hourEnding: 'hours run from 1 to 24, so hour 1 starts at 00:00',
  hhmm: 'times of day are hours and minutes, as in 0930',
  hhmmss: 'times of day are hours, minutes and seconds, as in 093000',
  fraction: 'times of day are fractions of a day',
  decimal: 'times of day are hours with decimals, so 9.5 is 09:30',
  dotted: 'times of day are hours and minutes, so 9.30 is 09:30',
} as const;

/** Whether a cell could be a time of day. Small numbers are. */
export function looksLikeClock(text: string): boolean {
  return clockIn(text, {}) !== undefined;
}

/** Looks at every cell of a column of times of day. */
export function createClockSurvey(): ClockSurvey {
  const seen: Partial<
    Record<'zero' | 'end' | 'over' | 'part' | 'minutes' | 'decimals' | 'offHour', Sighting>
  > = {};
  let [previous, largest, widest] = ['', -1, 0];

  function see(text: string, line: number): void {
    if (text === previous || text.length > MAX_TIME_LENGTH) return;
    previous = text;
    const match = NUMBER.exec(text.trim());
    if (!match) return;
    const value = Number(match[0].replace(',', '.'));
    largest = Math.max(largest, value);
    widest = Math.max(widest, match[1].length);
    if (value === 0) seen.zero ??= { text, line };
    if (value === 24) seen.end ??= { text, line };
    if (value > 24) seen.over ??= { text, line };
    if (Number.isInteger(value)) {
      if (value % 100 > 59) seen.offHour ??= { text, line };
      return;
    }
    seen.part ??= { text, line };
    // A spreadsheet turns 9.30 into 9.3. Only 9.5 and 9.25 suit both readings, and alone they are decimals.
    if (!/^[0-5]\d?$/.test(match[2])) seen.decimals ??= { text, line };
    else if (!/^(50?|25)$/.test(match[2])) seen.minutes ??= { text, line };
  }

  function numbers(source?: string): ClockForm['numbers'] {
    const { zero, end, over, part, decimals, minutes, offHour } = seen;
    if (part && !over) {
      if (minutes && !decimals) return 'dotted';
      return largest <= 1 ? 'fraction' : 'decimal';
    }
    if (widest > 2 && !offHour && !part) return widest > 4 ? 'hhmmss' : 'hhmm';
    const odd = offHour ?? over;
    if (odd) throw refusal(unreadable(odd.text), odd, source);
    if (zero && end) {
      const reason = `the hours include both ${describeSighting(zero)} and ${describeSighting(end)}; number them 0 to 23 or 1 to 24`;
      throw refusal(reason, end, source);
    }
    return end ? 'hourEnding' : 'hour';
  }

  function settle({ source }: { readonly source?: string } = {}): ClockForm {
    const kind = largest < 0 ? undefined : numbers(source);
    const note = kind && NOTES[kind];
    return { ...(kind && { numbers: kind }), ...(note && { note }) };
  }

  return { see, settle };
}

let last: { date: string; clock: string; form?: ClockForm; joined: string } = {
  date: '',
  clock: '',
  joined: '',
};

/**
 * Makes one text of a date, raw or clean, and a time of day, for a time survey and `cleanTime`. Never throws
 * without `form`, so a survey can call it before the clocks are settled. With it, a clock that cannot be read is
 * an InputError without a place.
 */
export function joinTime(date: string, clock: string, form?: ClockForm): string {
  if (date !== last.date || clock !== last.clock || form !== last.form)
    last = { date, clock, form, joined: join(date, clock, form) };
  return last.joined;
}

function join(date: string, text: string, form?: ClockForm): string {
  if (date === '' || date.length > MAX_TIME_LENGTH) return date;
  const clock = clockIn(text, form ?? {});
  if (!clock) {
    if (form) throw new InputError(unreadable(text));
    return `${date} ${text}`;
  }
  const day = dateAlone(date);
  const own = readTimeParts(day)?.clock;
  if (own) {
    // The date has a clock of its own, which the other column may only repeat.
    const ahead = own.time - clock.time;
    if (!form || (ahead >= 0 && ahead < HOUR)) return date;
    throw new InputError(`the time ${quote(date)} and the time of day ${quote(text)} disagree`);
  }
  const time = clock.time === DAY ? '24:00:00' : new Date(clock.time).toISOString().slice(11, 23);
  return `${day} ${time.replace('.000', '')}${clock.zone}`;
}

/** Drops the midnight that a date gains from being stored as a time. */
function dateAlone(date: string): string {
  const number = readTimeNumber(date.trim());
  if (number?.kind === 'compact') return number.text;
  let time: number | undefined;
  if (number?.kind === 'serial') time = serialClock(number.days, 1000);
  if (number?.kind === 'epoch') time = number.time;
  return tidy(time === undefined ? date : new Date(time).toISOString()).replace(MIDNIGHT, '');
}

function clockIn(text: string, form: ClockForm): Clock | undefined {
  if (text.length > MAX_TIME_LENGTH) return undefined;
  const tidied = tidy(text).replace(DUMMY_DATE, '');
  const match = NUMBER.exec(tidied);
  if (!match) return readRangeStart(tidied) ?? readClock(tidied);
  const [, whole, fraction = ''] = match;
  const value = Number(tidied.replace(',', '.'));
  const at = (time: number): Clock | undefined =>
    time >= 0 && time <= DAY ? { time, zone: '', twelveHour: false } : undefined;
  // Few decimals cannot tell seconds.
  const rounded = (time: number, grain: number): Clock | undefined => at(Math.round(time / grain) * grain);
  const kind = form.numbers ?? guess(whole, fraction, value);
  if (kind === 'fraction') return rounded(value * DAY, fraction.length < 5 ? 60_000 : 1000);
  if (kind === 'decimal') return rounded(value * HOUR, fraction.length < 4 ? 60_000 : 1000);
  if (kind === 'dotted') return readClock(`${whole}:${fraction.padEnd(2, '0')}`);
  if (!Number.isInteger(value)) return undefined;
  if (kind === 'hour') return value < 24 || !form.numbers ? at(value * HOUR) : undefined;
  if (kind === 'hourEnding') return value <= 24 ? at((value - 1) * HOUR) : undefined;
  return readClock(whole.padStart(kind === 'hhmm' ? 4 : 6, '0'));
}

function guess(whole: string, fraction: string, value: number): NonNullable<ClockForm['numbers']> {
  if (!Number.isInteger(value)) {
    if (/^[0-5]\d$/.test(fraction) && (value > 1 || whole === '00')) return 'dotted';
    return value < 1 ? 'fraction' : 'decimal';
  }
  return whole.length > 4 ? 'hhmmss' : whole.length > 2 ? 'hhmm' : 'hour';
}

function unreadable(text: string): string {
  return `cannot read the time of day ${quote(text)}; write an hour from 0 to 23, or a clock such as 14:30`;
}
