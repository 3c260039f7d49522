import type { Row } from '../../records/streams.js';

/** The fields that say when and where a record is from, as opposed to what it says. */
export const ENVELOPE: readonly string[] = ['time', 'offset', 'site', 'place'];

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** A record's own field, so that `constructor` or `__proto__` is a name like any other. */
export const fieldOf = (row: Row, name: string): unknown =>
  Object.hasOwn(row, name) ? row[name] : undefined;

export const isBlank = (value: unknown): boolean => value === undefined || value === null || value === '';

/** A finite number, or text that spells one, as a CSV cell does. */
export function numberOf(value: unknown): number | undefined {
  const number = typeof value === 'string' && DECIMAL.test(value.trim()) ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : undefined;
}
