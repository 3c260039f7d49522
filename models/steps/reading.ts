import { DEFAULT_SITE, MAX_COUNT, type Count, type LocalTime } from '../../records/counts.js';
import { InputError, quote, type Place } from '../../records/errors.js';
import { parseTime } from '../../records/time-text.js';
import { OUTSIDE } from '../../records/zones.js';

/** The longest name of a zone or a site. */
const MAX_NAME_LENGTH = 1000;

const EARLIEST = Date.parse('0001-01-01T00:00:00Z');
const LATEST = Date.parse('9999-12-31T00:00:00Z');
const MAX_OFFSET = 18 * 60;

/** A count that has been checked, with one form for each field. */
export interface Reading extends LocalTime {
  readonly site: string;
  readonly zone: string;
  readonly count: number | null;
  readonly place?: Place;
}

/** Checks a record that may have come from untyped code or parsed JSON. */
export function toReading(record: Count, timezone?: string): Reading {
  if (typeof record !== 'object' || record === null) {
    throw new InputError(`a count must be an object with time, zone and count, not ${show(record)}`);
  }
  const { count, place } = record;
  const zone = toName('zone', record.zone, place);
  const site = toName('site', record.site ?? DEFAULT_SITE, place);
  if (zone === OUTSIDE) {
    throw new InputError(
      `the name "${OUTSIDE}" is kept for those who are in no zone; rename the zone`,
      place,
    );
  }
  if (count !== null && !(typeof count === 'number' && count >= 0 && count <= MAX_COUNT)) {
    throw new InputError(
      `the count of zone ${quote(zone)} is ${show(count)}; it must be a number from 0 to ` +
        `${MAX_COUNT.toExponential()}, or null for a missing reading`,
      place,
    );
  }
  const { time, offset } = toLocalTime(record, timezone);
  return { time, offset, site, zone, count, place };
}

export function toName(field: string, value: unknown, place?: Place): string {
  const name = Number.isFinite(value) || typeof value === 'bigint' ? String(value) : value;
  if (typeof name === 'string' && name !== '' && name.length <= MAX_NAME_LENGTH) return name;
  throw new InputError(
    `the ${field} is ${value === undefined ? 'missing' : show(value)}; it must be a number, or text of 1 to ${MAX_NAME_LENGTH} characters`,
    place,
  );
}

export function toLocalTime(
  { time, offset = 0, place }: Pick<Count, 'time' | 'offset' | 'place'>,
  timezone?: string,
): LocalTime {
  const local =
    typeof time === 'string'
      ? parseTime(time, timezone)
      : { time: time instanceof Date ? time.getTime() : time, offset };
  if (!local || typeof local.time !== 'number' || !(local.time >= EARLIEST && local.time <= LATEST)) {
    throw new InputError(
      `the time ${show(time)} is unreadable; give ISO 8601 text, a Date or milliseconds since 1970, ` +
        'in the years 1 to 9999',
      place,
    );
  }
  if (typeof local.offset !== 'number' || !(Math.abs(local.offset) <= MAX_OFFSET)) {
    throw new InputError(`the offset ${show(local.offset)} is not a number of minutes east of UTC`, place);
  }
  return local;
}

function show(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  return typeof value === 'object' && value !== null && !(value instanceof Date)
    ? 'an object'
    : String(value);
}
