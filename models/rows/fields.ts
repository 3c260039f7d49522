import { DEFAULT_SITE } from '../../records/counts.js';
import { isDecimal } from '../../records/csv-cell.js';
import type { Row } from '../../records/streams.js';

/** A record's own field, so that `constructor` or `__proto__` is a name like any other. */
export const fieldOf = (row: Row, name: string): unknown =>
  Object.hasOwn(row, name) ? row[name] : undefined;

export const isBlank = (value: unknown): boolean => value === undefined || value === null || value === '';

/** A finite number, or text that spells one, as a CSV cell does. */
export function numberOf(value: unknown): number | undefined {
  const number = typeof value === 'string' && isDecimal(value.trim()) ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : undefined;
}

/** Defines the field, where assigning to `__proto__` would change the object's prototype. */
export function setField(row: Record<string, unknown>, name: string, value: unknown): void {
  if (name !== '__proto__') row[name] = value;
  else Object.defineProperty(row, name, { value, enumerable: true, writable: true, configurable: true });
}

/** The `site` of a row that an operator makes. */
export const siteField = (site: string): { site?: string } => (site === DEFAULT_SITE ? {} : { site });
