import { DAY } from './duration.js';

/** What a time that is one number can be. */
export type TimeNumber =
  | { readonly kind: 'serial'; readonly days: number; readonly decimals: number }
  | {
      readonly kind: 'epoch';
      readonly time: number;
      readonly unit: string;
      /** In scientific notation, the milliseconds that the last digit stands for. */
      readonly grain?: number;
    }
  /** `text` is the date and the clock, set apart. Ten digits can be epoch seconds too. */
  | { readonly kind: 'compact'; readonly text: string; readonly seconds?: number }
  | { readonly kind: 'rounded' | 'step' | 'other' };

const NUMBER = /^(\d+)(?:[.,](\d+))?(?:e\+?(\d\d?))?$/i;
const COMPACT =
  /^((?:19[7-9]|20[0-6])\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))((?:[01]\d|2[0-4])(?:[0-5]\d){0,2})$/;
const YEAR_MONTH = /^((?:19|20)\d\d)(0[1-9]|1[0-2])$/;
const UNITS = ['seconds', 'milliseconds', 'microseconds', 'nanoseconds'];
/** The serial numbers of 1970 and 2100. */
const [SERIAL_1970, SERIAL_2100] = [25_569, 73_051];

/** Tells what a number is from its size. Undefined for text that is not a number. */
export function readTimeNumber(text: string): TimeNumber | undefined {
  const match = NUMBER.exec(text);
  if (!match) return undefined;
  const [, before, after = '', power] = match;
  const point = before.length + Number(power ?? 0);
  const digits = (before + after).padEnd(point, '0');
  const [whole, fraction] = [digits.slice(0, point), digits.slice(point)];
  const lost = point - before.length - after.length;
  const value = Number(`${whole}.${fraction}`);

  if (whole[0] === '0' && whole.length !== 8) return { kind: 'step' };
  if (value >= SERIAL_1970 && value < SERIAL_2100)
    return { kind: 'serial', days: value, decimals: fraction.length };
  if (lost <= 0 && Number(fraction) === 0) {
    if (whole.length === 8) return { kind: 'compact', text: whole };
    if (YEAR_MONTH.test(whole)) return { kind: 'compact', text: whole.replace(YEAR_MONTH, '$1-$2') };
    const compact = COMPACT.exec(whole);
    if (compact) {
      const seconds = whole.length === 10 ? value : undefined;
      return { kind: 'compact', text: `${compact[1]} ${compact[2]}`, seconds };
    }
  }
  for (const [i, unit] of UNITS.entries()) {
    const seconds = value / 1000 ** i;
    // The finer units start later, so that 202413011230 is not an epoch of 1976.
    if (seconds < (i === 0 ? 1e8 : 6e8) || seconds >= 4.1e9) continue;
    const time = Math.round(seconds * 1000);
    return { kind: 'epoch', time, unit, grain: power ? 10 ** (lost + 3 - 3 * i) : undefined };
  }
  if (power && value >= 1e7) return { kind: 'rounded' };
  return { kind: value < 1e8 ? 'step' : 'other' };
}

/** What the clock showed, as milliseconds since it showed 1970, to the nearest `grain` milliseconds. */
export function serialClock(days: number, grain: number): number {
  return Math.round(((days - SERIAL_1970) * DAY) / grain) * grain;
}
