import { askForOrder, createOrderSurvey } from './date-order.js';
import { DAY, MINUTE } from './duration.js';
import { InputError, quote } from './errors.js';
import { describeSighting, refusal, type Sighting } from './form-errors.js';
import { createRangeSurvey, withoutRangeEnd } from './time-ranges.js';
import { readTimeNumber, serialClock, type TimeNumber } from './time-numbers.js';
import { dayOf, MAX_TIME_LENGTH, readTimeParts, type DateOrder, type TimeParts } from './time-parts.js';
import { formatTime, timeMeanings } from './time-text.js';

export {
  createClockSurvey,
  joinTime,
  looksLikeClock,
  type ClockForm,
  type ClockSurvey,
} from './clock-forms.js';

/** How a column writes its times. Plain data; `{}` reads whatever has only one meaning. */
export interface TimeForm {
  readonly order?: DateOrder;
  /** Ten digits are epoch seconds, even where they look like a date and an hour. */
  readonly epochs?: boolean;
  /** Serial numbers have too few decimals to tell seconds. */
  readonly wholeMinutes?: boolean;
  /** 09:00-10:00 is a period, and not a clock with an offset. */
  readonly ranges?: boolean;
  /** The user named a time zone, which stands in for abbreviations such as CST. */
  readonly zoned?: boolean;
  /** What was found or assumed. None for ISO 8601. */
  readonly note?: string;
}

export interface TimeHints {
  readonly dateOrder?: DateOrder;
  readonly timezone?: string;
  /** The file, for the place of an error. */
  readonly source?: string;
}

export interface TimeSurvey {
  /** Never throws. A cell that is no time is ignored, and left for its row's reader to refuse. */
  see(text: string, line: number): void;
  /** Throws an InputError if the column is ambiguous or at odds with itself. */
  settle(options?: TimeHints): TimeForm;
}

const ISO = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d:\d\d)?)?$/;
const UNCLEAR_ZONE = /^[A-Z]{3}$/;
/** yymmddhhmm and ddmmyyyyhh, which have the size of epoch seconds. */
const TEN_DIGIT_DATE =
  /^(\d\d(0[1-9]|1[0-2])[0-3]\d([01]\d|2[0-4])[0-5][05]|[0-3]\d[0-3]\d20[0-3]\d([01]\d|2[0-4]))$/;

/** Whether a cell could be a date or a time in some form. Numbers of the size of a serial or an epoch are. */
export function looksLikeTime(text: string): boolean {
  if (ISO.test(text)) return true;
  if (text.length > MAX_TIME_LENGTH) return false;
  const number = readTimeNumber(text.trim());
  if (number && number.kind !== 'compact') return number.kind === 'epoch' || number.kind === 'serial';
  const parts = readTimeParts(number?.text ?? text);
  return parts?.orders.some((order) => dayOf(parts.date, order) !== undefined) ?? false;
}

/** Looks at every cell of a column of times, in constant memory. */
export function createTimeSurvey(): TimeSurvey {
  const orders = createOrderSurvey();
  const ranges = createRangeSurvey();
  const seen: Partial<Record<TimeNumber['kind'] | 'date' | 'zone' | 'offMinute' | 'converted', Sighting>> =
    {};
  const units = new Set<string>();
  let [previous, decimals, finestGrain] = ['', 0, Infinity];
  let [lastSerial, serialStep] = [NaN, Infinity];
  let scientific: Sighting | undefined;
  let [epochs, epochsLikeDates] = [0, 0];
  // A spreadsheet set to the other order converts days up to the 12th, wrongly, and leaves the later ones as text.
  const leftAsText: Sighting[] = [];
  let halfConverted = true;

  function seeConverted(dayOfMonth: number, text: string, line: number): void {
    seen.converted ??= { text, line };
    if (dayOfMonth > 12) halfConverted = false;
  }

  function see(text: string, line: number): void {
    if (text === previous || text.length > MAX_TIME_LENGTH) return;
    previous = text;
    ranges.see(text);
    if (ISO.test(text)) {
      seen.date ??= { text, line };
      if (halfConverted) seeConverted(Number(text.slice(8, 10)), text, line);
      return;
    }
    const number = readTimeNumber(text.trim());
    if (number && number.kind !== 'compact') return seeNumber(number, text, line);
    const parts = readTimeParts(number?.text ?? withoutRangeEnd(text));
    if (!parts) return number && seeNumber({ kind: 'step' }, text, line);
    seen[number ? 'compact' : 'date'] ??= { text, line };
    if (UNCLEAR_ZONE.test(parts.clock?.zone ?? '')) seen.zone ??= { text, line };
    if (parts.orders.length === 1) return;
    orders.see(parts, text, line);
    if (parts.date[0] <= 12 && parts.date[1] <= 12) halfConverted = false;
    else if (leftAsText.length < 2) leftAsText.push({ text, line });
  }

  function seeNumber(number: TimeNumber, text: string, line: number): void {
    seen[number.kind] ??= { text, line };
    if (number.kind === 'serial') {
      decimals = Math.max(decimals, number.decimals);
      serialStep = Math.min(serialStep, Math.abs(number.days - lastSerial) || Infinity);
      lastSerial = number.days;
      if (halfConverted) seeConverted(new Date(serialClock(number.days, 1000)).getUTCDate(), text, line);
    } else if (number.kind === 'epoch') {
      units.add(number.unit);
      epochs++;
      if (TEN_DIGIT_DATE.test(text)) epochsLikeDates++;
      if (number.grain === undefined) return;
      scientific ??= { text, line };
      finestGrain = Math.min(finestGrain, number.grain);
      if (number.time % MINUTE !== 0) seen.offMinute ??= { text, line };
    }
  }

  function checkNumbers(source?: string): void {
    // Zeros at the end may be left out, so a short number has lost digits only if the whole column shows it.
    const coarse = finestGrain > 100_000 ? scientific : finestGrain > 1000 ? seen.offMinute : undefined;
    const rounded = seen.rounded ?? coarse;
    if (rounded) throw refusal(lostDigits(rounded.text), rounded, source);
    const sparse = decimals === 0 && serialStep > 31 && serialStep < Infinity && !isLongPeriod(serialStep);
    const step = seen.step ?? (sparse ? seen.serial : undefined);
    if (step && !seen.date && (seen.serial || !(seen.epoch ?? seen.compact))) {
      const reason = `the time ${quote(step.text)} is a plain number, not a date; give each step a date and time, as in 2024-03-01 14:30`;
      throw refusal(reason, step, source);
    }
    const { compact, epoch } = seen;
    if (epoch && epochs >= 6 && epochs === epochsLikeDates) {
      const reason = `the time ${quote(epoch.text)} could be seconds since 1970 or a date; write it as in 2024-03-01 14:30`;
      throw refusal(reason, epoch, source);
    }
    // Epochs pass for a date and an hour only from 2032 on; before that, the odd one out is a mistyped date.
    if (compact && epoch && compact.text.length === 10 && !readsAsEpochs(epoch.text)) {
      const reason = `the times mix ${describeSighting(compact)} and ${describeSighting(epoch)}; write them all alike`;
      throw refusal(reason, epoch, source);
    }
  }

  function settle({ dateOrder, timezone, source }: TimeHints = {}): TimeForm {
    checkNumbers(source);
    if (halfConverted && seen.converted && leftAsText.length > 1) {
      const reason = `only dates up to the 12th were converted, so a spreadsheet may have swapped their days and months: ${describeSighting(seen.converted)} but ${describeSighting(leftAsText[0])}; use the file as it was before`;
      throw refusal(reason, leftAsText[0], source);
    }
    if (seen.zone && timezone === undefined) throw refusal(unclearZone(seen.zone.text), seen.zone, source);
    const { order, note } = orders.settle(dateOrder, source);
    const wholeMinutes = decimals > 0 && decimals < 5;
    const notes = [
      note,
      ranges.found() && 'each period, such as 09:00-10:00, stands at its start',
      seen.epoch && `times are ${[...units].join(' and ')} since 1970`,
      seen.serial &&
        `times such as ${quote(seen.serial.text)} are spreadsheet serial numbers, counted from 1900`,
      seen.compact && !seen.epoch && `times such as ${quote(seen.compact.text)} are dates without separators`,
      seen.zone && `times such as ${quote(seen.zone.text)} are in ${timezone}`,
    ].filter(Boolean);
    return {
      ...(order && { order }),
      ...(seen.epoch && { epochs: true }),
      ...(wholeMinutes && { wholeMinutes }),
      ...(ranges.found() && { ranges: true }),
      ...(seen.zone && { zoned: true }),
      ...(notes.length > 0 && { note: notes.join('; ') }),
    };
  }

  return { see, settle };
}

let last: { text: string; form?: TimeForm; clean: string } = { text: '', clean: '' };

/**
 * Rewrites a time as `timeMeanings` reads it. Text that is no time comes back as it is. A time that the form does
 * not settle, which can only be one that the survey did not see, is an InputError without a place.
 */
export function cleanTime(text: string, form: TimeForm): string {
  if (text !== last.text || form !== last.form) {
    const start = form.ranges && text.length <= MAX_TIME_LENGTH ? withoutRangeEnd(text) : text;
    const plain = start.length > MAX_TIME_LENGTH || ISO.test(start);
    last = { text, form, clean: plain ? start : (rewrite(start, form) ?? text) };
  }
  return last.clean;
}

function rewrite(text: string, form: TimeForm): string | undefined {
  const number = readTimeNumber(text.trim());
  switch (number?.kind) {
    case undefined:
      return writeParts(readTimeParts(text), text, form);
    case 'compact':
      if (form.epochs && number.seconds) return writeEpoch(number.seconds * 1000);
      return writeParts(readTimeParts(number.text), text, form);
    case 'epoch':
      return writeEpoch(number.time);
    case 'serial':
      return writeClock(serialClock(number.days, form.wholeMinutes ? MINUTE : 1000));
    case 'rounded':
      throw new InputError(lostDigits(text));
    default:
      return undefined;
  }
}

/** Still an epoch where `timeMeanings` reads one, so that it is shown on the clock of the user's time zone. */
function writeEpoch(time: number): string {
  return time >= 1e12 && time < 4e12
    ? String(time)
    : time < 1e12
      ? (time / 1000).toFixed(3)
      : `${writeClock(time)}Z`;
}

function writeClock(clock: number): string {
  return new Date(clock).toISOString().replace(/(\.000)?Z$/, '');
}

function writeParts(parts: TimeParts | undefined, text: string, form: TimeForm): string | undefined {
  const day = parts && dayIn(parts, text, form.order);
  if (!parts || day === undefined) return undefined;
  if (!parts.clock) return writeClock(day * DAY).slice(0, 10);
  const { time, zone } = parts.clock;
  const clock = writeClock(day * DAY + time);
  if (zone.startsWith('[')) {
    const moments = timeMeanings(clock, zone.slice(1, -1))?.moments ?? [];
    if (moments.length === 1) return formatTime(moments[0]);
    throw new InputError(`the time ${quote(text)} falls in a clock change; write its offset, as in +01:00`);
  }
  if (!UNCLEAR_ZONE.test(zone)) return clock + zone;
  if (form.zoned) return clock;
  throw new InputError(unclearZone(text));
}

function dayIn({ date, orders }: TimeParts, text: string, order?: DateOrder): number | undefined {
  if (orders.length === 1) return dayOf(date, orders[0]);
  if (order) return orders.includes(order) ? dayOf(date, order) : undefined;
  const possible = orders.filter((each) => dayOf(date, each) !== undefined);
  if (possible.length > 1) throw new InputError(askForOrder(text, possible));
  return possible.length === 1 ? dayOf(date, possible[0]) : undefined;
}

/** A quarter or a year, in days. */
function isLongPeriod(days: number): boolean {
  return (days >= 90 && days <= 92) || days === 365 || days === 366;
}

function readsAsEpochs(text: string): boolean {
  return !/^(19[7-9]|20[0-6])\d(0\d|1[0-3])[0-3]\d[0-2]\d$/.test(text);
}

function lostDigits(text: string): string {
  return `the time ${quote(text)} has lost digits to scientific notation; export the column again with all its digits`;
}

function unclearZone(text: string): string {
  return `several time zones share the abbreviation in ${quote(text)}; give --timezone (timezone in a pipeline)`;
}
