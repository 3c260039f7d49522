import { InputError, quote } from '../../../records/errors.js';
import { MAX_ZONES } from '../../../records/zones.js';
import { readZoneName } from '../cells.js';
import { headerKey } from '../columns.js';
import { tellApart } from './long.js';
import { endsInId, mayNameARow, mentionsTotal, namesAnAmount, otherContent, placeCodes } from './names.js';
import { sumsAmong } from './sums.js';
import { cellsOf, columnFlag, distinct, holdsText, listColumns, type Evidence } from './evidence.js';

export interface ZoneColumn {
  readonly zone: string;
  readonly column: number;
  /** The cell, for a message. */
  readonly what: string;
}

/**
 * The count of a file that has one counter and no column to name it: a column such as `volume`, alone or among the weather.
 * @param key the columns of the time, and of the site if there is one
 */
export function onlyCount(evidence: Evidence, key: readonly number[]): number[] | undefined {
  const { header, free, rows } = evidence;
  const amounts = [...free].filter((column) => namesAnAmount(header[column]));
  if (amounts.length === 1 && rows.length > 1 && tellApart(evidence, key)) {
    const contents = [...free]
      .filter((column) => column !== amounts[0] && evidence.holds(column) !== 'empty')
      .map((column) => otherContent(header[column]) ?? (holdsText(evidence, column) ? 'text' : undefined));
    const amongWeather = contents.includes('weather') && !mentionsTotal(header[amounts[0]]);
    if (amongWeather || !contents.includes(undefined)) return amounts;
  }
  const count = amounts.find((column) => /^(counts?|occupancy|value)$/.test(headerKey(header[column])));
  if (count === undefined) return undefined;
  throw new InputError(
    `missing column "zone" in the header ${quote(header.join())}; name it with ${columnFlag('zone')}, ` +
      `or give --count-column ${quote(header[count])} if there is only one zone`,
  );
}

/** The zones of a wide file: every free column that holds counts of its own. `unnamed` ones must stay empty. */
export function wideZones(evidence: Evidence, growing: boolean): { zones: ZoneColumn[]; unnamed: number[] } {
  const { header, free, notes } = evidence;
  if (free.size > MAX_ZONES) throw new InputError(`there are more zones than the limit of ${MAX_ZONES}`);
  const leftOut = new Map<string, number[]>();
  const keeps = (column: number, reason?: string): boolean => {
    if (reason === undefined) return true;
    if (!leftOut.get(reason)?.push(column)) leftOut.set(reason, [column]);
    return false;
  };
  const isCode = placeCodes(header);
  const reasonOf = (column: number): string | undefined => {
    if (header[column] === '') return isRowNumber(evidence, column) ? 'row numbers' : undefined;
    if (column === 0 && mayNameARow(header[column]) && countsUp(evidence, column)) return 'row numbers';
    if (!growing && evidence.holds(column) === 'empty') return 'no readings';
    // One word in a file of one row is as likely a bad count.
    const isText = evidence.rows.length > 1 && holdsText(evidence, column);
    const other = isCode(header[column]) ? undefined : otherContent(header[column]);
    if (other !== undefined || isText) return other ?? 'text';
    if (!endsInId(header[column])) return undefined;
    if (distinct(evidence, [column]) <= 1 || countsUp(evidence, column)) return 'ids';
    throw new InputError(
      `${quote(header[column])} could name the zones; put it in ${columnFlag('zone')} or in --ignore-columns, ` +
        'or if it holds counts, in --count-column with the other zones',
    );
  };
  const kept = [...free].filter((column) => keeps(column, reasonOf(column)));
  const named = kept.filter((column) => header[column] !== '');
  const sums = sumsAmong(evidence, named);
  const columns = named.filter((column) =>
    keeps(column, sums.has(column) ? 'sums of other columns' : undefined),
  );
  const reasons = [...leftOut].map(([reason, all]) => `left out (${reason}): ${listColumns(evidence, all)}`);
  if (columns.length === 0) {
    const shapes = 'missing columns "zone" and "count", or a column of counts for each zone';
    const cause = leftOut.has('no readings') ? 'there are no readings' : shapes;
    throw new InputError([cause, ...reasons, 'name a column of counts with --count-column'].join('; '));
  }
  notes.push(...reasons);
  return { zones: zoneColumns(evidence, columns), unnamed: kept.filter((column) => header[column] === '') };
}

/** Makes a zone of each of these columns. */
export function zoneColumns({ header, notes }: Evidence, columns: readonly number[]): ZoneColumn[] {
  const taken = new Set<string>();
  return columns.map((column) => {
    // A spreadsheet's heading may be wrapped by hand.
    const name = readZoneName(header[column].replace(/[\r\n]+/g, ' '), 'zone');
    const zone = taken.has(name) ? `${name} (column ${column + 1})` : name;
    if (zone !== name) notes.push(`the name ${quote(name)} is repeated, so one zone is ${quote(zone)}`);
    taken.add(name);
    return { zone, column, what: `count in column ${quote(name)}` };
  });
}

/** A data frame's index: first in the row, and never the same twice. */
function isRowNumber(evidence: Evidence, column: number): boolean {
  const cells = cellsOf(evidence, column);
  return column === 0 && cells.length > 0 && new Set(cells).size === cells.length;
}

/** Grows with every row. A sample skips rows, so it may grow by more than 1. */
function countsUp(evidence: Evidence, column: number): boolean {
  const numbers = cellsOf(evidence, column).map(Number);
  return numbers.length > 1 && numbers.every((number, i) => i === 0 || number > numbers[i - 1]);
}
