import { InputError, quote } from '../../records/errors.js';
import { DELIMITERS } from './csv.js';

/** The headers that a column goes by, best first. The first is its name in messages and the manual. */
export type Aliases = readonly string[];

const withId = (...names: string[]): string[] => names.flatMap((name) => [name, `${name}_id`]);
const end = (...names: string[]): string[] =>
  names.flatMap((name) => [...withId(name), ...withId(`${name}_zone`, `${name}_station`)]);

export const TIME: Aliases = ['time', 'timestamp', 'datetime', 'ts', 'date', 'day', 'datum', 'fecha'];
export const ZONE: Aliases = [
  ...withId('zone', 'station', 'sensor', 'location', 'area', 'room', 'cell'),
  ...withId('counter', 'standort', 'compteur', 'estacion'),
  'id',
  ...['zone', 'station', 'sensor', 'location', 'counter'].map((name) => `${name}_name`),
];
export const COUNT: Aliases = ['count', 'counts', 'occupancy', 'value'];
export const SITE: Aliases = withId('site');
export const FROM: Aliases = end('from', 'origin', 'source', 'start');
export const TO: Aliases = end('to', 'destination', 'target', 'end');
export const MOVE_TIME: Aliases = [...TIME, 'start_time', 'started_at', 'start_date'];
export const MOVE_COUNT: Aliases = [...COUNT, 'trips', 'moves', 'flow', 'n'];

/** A header without its case and word breaks, so that `Station ID` and `stationId` are `station_id`. */
export function headerKey(name: string): string {
  return name
    .normalize('NFD')
    .toLowerCase()
    .replace(/[\u0300-\u036f\s_.-]/g, '');
}

/** The index of the column under its best alias, or undefined. */
export function findColumn(header: readonly string[], aliases: Aliases): number | undefined {
  const keys = header.map(headerKey);
  for (const key of aliases.map(headerKey)) {
    const index = keys.indexOf(key);
    if (index < 0) continue;
    if (keys.lastIndexOf(key) !== index) throw repeatedColumn(header[index]);
    return index;
  }
  return undefined;
}

export function requireColumn(header: readonly string[], aliases: Aliases, remedy: string): number {
  const index = findColumn(header, aliases);
  if (index !== undefined) return index;
  const found = header.join(',');
  throw new InputError(
    `missing column "${aliases[0]}" in the header ${quote(found)}; ${otherFormat(header) ?? remedy}`,
  );
}

export function repeatedColumn(name: string): InputError {
  return new InputError(`the column ${quote(name)} appears twice; remove or rename one`);
}

/** The better explanation of a missing column, when the header has not come apart into cells. */
function otherFormat([name, ...others]: readonly string[]): string | undefined {
  if (others.length > 0) return undefined;
  const mark = Object.entries(DELIMITERS).find(([, mark]) => name.includes(mark))?.[0];
  if (mark) return `if ${mark}s separate the cells, give --delimiter ${mark}`;
  return name.includes(' ') ? 'spaces do not separate cells, so put commas or tabs between them' : undefined;
}
