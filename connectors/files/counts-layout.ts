import { InputError, quote } from '../../records/errors.js';
import { MAX_ZONES } from '../../records/zones.js';
import { isTotal, readZoneName } from './cells.js';
import { COUNT, SITE, TIME, ZONE } from './columns.js';
import { findColumn, headerKey, refuseSplitTime, repeatedColumn, requireColumn } from './columns.js';

/** Which column of a counts file holds what. */
export type CountsLayout = {
  readonly time: number;
  readonly site?: number;
  readonly notes: readonly string[];
} & (
  | { readonly kind: 'long'; readonly zone: number; readonly count: number }
  | {
      readonly kind: 'wide';
      readonly zones: readonly { readonly zone: string; readonly column: number; readonly what: string }[];
      readonly unnamed: readonly number[];
    }
);

const SHAPES = 'the first line must name the columns: time,zone,count, or time and one column a zone';

/** Columns of numbers that would pass for a zone's counts in a wide file. */
const NOT_ZONES = new Set(
  [...TIME, ...SITE, 'year', 'month', 'week', 'weekday', 'hour', 'minute', 'index', 'Unnamed: 0'].map(
    headerKey,
  ),
);

/** A file with a zone or a count column is long, and must have both. Any other is wide. */
export function countsLayout(header: readonly string[]): CountsLayout {
  const time = requireColumn(header, TIME, SHAPES);
  refuseSplitTime(header, time);
  const site = findColumn(header, SITE);
  const longColumn = findColumn(header, ZONE) ?? findColumn(header, COUNT);
  if (longColumn === undefined) return wideLayout(header, time, site);

  const remedy = `a file with the column ${quote(header[longColumn])} needs time,zone,count (rename it if it is one zone of a wide file)`;
  const zone = requireColumn(header, ZONE, remedy);
  const count = requireColumn(header, COUNT, remedy);
  const notes = Object.entries({ time, zone, count }).flatMap(([role, column]) =>
    headerKey(header[column]) === role ? [] : [`the column ${quote(header[column])} was read as the ${role}`],
  );
  const unused = header.filter((name, column) => name !== '' && ![time, site, zone, count].includes(column));
  if (unused.length > 0) notes.push(`columns not used: ${quote(unused.join(', '))}`);
  return { kind: 'long', time, site, zone, count, notes };
}

function wideLayout(header: readonly string[], time: number, site?: number): CountsLayout {
  const others = [...header.keys()].filter((column) => column !== time && column !== site);
  const named = others.filter((column) => header[column] !== '');
  if (named.length === 0) throw new InputError(`missing columns "zone" and "count"; ${SHAPES}`);
  if (named.length > MAX_ZONES) throw new InputError(`there are more zones than the limit of ${MAX_ZONES}`);
  const seen = new Set<string>();
  const zones = named.map((column) => {
    const zone = readZoneName(header[column], 'zone');
    if (seen.has(zone)) throw repeatedColumn(zone);
    if (NOT_ZONES.has(headerKey(zone)) || isTotal(zone) || headerKey(zone).endsWith('status')) {
      throw new InputError(
        `the column ${quote(zone)} would be read as a zone; a wide file holds one time column and only counts beside it, so remove this one, or rename it if it is a zone`,
      );
    }
    seen.add(zone);
    return { zone, column, what: `count in column ${quote(zone)}` };
  });
  const unnamed = others.filter((column) => header[column] === '');
  return { kind: 'wide', time, site, zones, unnamed, notes: [] };
}
