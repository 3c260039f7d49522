import { InputError, quote } from '../../records/errors.js';
import type { ReadOptions as FileOptions } from '../../records/read-options.js';
import { offsetAt } from '../../records/time-text.js';
import type { SiteRow } from '../../records/zones.js';
import { isMissing, readName, type CellReader } from './cells.js';
import { SITE, findColumn, headerKey, requireColumn, type Aliases } from './columns.js';
import type { Columns } from './survey/columns.js';
import type { Start } from './survey/survey.js';
import { streamTable, type RowReader } from './table.js';
import { CLOCK, declareTime } from './time-columns.js';

/** The most rows of a table that is held in memory. */
const MAX_TABLE_ROWS = 5_000_000;

interface Column<T> {
  readonly aliases: Aliases;
  readonly read: CellReader<T>;
  readonly optional?: boolean;
  /** Finds it where none of the aliases does. */
  readonly otherwise?: (header: readonly string[]) => number | undefined;
}

export interface ReadOptions extends FileOptions {
  readonly warn?: (warning: string) => void;
}

/** A column that the table does not declare. */
export interface OtherColumn {
  readonly name: string;
  readonly index: number;
}

interface Table<Row, T> {
  readonly columns: { readonly [Field in keyof Row]: Column<Row[Field]> };
  /** Checks a row's cells against each other and makes its record. */
  readonly record: (row: Row & SiteRow, cells: readonly string[]) => T;
  /** The fields that, taken together, no two records of one site may share. */
  readonly unique?: readonly (keyof Row & keyof T & string)[];
  /** Is shown the columns that are not declared, before any row. */
  readonly others?: (others: readonly OtherColumn[], columns: Columns) => void;
  /**
   * What follows from the absence of optional columns. If the file also has columns that are not used, one of
   * those may be the absent one misspelt, so this becomes a warning.
   */
  readonly assumed?: (has: (field: keyof Row) => boolean) => readonly (string | false)[];
  readonly maxRows?: number;
}

export function required<T>(aliases: Aliases, read: CellReader<T>): Column<T> {
  return { aliases, read };
}

/** A column that may be absent. Where it is present, `read` decides what an empty cell means. */
export function optional<T>(aliases: Aliases, read: CellReader<T>): Column<T | undefined> {
  return { aliases, read, optional: true };
}

export function orMissing<T>(read: CellReader<T>): CellReader<T | undefined> {
  const orNone = (text: string, what: string): T | undefined =>
    isMissing(text) ? undefined : read(text, what);
  return Object.assign(orNone, { takes: read.takes });
}

export const nameOrEmpty: CellReader<string | undefined> = (text, what) =>
  text === '' ? undefined : readName(text, what);

/** Reads a table into memory by its declared columns. Every table may also have a `site`. */
export async function readTable<Row, T>(
  path: string,
  table: Table<Row, T>,
  options: ReadOptions = {},
): Promise<T[]> {
  const { timezone, warn, note } = options;
  // Refuses an unknown zone now, rather than blaming the first row that needs it.
  if (timezone !== undefined) offsetAt(0, timezone);
  const { record, unique, maxRows = MAX_TABLE_ROWS } = table;
  const declared = Object.entries<Column<unknown>>({ ...table.columns, site: optional(SITE, nameOrEmpty) });
  const needed = declared.filter(([, column]) => !column.optional).map(([, column]) => column.aliases[0]);
  const remedy = `the header must name the columns, with ${needed.join(',')} among them`;
  const intern = interner();
  const firstLines = new Map<string, number | undefined>();
  let rows = 0;

  const start: Start<RowReader<T>> = (header, columns) => {
    const used = new Set<number | undefined>();
    const present = declared.flatMap(([field, { aliases, read, optional, otherwise }]) => {
      let index = findColumn(header, aliases) ?? otherwise?.(header);
      if (!optional) index ??= requireColumn(header, aliases, remedy);
      if (index === undefined || (field === 'site' && used.has(index))) return [];
      let clock: number | undefined;
      if (read.takes === 'time') ({ time: index, clock } = declareTime(header, columns, index));
      else if (read.takes) columns.numbers([index], read.takes);
      if (clock !== undefined)
        note?.(`the columns ${quote(header[index])} and ${quote(header[clock])} were read as the time`);
      else if (!optional && headerKey(header[index]) !== headerKey(aliases[0]))
        note?.(`the column ${quote(header[index])} was read as "${aliases[0]}"`);
      used.add(index).add(clock);
      return [{ field, index, read, what: `"${aliases[0]}" cell` }];
    });
    const others = header.map((name, index) => ({ name, index })).filter(({ index }) => !used.has(index));
    table.others?.(others, columns);
    const unused = others.map(({ name }) => name).filter((name) => name !== '');
    const assumed = table.assumed?.((name) => present.some(({ field }) => field === name)).filter(Boolean);
    if (unused.length > 0 && assumed?.length) {
      warn?.(`${path}: ${assumed.join('; ')}. Columns not used: ${quote(unused.join(', '))}.`);
    }
    return (cells, place, records) => {
      if (++rows > maxRows) throw new InputError(`the file has more rows than the limit of ${maxRows}`);
      const fields: Record<string, unknown> = { place };
      for (const { field, index, read, what } of present) {
        const value = read(cells[index], what);
        if (value !== undefined) fields[field] = typeof value === 'string' ? intern(value) : value;
      }
      const row = fields as Row & SiteRow;
      const made = record(row, cells);
      if (unique) {
        const key = JSON.stringify([row.site, ...unique.map((field) => made[field])]);
        if (firstLines.has(key)) {
          const what = present
            .filter(({ field }) => unique.some((name) => name === field))
            .map(({ field, index }) => `${field} ${quote(cells[index])}`)
            .join(' ');
          throw new InputError(`${what} is already on line ${firstLines.get(key)}; keep one of them`);
        }
        firstLines.set(key, place.line);
      }
      records.push(made);
    };
  };
  const known = [...declared.flatMap(([, { aliases }]) => aliases), ...CLOCK];
  const batches = streamTable(path, start, { ...options, known });
  const all: T[] = [];
  for await (const { records } of batches) for (const one of records) all.push(one);
  return all;
}

/** Makes equal names share one string, since a long table repeats a few. */
function interner(): (text: string) => string {
  const known = new Map<string, string>();
  return (text) => {
    const found = known.get(text);
    if (found === undefined) known.set(text, text);
    return found ?? text;
  };
}
