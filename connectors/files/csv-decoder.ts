import { InputError, quote, type Place } from '../../records/errors.js';
import { Rejection, type Row } from '../../records/streams.js';
import { rowMapper, type FieldOptions } from '../fields.js';
import { AS_GRAPH, GRAPH_FIELDS, GRAPH_FLAGS, GRAPH_NAMES, isGraphRow } from '../graph-rows.js';
import { readFlag } from './cells.js';
import { COUNT, FROM, SITE, TIME, TO, ZONE } from './columns.js';
import { findColumn, headerKey, refuseSplitTime, repeatedColumn, requireColumn } from './columns.js';
import { countsLayout } from './counts-layout.js';
import { countReader } from './counts.js';
import { parseCsv, type Row as CsvRow } from './csv.js';
import type { Decoder, DecoderState } from './decoder.js';
import { unescapeFormula } from '../../records/csv-cell.js';
import { restorePassages, savePassages } from './repeated-hour.js';
import { checkShape } from './table.js';

export interface CsvOptions extends FieldOptions {
  readonly layout?: 'auto' | 'counts' | 'table';
}

interface Reader {
  readonly header: readonly string[];
  /** The column of the time. A file of nodes or edges may have none. */
  readonly time?: number;
  read(cells: readonly string[], place: Place): void;
}

const COUNT_FIELDS = ['time', 'zone', 'count', 'site'];
/** These are names even when they look like numbers. */
const NAMES = ['time', 'site', 'zone', 'id', 'from', 'to'];
/** A number that loses nothing by being read as one: it has no leading zero, and at most 15 digits before its point. */
const PLAIN_NUMBER = /^-?(0|[1-9]\d{0,14})(\.\d+(e[+-]?\d\d?)?|e[+-]\d\d?)?$/i;

/** Reads counts as `flows` does and any other table as a record a row, and goes on past a bad row or cell. */
export function csvDecoder(
  options: CsvOptions,
  saved: DecoderState,
  note: (text: string) => void,
): Decoder<CsvRow> {
  const passages = restorePassages(saved.repeatedHour ?? []);
  let records: (Row | Rejection)[] = [];
  const push = (record: object): void => void records.push(record as Row | Rejection);

  const start = (header: readonly string[]): Reader => {
    const names = renamed(header, options.fields);
    if (!isCounts(names, options)) return tableReader(header, names, options, push);
    const layout = countsLayout(names);
    layout.notes.forEach(note);
    note(`read as ${layout.kind} counts; for a record a row with every column, set layout: table`);
    const read = countReader(layout, {
      ...options,
      note,
      passages,
      badCell: (reason, record, place) => push(new Rejection('invalid', reason, record, place)),
    });
    const into = { push };
    return { header, time: layout.time, read: (cells, place) => read(cells, place, into) };
  };
  let { header, inherited = false } = saved;
  let reader: Reader | undefined;

  return {
    parse: parseCsv,
    records(rows, source) {
      records = [];
      for (const row of rows) {
        const place = { source, line: row.line };
        let isHeader = true;
        try {
          reader ??= header && start(header);
          isHeader = !reader || (inherited && 'cells' in row && looksLikeHeader(row.cells, reader));
          inherited = false;
          if ('fault' in row) throw new InputError(row.fault);
          if (reader && !isHeader) {
            checkShape(row.cells, reader.header);
            reader.read(row.cells, place);
          } else reader = start((header = row.cells));
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          if (isHeader) throw new InputError(error.reason, place);
          push(new Rejection('invalid', error.reason, row.text, place));
        }
      }
      return records;
    },
    save: () => ({ header, inherited, repeatedHour: savePassages(passages) }),
  };
}

/** A writer that does not know of a rotation goes on without a header, perhaps in the middle of a row. */
function looksLikeHeader(cells: readonly string[], { header, time }: Reader): boolean {
  if (time === undefined) return cells.some((cell) => header.map(headerKey).includes(headerKey(cell)));
  const timeNames = [header[time], ...TIME].map(headerKey);
  return cells.some((cell) => timeNames.includes(headerKey(cell))) || !/\d/.test(cells.join());
}

/** The header in our names. A column whose name goes to another loses it. */
function renamed(header: readonly string[], fields: FieldOptions['fields'] = {}): string[] {
  const ours = new Set(Object.keys(fields).map(headerKey));
  const names = header.map((name) => (ours.has(headerKey(name)) ? '' : name));
  for (const [name, theirs] of Object.entries(fields)) names[mappedColumn(header, name, theirs)] = name;
  return names;
}

function mappedColumn(header: readonly string[], name: string, theirs: string): number {
  if (header.includes(theirs) && header.indexOf(theirs) === header.lastIndexOf(theirs))
    return header.indexOf(theirs);
  return requireColumn(header, [theirs], `the option "fields" gives it for ${quote(name)}`);
}

/** Only the header decides, so that one bad row cannot change the meaning of the rest. */
function isCounts(names: readonly string[], { layout = 'auto', fields = {} }: CsvOptions): boolean {
  if (layout !== 'auto') return layout === 'counts';
  if (Object.keys(fields).some((name) => !COUNT_FIELDS.includes(name))) return false;
  const has = (aliases: readonly string[]): boolean => findColumn(names, aliases) !== undefined;
  if (!has(TIME) && has(['id']) && has(['label', 'features'])) return false;
  if (has(ZONE) || has(COUNT)) return has(ZONE) && has(COUNT);
  if (names.includes('variable') && names.includes('state')) return false;
  const hasPosition =
    (has(['lat', 'latitude']) && has(['lon', 'lng', 'long', 'longitude'])) || (has(['x']) && has(['y']));
  return !hasPosition && !(has(FROM) && has(TO));
}

function tableReader(
  header: readonly string[],
  names: readonly string[],
  { fields = {}, ...options }: CsvOptions,
  push: (record: Row) => void,
): Reader {
  const keys = names.map(headerKey);
  const isGraph = isGraphRow((name) => keys.includes(name));
  const time = isGraph
    ? findColumn(names, TIME)
    : requireColumn(
        names,
        TIME,
        `name the column that holds it, as in fields: { time: seen_at }; ${AS_GRAPH}`,
      );
  if (time !== undefined) refuseSplitTime(names, time);
  const site = findColumn(names, SITE);
  const mapped = Object.entries(fields).map(([name, theirs]) => ({
    name,
    column: mappedColumn(header, name, theirs),
  }));
  const own = names.flatMap((name, column) => {
    if (mapped.some((one) => one.column === column) || (name === '' && header[column] !== '')) return [];
    if (column === time || column === site) return [{ name: column === time ? 'time' : 'site', column }];
    if (isGraph && GRAPH_FIELDS.includes(keys[column])) return [{ name: keys[column], column }];
    return [{ name: unescapeFormula(name) || `column${column + 1}`, column }];
  });
  const seen = new Set<string>();
  const columns = [...mapped, ...own].map(({ name, column }) => {
    if (seen.has(name)) throw repeatedColumn(name);
    seen.add(name);
    return {
      name,
      column,
      isName: NAMES.includes(name) || (isGraph && GRAPH_NAMES.includes(name)),
      isFlag: isGraph && GRAPH_FLAGS.includes(name),
      // An empty state withdraws a variable's reading.
      keepsEmpty: ['time', 'site', 'count'].includes(name) || (name === 'state' && keys.includes('variable')),
    };
  });
  const ofNodes = isGraph && keys.includes('id') && (keys.includes('label') || keys.includes('features'));
  const toRow = rowMapper(options, isGraph);
  return {
    header,
    time,
    read(cells, place) {
      const record = Object.create(null) as Record<string, unknown>;
      for (const { name, column, isName, isFlag, keepsEmpty } of columns) {
        const cell = cells[column];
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
