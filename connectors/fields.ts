import { IANAZone } from 'luxon';
import { z } from 'zod';
import { InputError, quote, type Place } from '../records/errors.js';
import { Rejection, type Row } from '../records/streams.js';
import { isMissing, numberBetween, readTime } from './files/cells.js';
import { AS_GRAPH, checkFeatures, GRAPH_NAMES, isGraphRow } from './graph-rows.js';

/** A Row uses these names itself, so a record's own field of such a name gets a leading underscore. */
const RESERVED = new Set(['offset', 'place']);
const NUMERIC = new Set(['count', 'lat', 'lon', 'x', 'y']);
const readNumber = numberBetween(-Number.MAX_VALUE, Number.MAX_VALUE);

/** The options that every source shares. Spread them into its own. */
export const fieldOptions = {
  fields: z
    .record(z.string().min(1), z.string().min(1))
    .refine(
      (fields) => !Object.keys(fields).some((name) => RESERVED.has(name)),
      'the names "offset" and "place" are taken; choose another',
    )
    .optional()
    .describe(
      'Where each field is in your records, as in `{ time: ts, zone: sensor.id, count: value }`. A dot goes into nested JSON. Other fields keep their names, and nested values that are not named here are left out.',
    ),
  site: z
    .union([z.string().min(1), z.int().transform(String)])
    .optional()
    .describe('The site of every record, whatever the record says.'),
  timezone: z
    .string()
    .refine((name) => IANAZone.isValidZone(name), 'must be an IANA time zone such as Europe/Oslo')
    .optional()
    .describe('The IANA time zone of times that carry no offset. UTC by default.'),
};

export interface FieldOptions {
  readonly fields?: Readonly<Record<string, string>>;
  readonly site?: string;
  readonly timezone?: string;
}

type Fields = Record<string, unknown>;

/** @param arrived the time of a node or an edge that has none of its own; the start of 1970 by default */
export type Mapper = (value: unknown, place?: Place, arrived?: number) => Row | Rejection;

/**
 * Makes a flat Row of a user's record. A time that a clock change repeats is its first occurrence.
 *
 * @param ofGraph whether the records are nodes or edges, if a header has settled that for all of them
 */
export function rowMapper({ fields = {}, site, timezone }: FieldOptions, ofGraph?: boolean): Mapper {
  const theirs = new Map(Object.entries(fields));
  const taken = new Set([...theirs.keys(), ...theirs.values(), 'time', 'site']);
  const mapped = [...theirs].filter(([name]) => name !== 'time' && name !== 'site');
  const timePath = theirs.get('time') ?? 'time';
  const sitePath = theirs.get('site') ?? 'site';

  const toRow = (value: unknown, place?: Place, arrived = 0): Row => {
    if (!isNested(value) || Array.isArray(value)) throw new InputError('the record is not a JSON object');
    const field = (name: string): unknown =>
      theirs.has(name) || !taken.has(name) ? lookUp(value, theirs.get(name) ?? name) : undefined;
    const isGraph = ofGraph ?? isGraphRow((name) => field(name) !== undefined);
    const ownTime = lookUp(value, timePath);
    const { time, offset } =
      isGraph && ownTime === undefined && !theirs.has('time')
        ? { time: arrived, offset: 0 }
        : readTime(timeText(ownTime, timePath), timezone).moments[0];
    const row: Fields = { time, offset };
    for (const [name, path] of mapped) {
      const given = lookUp(value, path);
      if (!(isGraph && putGraphField(row, name, given))) put(row, name, given);
    }
    for (const name of Object.keys(value)) {
      if (taken.has(name) || (isGraph && putGraphField(row, name, value[name]))) continue;
      if (isNested(value[name]) && name !== 'zone' && !NUMERIC.has(name)) continue;
      put(row, RESERVED.has(name) ? `_${name}` : name, value[name]);
    }
    const ownSite = site ?? lookUp(value, sitePath);
    if (ownSite !== undefined) row.site = readLabel(ownSite, 'site');
    else if (theirs.has('site'))
      throw new InputError(`the record has no field ${quote(sitePath)} for its site`);
    if (place) row.place = place;
    return row as Row;
  };

  return (value, place, arrived) => {
    try {
      return toRow(value, place, arrived);
    } catch (error) {
      if (error instanceof InputError) return new Rejection('invalid', error.reason, value, place);
      throw error;
    }
  };
}

function isNested(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null;
}

/** A field whose own name has dots comes before a nested one. Nothing inherited is found. */
function lookUp(record: Fields, path: string): unknown {
  if (Object.hasOwn(record, path)) return record[path];
  if (!path.includes('.')) return undefined;
  let value: unknown = record;
  for (const key of path.split('.')) {
    if (!isNested(value) || !Object.hasOwn(value, key)) return undefined;
    value = value[key];
  }
  return value;
}

function timeText(value: unknown, path: string): string {
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  throw new InputError(
    value === undefined || value === null
      ? `the record has no field ${quote(path)}; name the one that holds its time, as in fields: { time: ts }; ${AS_GRAPH}`
      : 'the time must be ISO 8601 text, or seconds or milliseconds since 1970',
  );
}

function put(row: Fields, name: string, given: unknown): void {
  if (given === undefined || (name === 'zone' && given === null)) return;
  let value = given;
  if (name === 'zone') value = readLabel(given, name);
  else if (NUMERIC.has(name)) value = readNumeric(given, name);
  else if (isNested(given))
    throw new InputError(`the field ${quote(name)} is nested; name a value inside it`);
  else if (given === Infinity || given === -Infinity)
    throw new InputError(`the field ${quote(name)} is too large`);

  if (name !== '__proto__') row[name] = value;
  else Object.defineProperty(row, name, { value, enumerable: true, writable: true, configurable: true });
}

/** False if it is a field like any other. Names become text, so that 7 in JSON is the node "7" of a CSV file. */
function putGraphField(row: Fields, name: string, given: unknown): boolean {
  if (name === 'features' && isNested(given)) row[name] = checkFeatures(given);
  else if (GRAPH_NAMES.includes(name) && (typeof given === 'number' || isNested(given)))
    row[name] = readLabel(given, name);
  else return false;
  return true;
}

/** Without surrounding white space, as in a CSV file. */
function readLabel(value: unknown, what: string): string {
  const text = typeof value === 'string' ? value.trim() : undefined;
  if (text === '' || value === null) throw new InputError(`the ${what} is empty`);
  if (text !== undefined) return text;
  if (typeof value !== 'number') throw new InputError(`the ${what} must be text or a number`);
  // JSON.parse has rounded a larger one, so two ids could have become the same.
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return String(value);
  throw new InputError(`the ${what} is too large a number to keep exactly; put it in quotes`);
}

/** `null` is a missing reading. */
function readNumeric(value: unknown, what: string): number | null {
  if (value === null || (typeof value === 'number' && Number.isFinite(value))) return value;
  if (typeof value !== 'string') throw new InputError(`the ${what} must be a finite number`);
  const text = value.trim();
  return isMissing(text) ? null : readNumber(text, what);
}
