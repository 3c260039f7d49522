import { InputError, quote } from '../../../records/errors.js';
import { headerKey } from '../columns.js';
import type { Content } from '../survey/columns.js';

/** What is known of a counts file when its layout is settled. */
export interface Evidence {
  readonly header: readonly string[];
  /** Some rows, as they are written. There may be none. */
  readonly rows: readonly (readonly string[])[];
  holds(column: number): Content;
  /** Whether a cell would be no reading. */
  readonly isMissing: (cell: string) => boolean;
  /** The columns that are neither ignored nor yet given a role. */
  readonly free: Set<number>;
  readonly notes: string[];
}

const SHOWN = 6;

/** The sampled cells of a column that hold something. */
export function cellsOf({ rows, isMissing }: Evidence, column: number): string[] {
  return rows.map((row) => row[column]).filter((cell) => !isMissing(cell));
}

export const mostly = (cells: readonly string[], test: (cell: string) => boolean): boolean =>
  cells.filter(test).length > cells.length / 2;

/** A few bad cells do not make a column of counts into text: they are refused when they are read. */
export function holdsText(evidence: Evidence, column: number): boolean {
  const content = evidence.holds(column);
  if (content !== 'mixed') return content === 'text';
  return mostly(cellsOf(evidence, column), (cell) => !/^[-+]?[\d.,'\s]+$/.test(cell));
}

/** How many different rows the sample has, if only these columns are looked at. */
export function distinct({ rows }: Evidence, columns: readonly number[]): number {
  return new Set(rows.map((row) => columns.map((column) => row[column]).join('\n'))).size;
}

/** The free columns that have a rank, best first. */
export function ranked({ header, free }: Evidence, rank: (name: string) => number | undefined): number[] {
  return [...free]
    .flatMap((column) => {
      const place = rank(header[column]);
      return place === undefined ? [] : [{ column, place }];
    })
    .sort((a, b) => a.place - b.place)
    .map(({ column }) => column);
}

export function someNames(names: readonly string[]): string {
  const more = names.length > SHOWN ? ` and ${names.length - SHOWN} more` : '';
  return names.slice(0, SHOWN).map(quote).join(', ') + more;
}

export function listColumns({ header }: Evidence, columns: readonly number[]): string {
  return someNames(columns.map((column) => header[column] || `column ${column + 1}`));
}

/** The flag that names a role's column, and the same for a pipeline. */
export const columnFlag = (role: string): string => `--${role}-column (${role}Column in a pipeline)`;

/** The columns in a user's list, by name or by number from 1. A name may itself hold commas. */
export function chosenColumns(header: readonly string[], list: string, flag: string): number[] {
  const named = (name: string): number[] => {
    const where = (test: (other: string) => boolean): number[] =>
      [...header.keys()].filter((column) => test(header[column]));
    const exact = where((other) => other === name);
    return exact.length > 0 ? exact : where((other) => headerKey(other) === headerKey(name));
  };
  const parts = list.split(',');
  const chosen: number[] = [];
  for (let start = 0, end; start < parts.length; start = end) {
    let found: number[] = [];
    for (end = parts.length; end > start; end--) {
      found = named(parts.slice(start, end).join(',').trim());
      if (found.length > 0) break;
    }
    if (found.length === 0) {
      const number = Number(parts[start]);
      if (!Number.isInteger(number) || number < 1 || number > header.length)
        throw new InputError(
          `${flag} names ${quote(parts[start])}, but the columns are ${someNames(header)}`,
        );
      [found, end] = [[number - 1], start + 1];
    }
    chosen.push(...found);
  }
  return chosen;
}
