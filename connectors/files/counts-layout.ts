import type { CountColumns } from '../../records/count-columns.js';
import { InputError, quote } from '../../records/errors.js';
import { isMissingCount } from './cells.js';
import { headerKey, repeatedColumn, SITE } from './columns.js';
import { countRank, namesAnAmount, zoneRank } from './counts/names.js';
import { chosenColumns, distinct, listColumns, ranked, type Evidence } from './counts/evidence.js';
import { findCount, findLabel, findZone, numbersRows } from './counts/long.js';
import { missingOf } from './counts/missing.js';
import {
  findTime,
  givenTime,
  refuseHoursAcross,
  refuseTimesAcross,
  timeColumnList,
  type TimeColumns,
} from './counts/time.js';
import { onlyCount, wideZones, zoneColumns, type ZoneColumn } from './counts/wide.js';
import type { Columns } from './survey/columns.js';

type Roles =
  | {
      readonly kind: 'long';
      readonly site?: number;
      /** Together they name the zone. */
      readonly zone: readonly number[];
      /** A second name of the zone. */
      readonly label?: number;
      readonly count: number;
    }
  | {
      readonly kind: 'wide';
      readonly site?: number;
      readonly zones: readonly ZoneColumn[];
      readonly unnamed: readonly number[];
    };

/** Which column of a counts file holds what. */
export type CountsLayout = Roles & {
  /** The first column of `when`. */
  readonly time: number;
  readonly when: TimeColumns;
  readonly notes: readonly string[];
};

export interface LayoutOptions extends CountColumns {
  /** More rows may come, so a column that is empty so far is kept. */
  readonly follow?: boolean;
}

type Table = Pick<Columns, 'head' | 'holds'>;

const ROLES = ['time', 'zone', 'count', 'site'] as const;

interface Beginning {
  readonly evidence: Evidence;
  readonly time: TimeColumns;
  readonly zone?: readonly number[];
  readonly count?: readonly number[];
  readonly site?: number;
}

/** Takes the columns that the options name, and those of the time. */
function begin(header: readonly string[], table: Table, options: LayoutOptions): Beginning {
  const free = new Set(header.keys());
  const { marks } = missingOf(options.missing);
  const evidence: Evidence = {
    header,
    rows: table.head,
    holds: (column) => table.holds(column),
    isMissing: (cell) => isMissingCount(cell) || marks(cell),
    free,
    notes: [],
  };
  const take = (columns: readonly number[]): void => columns.forEach((column) => free.delete(column));
  const given = (list: string | undefined, flag: string, several = true): number[] | undefined => {
    const columns = list === undefined ? undefined : chosenColumns(header, list, flag);
    if (!several && columns && columns.length > 1)
      throw new InputError(
        `${flag} takes one column, not ${listColumns(evidence, columns)}; give its number if its name is repeated`,
      );
    take(columns ?? []);
    return columns;
  };
  const ignored = given(options.ignoreColumns, '--ignore-columns');
  if (ignored) evidence.notes.push(`left out (as asked): ${listColumns(evidence, ignored)}`);
  const [times, zone, count, site] = ROLES.map((role) =>
    given(options[`${role}Column`], `--${role}-column`, role !== 'site'),
  );
  const chosen = [times, zone, count, site].flatMap((columns) => columns ?? []);
  const twice = chosen.find((column, i) => chosen.indexOf(column) !== i);
  if (twice !== undefined) throw new InputError(`the column ${quote(header[twice])} is given two roles`);
  if (!count) refuseTimesAcross(header);
  const time = times ? givenTime(header, times) : findTime(evidence);
  if (!count) refuseHoursAcross(evidence, time);
  take(timeColumnList(time));
  return { evidence, time, zone, count, site: site?.[0] };
}

/** The columns of the time alone, which the first rows are enough to find. */
export function timeColumns(header: readonly string[], table: Table, options: LayoutOptions): TimeColumns {
  return begin(header, table, options).time;
}

/** A file with a column that names zones is long. Any other is wide. The options go before what is found. */
export function countsLayout(
  header: readonly string[],
  table: Table = { head: [], holds: () => 'numbers' },
  options: LayoutOptions = {},
): CountsLayout {
  const { evidence, time, ...given } = begin(header, table, options);
  const { free, notes } = evidence;
  const say = (role: string, columns: readonly number[]): void => {
    if (columns.length === 1 && headerKey(header[columns[0]]) === role) return;
    const [noun, verb] = columns.length > 1 ? ['columns', 'were'] : ['column', 'was'];
    notes.push(`the ${noun} ${listColumns(evidence, columns)} ${verb} read as the ${role}`);
  };
  say('time', timeColumnList(time));
  const site = given.site ?? findSite(evidence, timeColumnList(time), given.zone, given.count !== undefined);
  if (site !== undefined) {
    free.delete(site);
    say('site', [site]);
  }
  const key = [...timeColumnList(time), ...(site === undefined ? [] : [site])];
  const common = { time: time.date[0], when: time, site, notes };
  const sayUnused = (used: readonly number[]): void => {
    const unused = [...free].filter((column) => header[column] !== '' && !used.includes(column));
    if (unused.length > 0) notes.push(`columns not used: ${listColumns(evidence, unused)}`);
  };
  const listsZones = given.count !== undefined && given.count.length > 1;
  const zone = given.zone ?? findZone(evidence, key, given.count !== undefined && !listsZones);
  if (zone) {
    if (given.count && listsZones) {
      throw new InputError(
        `--count-column takes one column where ${listColumns(evidence, zone)} names the zones, not ${listColumns(evidence, given.count)}`,
      );
    }
    zone.forEach((column) => free.delete(column));
    const count = given.count?.[0] ?? findCount(evidence);
    free.delete(count);
    say('zone', zone);
    say('count', [count]);
    const label = zone.length === 1 ? findLabel(evidence) : undefined;
    sayUnused(label === undefined ? [] : [label]);
    return {
      ...common,
      kind: 'long',
      zone,
      label,
      count,
    };
  }
  const counts = given.count ?? onlyCount(evidence, key);
  if (!counts) return { ...common, kind: 'wide', ...wideZones(evidence, options.follow ?? false) };
  const zones = zoneColumns(evidence, counts);
  if (zones.length === 1) notes.push(`no column names zones, so ${quote(zones[0].zone)} is the only one`);
  sayUnused(counts);
  return { ...common, kind: 'wide', zones, unnamed: [] };
}

/** Publishers also call a counter a site. It is one here only if it has zones of its own. */
function findSite(
  evidence: Evidence,
  time: readonly number[],
  givenZone: readonly number[] | undefined,
  hasCount: boolean,
): number | undefined {
  const { header, free } = evidence;
  const keys = SITE.map(headerKey);
  const [site, twin] = ranked(evidence, (name) =>
    keys.includes(headerKey(name)) ? keys.indexOf(headerKey(name)) : undefined,
  );
  if (site === undefined) return undefined;
  if (twin !== undefined && headerKey(header[twin]) === headerKey(header[site]))
    throw repeatedColumn(header[site]);
  const isZone = (column: number): boolean =>
    !headerKey(header[column]).startsWith('site') && !numbersRows(evidence, column, time);
  const zone = (givenZone ?? ranked(evidence, zoneRank).filter(isZone)).at(0);
  if (zone === undefined) {
    const rest = [...free].filter((column) => column !== site).map((column) => header[column]);
    const counted = rest.some(namesAnAmount) || (rest.length === 1 && countRank(rest[0]) !== undefined);
    return hasCount || counted ? undefined : site;
  }
  if (headerKey(header[zone]) === 'zone') return site;
  const sites = distinct(evidence, [site]);
  const oneEach = sites === distinct(evidence, [zone]) && sites === distinct(evidence, [site, zone]);
  return sites > 1 && oneEach ? undefined : site;
}

/** Has the table hand over these columns as plain times and numbers. */
export function declareColumns(layout: CountsLayout, columns: Columns): void {
  const { date, clock } = layout.when;
  if (date.length === 1) columns.time(date[0], clock);
  columns.numbers(layout.kind === 'long' ? [layout.count] : layout.zones.map(({ column }) => column));
}
