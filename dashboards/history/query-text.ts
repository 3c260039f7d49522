import { InputError, quote } from '../../records/errors.js';
import { parseTime } from '../../records/time-text.js';

/** A query that cannot be answered, with the status that HTTP gives it. */
export class QueryError extends InputError {
  constructor(
    readonly statusCode: 404 | 429,
    reason: string,
  ) {
    super(reason);
  }
}

export function readTime(given: string | undefined, name: string): number | undefined {
  if (given === undefined) return undefined;
  // The + of an offset arrives as a space unless it was escaped.
  const moment = parseTime(given.replace(/(T[\d:.]+) (\d\d:?\d\d)$/, '$1+$2'));
  if (!moment) throw new InputError(`${name} is ${quote(given)}; give a time such as 2024-05-01T12:00:00Z`);
  return moment.time;
}

/** A page's `next` is so many integers, joined by underscores. */
export function readCursor(after: string | undefined, length: number): number[] | undefined {
  const parts = after?.split('_');
  if (parts && (parts.length !== length || !parts.every((part) => /^-?\d{1,15}$/.test(part))))
    throw wrongCursor();
  return parts?.map(Number);
}

export function wrongCursor(): InputError {
  return new InputError('after must be the `next` of the page before');
}

/** Two decimals, which also hides the noise of 32-bit floats. */
export function round(value: number): number {
  return Math.round(value * 100) / 100 + 0;
}
