import { InputError, quote } from '../../records/errors.js';
import type { SiteRow, Zone } from '../../records/zones.js';
import { toName } from '../steps/reading.js';
import type { FilterTables } from './options.js';

export type Tables = Required<Omit<FilterTables, 'zones' | 'model'>> & { readonly zones: readonly Zone[] };

/** Makes ids text, as they are in the counts, so that the number 7 and the text "7" are one zone. */
function named<Row extends SiteRow>(
  table: string,
  rows: readonly Row[] = [],
  ...fields: (keyof Row & string)[]
): readonly Row[] {
  if (!Array.isArray(rows)) throw new InputError(`option ${table} must be an array`);
  return rows.map((row: Row, k) => {
    const keys = row?.site === undefined ? fields : [...fields, 'site' as const];
    if (keys.every((key) => typeof row?.[key] === 'string' && row[key] !== '')) return row;
    const names = keys.map((key) => [key, toName(`${key} of ${table}[${k}]`, row?.[key], row?.place)]);
    return { ...row, ...Object.fromEntries(names) };
  });
}

export function checkTables({
  zones,
  links,
  matrix,
  history,
  sensors,
  moves,
  features,
  wind,
}: FilterTables): Tables {
  const rows = Array.isArray(zones)
    ? zones.map((zone) => (typeof zone === 'object' ? zone : { zone }))
    : zones;
  return {
    zones: named('zones', rows as Zone[] | undefined, 'zone'),
    links: named('links', links, 'from', 'to'),
    matrix: named('matrix', matrix, 'from', 'to'),
    history: named('history', history, 'from', 'to'),
    sensors: named('sensors', sensors, 'sensor', 'zone'),
    moves: named('moves', moves, 'from', 'to'),
    features: named('features', features, 'from', 'to'),
    wind: named('wind', wind),
  };
}

/** The rows that apply to a site, and a warning for each table that has rows but none for it. */
export function tablesOf(name: string, all: Tables): { tables: Tables; warnings: string[] } {
  const warnings: string[] = [];
  const entries = Object.entries(all).map(([table, rows]: [string, readonly SiteRow[]]) => {
    const own = rows.filter(({ site = name }) => site === name);
    if (rows.length > 0 && own.length === 0) {
      warnings.push(
        `The ${table} table has no row for site ${quote(name)}, only for others such as ${quote(rows[0].site ?? '')}.`,
      );
    }
    return [table, own];
  });
  return { tables: Object.fromEntries(entries) as Tables, warnings };
}
