import { DEFAULT_SITE } from '../../records/counts.js';
import { InputError, quote } from '../../records/errors.js';
import { COLUMNS, ENVELOPE, type Row, type RowKind } from '../../records/streams.js';
import { formatTime } from '../../records/time-text.js';
import { csvText } from './csv-text.js';
import { formatDecimal } from './decimals.js';

/** Writes a row with its line end, or throws an InputError if it cannot without loss. */
export type LineWriter = (row: Row) => string;

/** The most times whose text is kept. Forecasts go back and forth between a few. */
const MAX_CACHED_TIMES = 1024;
/** A day short of the last moment that a Date can hold, which leaves room for an offset. */
const MAX_TIME = 8.64e15 - 86_400_000;

const hasSite = (row: Row): boolean => row.site !== undefined && row.site !== DEFAULT_SITE;
const own = (row: Row, name: string): unknown => (Object.hasOwn(row, name) ? row[name] : undefined);
const isTime = (name: string, kind: RowKind): boolean =>
  name === 'time' || (name === 'since' && kind === 'alerts');

/** A CSV file's header, or undefined if only a first row can tell. */
export function csvColumns(kind: RowKind, chosen?: readonly string[], first?: Row): string[] | undefined {
  const fields = first && ['time', ...Object.keys(first).filter((name) => !ENVELOPE.includes(name))];
  const columns = chosen ?? (kind === 'records' ? fields : COLUMNS[kind]);
  if (!columns) return undefined;
  // A dead letter that was refused would have nowhere to go, so these always have room for a site.
  const needsSite = kind === 'deadLetters' || (first !== undefined && hasSite(first));
  return needsSite && !columns.some((name) => name === 'site') ? [...columns, 'site'] : [...columns];
}

/** @param chosen the user named the columns, so other fields are left out on purpose */
export function csvLines(kind: RowKind, columns: readonly string[], chosen: boolean): LineWriter {
  const timeText = timeWriter();
  // A cause's `evidence` says what its `witnesses` do.
  const held = new Set([...columns, ...ENVELOPE, ...(kind === 'causes' ? ['witnesses'] : [])]);
  const holdsSite = columns.includes('site');
  // Estimates are rounded as `flows` rounds them. A user's own numbers, such as positions, keep every digit.
  const numberText = kind === 'records' ? String : formatDecimal;
  const cellText = (value: unknown, name: string): string => {
    if (typeof value === 'string') return csvText(value);
    if (typeof value === 'number') return numberText(finite(value, name));
    if (value === undefined || value === null) return '';
    return csvText(typeof value === 'object' ? json(value, name) : String(value));
  };
  const cells = columns.map((name): ((row: Row) => string) => {
    if (name === 'time') return (row) => timeText(row.time, row.offset);
    if (isTime(name, kind)) return (row) => (row[name] === undefined ? '' : timeText(row[name], row.offset));
    if (name === 'site') return (row) => cellText(row.site ?? DEFAULT_SITE, name);
    return name in Object.prototype
      ? (row) => cellText(own(row, name), name)
      : (row) => cellText(row[name], name);
  });
  /** The fields of the last row, if the header held them all. Rows of one stream mostly have the same. */
  let fitting: string[] = [];
  const checkFields = (row: Row): void => {
    let i = 0;
    for (const name in row) if (name !== fitting[i++]) i = Infinity;
    if (i !== Infinity) return;
    const names = Object.keys(row);
    const extra = names.filter((name) => !held.has(name));
    if (extra.length === 0) fitting = names;
    const lost = extra.find((name) => row[name] !== undefined && row[name] !== null);
    if (lost !== undefined) throw noColumn(lost);
  };
  return (row) => {
    if (!holdsSite && hasSite(row)) throw noColumn('site');
    if (!chosen) checkFields(row);
    let line = cells[0](row);
    for (let i = 1; i < cells.length; i++) line += `,${cells[i](row)}`;
    return `${line}\n`;
  };
}

export function jsonLines(kind: RowKind, chosen?: readonly string[]): LineWriter {
  const timeText = timeWriter();
  return (row) => {
    const names = chosen ?? ['time', ...Object.keys(row).filter((name) => !ENVELOPE.includes(name))];
    const members: string[] = [];
    for (const name of hasSite(row) && !names.includes('site') ? [...names, 'site'] : names) {
      let value = name === 'site' ? (row.site ?? DEFAULT_SITE) : own(row, name);
      if (name === 'time' || (value !== undefined && isTime(name, kind))) value = timeText(value, row.offset);
      if (value !== undefined) members.push(`${JSON.stringify(name)}:${json(value, name)}`);
    }
    return `{${members.join(',')}}\n`;
  };
}

function noColumn(name: string): InputError {
  return new InputError(
    `the file's header has no column ${quote(name)}; list every column in the sink's "columns", or write JSON Lines`,
  );
}

function finite(value: number, name: string): number {
  if (Number.isFinite(value)) return value;
  throw new InputError(`the field ${quote(name)} is ${value}, which cannot be written`);
}

function json(value: unknown, name: string): string {
  if (typeof value === 'number') return String(finite(value, name));
  if (typeof value === 'bigint') return String(value);
  try {
    const text = JSON.stringify(value) as string | undefined;
    if (text !== undefined) return text;
  } catch {
    // It holds a cycle or a BigInt.
  }
  throw new InputError(`the field ${quote(name)} is not plain data`);
}

function timeWriter(): (time: unknown, offset?: number) => string {
  const known = new Map<unknown, { time: unknown; offset: number; text: string }>();
  let last = { time: NaN as unknown, offset: 0, text: '' };
  return (time, offset = 0) => {
    if (time === last.time && offset === last.offset) return last.text;
    let found = known.get(time);
    if (found?.offset !== offset) {
      if (typeof time !== 'number' || !(Math.abs(time) <= MAX_TIME && Math.abs(offset) <= 1440)) {
        throw new InputError('a time must be milliseconds since 1970, with an offset in minutes');
      }
      if (known.size >= MAX_CACHED_TIMES) known.clear();
      known.set(time, (found = { time, offset, text: formatTime({ time, offset }) }));
    }
    last = found;
    return last.text;
  };
}
