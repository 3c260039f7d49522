import { MAX_COUNT } from '../../records/counts.js';
import { InputError, quote } from '../../records/errors.js';
import { timeMeanings, type TimeMeanings } from '../../records/time-text.js';
import { OUTSIDE } from '../../records/zones.js';
import { isDecimal, unescapeFormula } from '../../records/csv-cell.js';
import type { NumberKind } from './survey/columns.js';

/** Reads one cell. `what` names it in a message. */
export type CellReader<T> = ((text: string, what: string) => T) & {
  /** What its column is declared as, if not text. */
  readonly takes?: NumberKind | 'time';
};

const MISSING = /^(|na|#?n\/a|nan|null|none|undefined|[-–—])$/i;

/** Whether a cell that should hold a number or a time holds none. A name is missing only when empty. */
export function isMissing(text: string): boolean {
  return MISSING.test(text);
}

/** Counters also write -1 where they have no reading. */
export function isMissingCount(text: string): boolean {
  return isMissing(text) || /^-1(\.0*)?$/.test(text);
}

/** Whether a name is a spreadsheet's label for a sum of the other rows or columns. */
export function isTotal(name: string): boolean {
  return /^((grand|sub)[ _-]?)?(total[set]?|sum(me|ma)?|gesamt(summe)?|totaal) ?:?$/i.test(name);
}

export function readName(text: string, what: string): string {
  if (text === '') throw new InputError(`the ${what} is empty`);
  return unescapeFormula(text);
}

/** The name of something that is counted. */
export function readZoneName(text: string, what: string): string {
  if (text !== OUTSIDE) return readName(text, what);
  throw new InputError(
    `the name "${OUTSIDE}" is kept for everywhere that is not counted; rename this ${what}`,
  );
}

export function numberBetween(least: number, most: number, takes: NumberKind = 'any'): CellReader<number> {
  const read = (text: string, what: string): number => {
    // Adding zero turns -0 into 0.
    const value = isDecimal(text) ? Number(text) + 0 : NaN;
    if (value >= least && value <= most) return value;
    if (text === '') throw new InputError(`the ${what} is empty`);
    let cause = `must be between ${least} and ${most}`;
    if (Number.isNaN(value)) cause = 'is not a number written like 1234 or 12.5';
    else if (value < 0 && least === 0) cause = 'is negative';
    throw new InputError(`the ${what} ${cause}: ${quote(text)}`);
  };
  return Object.assign(read, { takes });
}

export const readCount = numberBetween(0, MAX_COUNT, 'counts');

export function readFlag(text: string, what: string): boolean {
  if (/^(true|yes|y|t|1(\.0)?)$/i.test(text)) return true;
  if (/^(false|no|n|f|0(\.0)?)$/i.test(text)) return false;
  throw new InputError(`the ${what} must be true or false: ${quote(text)}`);
}

export function timeCell<T>(read: (text: string) => T): CellReader<T> {
  return Object.assign(read, { takes: 'time' as const });
}

/** A time that means at least one moment. */
export function readTime(text: string, timezone?: string): TimeMeanings {
  const meanings = timeMeanings(text, timezone);
  if (meanings?.moments.length) return meanings;
  if (text === '') throw new InputError('the time is empty');
  throw new InputError(
    meanings
      ? `the time ${quote(text)} does not exist in ${timezone}, where the clocks skip it; check the time zone`
      : `cannot read the time ${quote(text)}; write a real date and time, as in 2024-03-01 14:30 or 2024-03-01T14:30:00+01:00`,
  );
}
