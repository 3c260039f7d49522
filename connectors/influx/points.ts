import { DEFAULT_SITE } from '../../records/counts.js';
import { InputError, quote } from '../../records/errors.js';
import type { Row, RowKind } from '../../records/streams.js';
import { encodeName } from './names.js';

/** A series key, or a text field, may be 64 KiB in version 1. */
export const MAX_POINT_BYTES = 60_000;
/** The server keeps nanoseconds in 64 bits: from 1677 to 2262. */
const MAX_TIME = 9_223_372_036_854;
const PROVISIONAL = '_provisional';
const NOT_FIELDS = ['time', 'offset', 'place', 'site'];

/** Beside `site`, what tells apart two rows of one time. Each kind is a measurement. */
const TAGS: Partial<Record<RowKind, readonly string[]>> = {
  occupancy: ['zone'],
  flows: ['from', 'to'],
  forecasts: ['horizon', 'zone'],
  surprises: ['zone'],
  alerts: ['rule', 'severity', 'status', 'zone'],
  classes: ['id'],
  versions: [],
  causes: ['cause', 'kind'],
};

/** All its text is encoded, so the client has only spaces, commas, equals signs and quotes left to escape. */
export interface Point {
  readonly measurement: string;
  readonly tags: Record<string, string>;
  readonly fields: Record<string, string | number | boolean>;
  readonly timestamp: string;
  /** Nanoseconds added to the timestamp, which keep apart rows of one series and time. */
  readonly ordinal?: number;
  /** An upper bound on the length of its line. */
  readonly bytes: number;
}

export interface Layout {
  readonly measurement: string;
  readonly tags: readonly string[];
}

/** Gives each stream a measurement of its own, since a point replaces any other of its series and time. */
export function layouts(
  streams: ReadonlyMap<string, RowKind>,
  { prefix = '', tags }: { readonly prefix?: string; readonly tags: readonly string[] },
  sink: string,
): Map<string, Layout> {
  const owners = new Map<string, string>();
  const result = new Map<string, Layout>();
  for (const [stream, kind] of streams) {
    if (kind === 'records' && (Object.hasOwn(TAGS, stream) || stream.endsWith(PROVISIONAL)))
      throw new InputError(
        `plain records go to a measurement named after their stream, and ${quote(stream)} is kept for estimates, alerts, causes, classes and versions; rename that stream`,
        { source: sink },
      );
    const measurement = prefix + (kind === 'records' ? stream.replace(/[^\p{L}\p{N}_.-]/gu, '_') : kind);
    const other = owners.get(measurement);
    if (other !== undefined)
      throw new InputError(
        `${quote(other)} and ${quote(stream)} would overwrite each other in the measurement ${quote(measurement)}; give one its own sink, with a "prefix"`,
        { source: sink },
      );
    owners.set(measurement, stream);
    result.set(stream, { measurement, tags: TAGS[kind] ?? tags });
  }
  return result;
}

/** A field cannot be a list. A cause's `evidence` says what its `witnesses` do, and its zones become JSON. */
export const flatCause = (row: Row): Row => ({
  ...row,
  witnesses: undefined,
  zones: row.zones === undefined ? undefined : JSON.stringify(row.zones),
});

/** Throws an InputError if the row cannot be written without loss. */
export function toPoint(row: Row, layout: Layout): Point {
  if (!Number.isInteger(row.time) || Math.abs(row.time) > MAX_TIME)
    throw new InputError('InfluxDB takes only times from 1677 to 2262, in whole milliseconds');
  const measurement = layout.measurement + (row.final === false ? PROVISIONAL : '');
  const tags: Point['tags'] = Object.create(null);
  const fields: Point['fields'] = Object.create(null);
  let bytes = Buffer.byteLength(measurement) + 40;
  const text = (value: string): string => {
    const encoded = encodeName(value);
    bytes += Buffer.byteLength(encoded) + (encoded.match(/[ ,="]/g)?.length ?? 0) + 2;
    return encoded;
  };
  const tag = (name: string, value: string): void => {
    if (value === '') throw new InputError(`the ${quote(name)} is empty, which a tag cannot be`);
    tags[text(name)] = text(value);
  };

  tag('site', row.site ?? DEFAULT_SITE);
  let empty = true;
  for (const name of Object.keys(row)) {
    const value = row[name];
    if (value === undefined || value === null || NOT_FIELDS.includes(name)) continue;
    if (name === '') throw new InputError('a field has no name');
    if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'boolean')
      throw new InputError(`the field ${quote(name)} is not text, a number, true or false`);
    if (typeof value === 'number' && !Number.isFinite(value))
      throw new InputError(`the field ${quote(name)} is ${value}, which InfluxDB cannot hold`);
    if (layout.tags.includes(name)) tag(name, String(value));
    else {
      fields[text(name)] = typeof value === 'string' ? text(value) : value;
      bytes += 25;
      empty = false;
    }
  }
  // A point needs a field, and a missing reading has none.
  if (empty) fields.missing = true;
  if (bytes > MAX_POINT_BYTES)
    throw new InputError(`it is larger than a point's limit of ${MAX_POINT_BYTES} bytes`);
  return { measurement, tags, fields, timestamp: String(row.time), bytes };
}
