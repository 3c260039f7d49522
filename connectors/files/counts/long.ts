import { InputError, quote } from '../../../records/errors.js';
import { COUNT, headerKey, repeatedColumn } from '../columns.js';
import { countRank, namesADirection, namesALabel, namesAnAmount, namesAnId, namesARow } from './names.js';
import { otherContent, zoneRank } from './names.js';
import {
  cellsOf,
  columnFlag,
  distinct,
  holdsText,
  listColumns,
  mostly,
  ranked,
  type Evidence,
} from './evidence.js';

/** Columns tell rows apart if they do so for this share of them. The rest are repeats or clock changes. */
const APART = 0.9;
const COORDINATES = /^(POINT ?)?\(?-?\d+\.\d+(, ?| )-?\d+\.\d+\)?$/;

const alone = (column?: number): number[] | undefined => (column === undefined ? undefined : [column]);

/** Whether `columns` tell the sampled rows apart as well as all that could hold a zone or a count. */
export function tellApart(evidence: Evidence, columns: readonly number[]): boolean {
  const content = [...evidence.free].filter(
    (column) => !/^(row numbers|weather)$/.test(otherContent(evidence.header[column]) ?? ''),
  );
  return distinct(evidence, columns) >= APART * distinct(evidence, [...columns, ...content]);
}

/** A column that never repeats a value, though there are several times, numbers the rows. */
export function numbersRows(evidence: Evidence, column: number, time: readonly number[]): boolean {
  const { header, rows } = evidence;
  const vague = header[column] === '' || namesARow(header[column]) || headerKey(header[column]) === 'countid';
  // Open data portals add `_id` to every table.
  const several = header[column] === '_id' || distinct(evidence, time) > 1;
  return vague && several && distinct(evidence, [column]) === rows.length;
}

/**
 * The columns of the zone, or undefined if the file has a column for each zone.
 * @param key the columns of the time, and of the site if there is one
 */
export function findZone(
  evidence: Evidence,
  key: readonly number[],
  hasCount: boolean,
): number[] | undefined {
  const { header, free } = evidence;
  const all = ranked(evidence, zoneRank).filter((column) => !numbersRows(evidence, column, key));
  const exact = all.filter((column) => headerKey(header[column]) === 'zone');
  if (exact.length > 1) throw repeatedColumn(header[exact[0]]);
  if (exact.length > 0) return exact;

  const isPosition = (column: number): boolean =>
    mostly(cellsOf(evidence, column), (cell) => COORDINATES.test(cell));
  const filled = all.filter((column) => evidence.holds(column) !== 'empty');
  const named = filled.every(isPosition) ? filled : filled.filter((column) => !isPosition(column));
  // A few places may have two counters under one name, which only an id tells apart.
  const apart = (column: number): number => distinct(evidence, [...key, column]);
  const finer = named.findIndex(
    (column) => namesAnId(header[column]) && !namesARow(header[column]) && apart(column) > apart(named[0]),
  );
  if (finer > 0 && tellApart(evidence, [...key, named[0]])) named.unshift(...named.splice(finer, 1));
  if (tellApart(evidence, key)) return alone(zoneOfLoneRows(evidence, named, hasCount));
  const fits = (column: number): boolean => tellApart(evidence, [...key, column]);
  const texts = [...free].filter((column) => holdsText(evidence, column) || namesAnId(header[column]));
  const fitting = named.some(fits)
    ? named.filter(fits)
    : texts.filter(
        (column) =>
          fits(column) &&
          !otherContent(header[column]) &&
          !(named.length > 0 && namesADirection(header[column])),
      );
  const [best] = fitting;
  if (fitting.length === 0) {
    if (named.length === 0) return undefined;
    const [second] = texts
      .filter((other) => !numbersRows(evidence, other, key) && tellApart(evidence, [...key, named[0], other]))
      .map((other) => ({ other, rows: distinct(evidence, [...key, named[0], other]) }))
      .sort((a, b) => b.rows - a.rows)
      .map(({ other }) => other);
    if (second === undefined) return [named[0]];
    if (namesADirection(header[second])) return [named[0], second];
    throw new InputError(
      `${quote(header[named[0]])} has several rows at one time, which ${quote(header[second])} tells apart; ` +
        `make a zone of each with --zone-column ${quote(`${header[named[0]]},${header[second]}`)} (zoneColumn in a pipeline)`,
    );
  }
  // An id and a name of the same thing are no choice, even if a few were renamed.
  const rivals = fitting.filter(
    (other) => APART * distinct(evidence, [best, other]) > distinct(evidence, [best]) + 1,
  );
  const doubtful = rivals.filter((other) => !numbersRows(evidence, other, key) && !namesARow(header[other]));
  if (doubtful.length === 0) return [best];
  throw new InputError(
    `the zone could be in ${listColumns(evidence, [best, ...doubtful])}; choose with ${columnFlag('zone')}`,
  );
}

/**
 * One row a time is a wide file, whose zones may be called "Room" or "Station", or a single counter's,
 * or a log in which each zone reports at its own moments.
 */
function zoneOfLoneRows(evidence: Evidence, named: readonly number[], hasCount: boolean): number | undefined {
  const { header, free, rows } = evidence;
  const unexplained = [...free].filter((column) => !otherContent(header[column]));
  const texts = unexplained.filter((column) => holdsText(evidence, column));
  const numbers = unexplained.filter((column) => !texts.includes(column));
  const changes = (column: number): boolean => distinct(evidence, [column]) > 1;
  const doubt = (column: number, other: string, flags: string): InputError =>
    new InputError(
      `${quote(header[column])} could name the zones or ${other}; put it in ${columnFlag('zone')}, or in ${flags}`,
    );
  const counted =
    hasCount ||
    [...free].some((column) => namesAnAmount(header[column])) ||
    (numbers.length === 1 && texts.length > 0) ||
    (numbers.length === 2 && numbers.some((column) => countRank(header[column]) !== undefined));
  if (!counted) {
    return named.find(
      (column) =>
        !namesARow(header[column]) &&
        (namesAnId(header[column]) || (texts.includes(column) && changes(column))),
    );
  }
  const zone = named.at(0);
  if (zone === undefined) {
    const recurs = (column: number): boolean =>
      changes(column) &&
      2 * distinct(evidence, [column]) <= rows.length &&
      rows.every((row) => row[column] !== '');
    const text = texts.find(recurs);
    if (text === undefined || namesAnId(header[text])) return text;
    throw doubt(text, 'describe the one counter', '--ignore-columns');
  }
  const plainlyLong = [...free].some((column) => COUNT.includes(headerKey(header[column])));
  if (plainlyLong || !numbers.includes(zone) || namesAnId(header[zone]) || !changes(zone)) return zone;
  throw doubt(zone, 'hold the counts of one', '--count-column with the other zones, or in --ignore-columns');
}

/** A column that names the zones, where `zone` has their ids. */
export function findLabel(evidence: Evidence): number | undefined {
  return ranked(evidence, zoneRank).find((column) => namesALabel(evidence.header[column]));
}

export function findCount(evidence: Evidence): number {
  const { header, free } = evidence;
  const all = ranked(evidence, countRank);
  const usable = (column: number): boolean =>
    evidence.holds(column) !== 'empty' && !holdsText(evidence, column);
  const rank = (column: number): number | undefined => countRank(header[column]);
  const named = all.some(usable) && rank(all[0]) !== 0 ? all.filter(usable) : all;
  const unexplained = (column: number): boolean =>
    header[column] !== '' &&
    !otherContent(header[column]) &&
    !namesAnId(header[column]) &&
    zoneRank(header[column]) === undefined;
  const found =
    named.length > 0
      ? named.filter((column) => rank(column) === rank(named[0]))
      : [...free].filter((column) => usable(column) && unexplained(column));
  if (found.length === 1) return found[0];
  if (found.length > 1 && found.every((column) => rank(column) === 0)) throw repeatedColumn(header[found[0]]);
  throw new InputError(
    found.length === 0
      ? `missing column "count" in the header ${quote(header.join())}; name it with ${columnFlag('count')}`
      : `the count could be in ${listColumns(evidence, found)}; choose with ${columnFlag('count')}`,
  );
}
