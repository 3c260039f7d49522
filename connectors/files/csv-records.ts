import { countColumns, type CountColumns } from '../../records/count-columns.js';
import { unescapeFormula } from '../../records/csv-cell.js';
import { InputError, quote, type Place } from '../../records/errors.js';
import type { ReadOptions } from '../../records/read-options.js';
import { Rejection } from '../../records/streams.js';
import { rowMapper, type FieldOptions } from '../fields.js';
import { AS_GRAPH, GRAPH_FIELDS, GRAPH_FLAGS, GRAPH_NAMES, isGraphRow } from '../graph-rows.js';
import { isMissing, readFlag } from './cells.js';
import { COUNT, FROM, SITE, TIME, TO, ZONE } from './columns.js';
import { findColumn, headerKey, repeatedColumn, requireColumn } from './columns.js';
import { countsLayout, declareColumns } from './counts-layout.js';
import { countRank, namesAnAmount, zoneRank } from './counts/names.js';
import { countReader, type Clock } from './counts/rows.js';
import type { Sample } from './counts/sample.js';
import { countsRows } from './feature-columns.js';
import { isNoLabel, namesFor, withGraphNames } from './graph-names.js';
import type { Passages } from './repeated-hour.js';
import type { Columns, NumberKind } from './survey/columns.js';
import { declareTime } from './time-columns.js';

export interface CsvOptions extends FieldOptions, ReadOptions, CountColumns {
  readonly layout?: 'auto' | 'counts' | 'table';
  readonly follow?: boolean;
  /** Rows from the whole of a file of counts, to settle its layout by. */
  readonly sample?: Sample;
  readonly clock?: Clock;
}

export interface RecordReader {
  /** The column of the time. A file of nodes or edges may have none. */
  readonly time?: number;
  read(cells: readonly string[], place: Place): void;
}

interface Outlets {
  readonly note: (text: string) => void;
  readonly passages: Passages;
  readonly push: (record: object) => void;
}

const COUNT_FIELDS = ['time', 'zone', 'count', 'site'];
const LAT = ['lat', 'latitude'];
const LON = ['lon', 'lng', 'long', 'longitude'];
/** These are names even when they look like numbers. */
const NAMES = ['time', 'site', 'zone', 'id', 'from', 'to'];
/** A number that loses nothing by being read as one: it has no leading zero, and at most 15 digits before its point. */
const PLAIN_NUMBER = /^-?(0|[1-9]\d{0,14})(\.\d+(e[+-]?\d\d?)?|e[+-]\d\d?)?$/i;

const NUMBERS = new Map<string, NumberKind>([
  ['count', 'counts'],
  ['lat', 'small'],
  ['lon', 'small'],
  ['x', 'any'],
  ['y', 'any'],
]);

export function knownNames({ fields = {} }: CsvOptions): string[] {
  const ofGraphs = namesFor('id', 'label', 'source', 'target', 'variable', 'state');
  return [...TIME, ...ZONE, ...COUNT, ...NUMBERS.keys(), ...ofGraphs, ...Object.values(fields)];
}

/** Reads counts as `flows` does, and any other table as a record a row. */
export function recordReader(
  header: readonly string[],
  columns: Columns,
  options: CsvOptions,
  { note, passages, push }: Outlets,
): RecordReader {
  const { layout: wanted = 'auto', fields = {} } = options;
  const given = renamed(header, fields);
  const names = wanted === 'auto' && !('zone' in fields || 'count' in fields) ? withGraphNames(given) : given;
  const table = isCounts(names, options) ? undefined : withOurNames(names);
  (table ?? names).forEach((name, column) => {
    if (name !== headerKey(given[column]) && name !== given[column])
      note(`the column ${quote(header[column])} was read as the ${name}`);
  });
  if (table) return tableReader(header, table, columns, options, { note, push });

  const named = (role: string): string | undefined => (role in fields ? role : undefined);
  const layout = countsLayout(
    names,
    { ...columns, head: options.sample ?? columns.head },
    { zoneColumn: named('zone'), countColumn: named('count'), siteColumn: named('site'), ...options },
  );
  declareColumns(layout, columns);
  layout.notes.forEach(note);
  note(`read as ${layout.kind} counts; for a record a row with every column, set layout: table`);
  const read = countReader(layout, {
    ...options,
    note,
    passages,
    badCell: (reason, record, place) => push(new Rejection('invalid', reason, record, place)),
  });
  const into = { push };
  return { time: layout.when.date[0], read: (cells, place) => read(cells, place, into) };
}

/** Whether a table with this header is read as counts. */
export function holdsCounts(header: readonly string[], options: CsvOptions): boolean {
  return isCounts(renamed(header, options.fields), options);
}

/** The header in our names. A column whose name goes to another loses it. */
function renamed(header: readonly string[], fields: FieldOptions['fields'] = {}): string[] {
  const ours = new Set(Object.keys(fields).map(headerKey));
  const names = header.map((name) => (ours.has(headerKey(name)) ? '' : name));
  for (const [name, theirs] of Object.entries(fields)) names[mappedColumn(header, name, theirs)] = name;
  return names;
}

/** Operators look for these fields by name, so `Lat` and `Latitude` become `lat`, unless two columns could be meant. */
function withOurNames(header: readonly string[]): string[] {
  const names = [...header];
  const position = header.some((name) => LAT.includes(headerKey(name))) ? [LAT, LON] : [];
  for (const aliases of [['id'], ['zone'], ['count'], ['x'], ['y'], ...position]) {
    const found = header.filter((name) => aliases.includes(headerKey(name)));
    if (found.length === 1) names[header.indexOf(found[0])] = aliases[0];
  }
  return names;
}

function mappedColumn(header: readonly string[], name: string, theirs: string): number {
  if (header.includes(theirs) && header.indexOf(theirs) === header.lastIndexOf(theirs))
    return header.indexOf(theirs);
  return requireColumn(header, [theirs], `the option "fields" gives it for ${quote(name)}`);
}

/** Only the header decides, so that one bad row cannot change the meaning of the rest. */
function isCounts(names: readonly string[], options: CsvOptions): boolean {
  const { layout = 'auto', fields = {} } = options;
  if (layout !== 'auto') return layout === 'counts';
  if (Object.keys(countColumns.shape).some((name) => name in options)) return true;
  if (Object.keys(fields).some((name) => !COUNT_FIELDS.includes(name))) return false;
  const has = (aliases: readonly string[]): boolean => findColumn(names, aliases) !== undefined;
  if (!has(TIME) && has(['id']) && has(['label', 'features'])) return false;
  const hasPosition = (has(LAT) && has(LON)) || (has(['x']) && has(['y']));
  const namesCount = (name: string): boolean =>
    hasPosition ? namesAnAmount(name) : countRank(name) !== undefined;
  if (has(ZONE) || has(COUNT))
    return (
      (has(ZONE) || names.some((name) => zoneRank(name) !== undefined)) &&
      (has(COUNT) || names.some(namesCount))
    );
  if (names.includes('variable') && names.includes('state')) return false;
  return !hasPosition && !(has(FROM) && has(TO));
}

function tableReader(
  header: readonly string[],
  names: readonly string[],
  table: Columns,
  { fields = {}, ...options }: CsvOptions,
  { note, push }: Pick<Outlets, 'note' | 'push'>,
): RecordReader {
  const keys = names.map(headerKey);
  const isGraph = isGraphRow((name) => keys.includes(name));
  const named = isGraph
    ? findColumn(names, TIME)
    : requireColumn(
        names,
        TIME,
        `name the column that holds it, as in fields: { time: seen_at }; ${AS_GRAPH}`,
      );
  const { time, clock } = named === undefined ? {} : declareTime(names, table, named);
  const site = findColumn(names, SITE);
  const mapped = Object.entries(fields).map(([name, theirs]) => ({
    name,
    column: name === 'time' && time !== undefined ? time : mappedColumn(header, name, theirs),
  }));
  const own = names.flatMap((name, column) => {
    if (mapped.some((one) => one.column === column) || (name === '' && header[column] !== '')) return [];
    // Row numbers have no name, and would pass for a node's feature.
    if (column === clock || (name === '' && isGraph)) return [];
    if (column === time || column === site) return [{ name: column === time ? 'time' : 'site', column }];
    if (isGraph && GRAPH_FIELDS.includes(keys[column])) return [{ name: keys[column], column }];
    if (isGraph && countsRows(name, column, table)) {
      note(`left out (row numbers): ${quote(name)}`);
      return [];
    }
    return [{ name: unescapeFormula(name) || `column${column + 1}`, column }];
  });
  const seen = new Set<string>();
  const columns = [...mapped, ...own].map(({ name, column }) => {
    if (seen.has(name)) throw repeatedColumn(name);
    seen.add(name);
    const isName = NAMES.includes(name) || (isGraph && GRAPH_NAMES.includes(name));
    const isNumber = !isName && (NUMBERS.has(name) || table.holds(column) === 'numbers');
    if (isNumber) table.numbers([column], NUMBERS.get(name) ?? 'any');
    return {
      name,
      column,
      isName,
      isNone: isGraph && name === 'label' ? isNoLabel : isNumber && name !== 'state' ? isMissing : undefined,
      isFlag: isGraph && GRAPH_FLAGS.includes(name),
      // An empty state withdraws a variable's reading.
      keepsEmpty: ['time', 'site', 'count'].includes(name) || (name === 'state' && keys.includes('variable')),
    };
  });
  const ofNodes = isGraph && keys.includes('id') && (keys.includes('label') || keys.includes('features'));
  for (const { name, column, isName } of ofNodes ? columns : [])
    if (!isName && !GRAPH_FIELDS.includes(name) && table.holds(column) === 'mixed')
      note(`the column ${quote(name)} mixes numbers and text; as a feature, its text counts as 0`);
  const toRow = rowMapper(options, isGraph);
  return {
    time,
    read(cells, place) {
      const record = Object.create(null) as Record<string, unknown>;
      for (const { name, column, isName, isNone, isFlag, keepsEmpty } of columns) {
        const cell = isNone?.(cells[column]) ? '' : cells[column];
        // A feature that is absent is zero, and one that is null is unknown.
        if (cell === '' && ofNodes && !GRAPH_FIELDS.includes(name)) record[name] = null;
        if (cell === '' && !keepsEmpty) continue;
        if (isFlag) record[name] = readFlag(cell, `"${name}" cell`);
        else record[name] = !isName && PLAIN_NUMBER.test(cell) ? Number(cell) : unescapeFormula(cell);
      }
      const row = toRow(record, place);
      if (row instanceof Rejection) throw new InputError(row.reason);
      push(row);
    },
  };
}
