import { csvCell } from '../../records/csv-cell.js';
import type { FlowRow, HistoryRow } from '../api.js';

const HISTORY = ['time', 'zone', 'count', 'lower', 'upper', 'final', 'raw', 'truth', 'fault'] as const;
const FLOWS = ['from', 'to', 'count'] as const;

function csv<Row>(columns: readonly (keyof Row & string)[], rows: readonly Row[], header: boolean): string {
  const cell = (value: unknown): string => (typeof value === 'string' ? csvCell(value) : `${value ?? ''}`);
  const lines = rows.map((row) => `${columns.map((column) => cell(row[column])).join(',')}\n`);
  return (header ? `${columns.join(',')}\n` : '') + lines.join('');
}

/** No cell is a formula. Leave out the header for every page but the first. */
export function historyCsv(rows: readonly HistoryRow[], header = true): string {
  return csv(HISTORY, rows, header);
}

export function flowsCsv(rows: readonly FlowRow[], header = true): string {
  return csv(FLOWS, rows, header);
}

/** A name that is safe in a header and on any file system, such as `history-oslo-hall.csv`. */
export function csvFileName(kind: 'history' | 'flows', ...parts: readonly (string | undefined)[]): string {
  const words = [kind, ...parts].flatMap((part) => part?.match(/[a-z\d]+/gi) ?? []);
  return `${words.join('-').slice(0, 100)}.csv`;
}
