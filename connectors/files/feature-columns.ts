import { isDecimal } from '../../records/csv-cell.js';
import { InputError, quote, type Place } from '../../records/errors.js';
import { isMissing } from './cells.js';
import { headerKey, repeatedColumn } from './columns.js';
import { namesARow } from './counts/names.js';
import type { Columns } from './survey/columns.js';

/** Such as `12%` or `$3`: meant as a number, and so not to be passed over as text. */
const NEARLY_A_NUMBER = /^[(+−-]?\p{Sc}?\s?[+−-]?[\d.,'\s]*\d\s?[%\p{Sc}]?\)?$/u;

interface Column {
  readonly name: string;
  readonly index: number;
  numbers: number;
  firstText?: { readonly cell: string; readonly place: Place };
}

export interface FeatureColumns {
  /** By name. NaN is a missing value. */
  read(cells: readonly string[], place: Place): Record<string, number>;
  /** Throws an InputError for a column that mixes numbers and text. */
  finish(): { readonly used: string[]; readonly unused: string[] };
}

/** A data frame's index: named as one, or not at all, and counting up from 0 or 1 in the first rows. */
export function countsRows(name: string, column: number, { head }: Columns): boolean {
  if (head.length < 2 || !(name === '' || namesARow(name) || /^(Unnamed: [\d.]+|level_0)$/.test(name)))
    return false;
  return [0, 1].some((first) => head.every((row, i) => row[column] === String(first + i)));
}

/** The columns of a nodes file that have no meaning of their own. Those of numbers are features. */
export function featureColumns(
  header: readonly string[],
  table: Columns,
  taken: readonly (number | undefined)[],
  ignored: readonly string[],
): FeatureColumns {
  const columns = header.flatMap((name, index): Column[] =>
    taken.includes(index) || ignored.includes(name) || name === '' ? [] : [{ name, index, numbers: 0 }],
  );
  table.numbers(
    columns.map(({ index }) => index).filter((index) => table.holds(index) !== 'text'),
    'any',
  );
  const seen = new Set<string>();
  for (const { name } of columns) {
    if (seen.has(name)) throw repeatedColumn(name);
    seen.add(name);
    if (/^(train|val|test)mask$/.test(headerKey(name)))
      throw new InputError(
        `the column ${quote(name)} would be read as a feature; use one column "split" with train, val or test`,
      );
  }
  const notANumber = (name: string, cell: string, place: Place): InputError =>
    new InputError(
      `${quote(cell)} in the column ${quote(name)} is not a number written like 1234 or 12.5; mend it, or leave the column out with --ignore-columns`,
      place,
    );

  return {
    read(cells, place) {
      const features = Object.create(null) as Record<string, number>;
      for (const column of columns) {
        const { name, index } = column;
        const cell = cells[index];
        if (isDecimal(cell) || /^(true|false)$/i.test(cell)) {
          features[name] = isDecimal(cell) ? Number(cell) : Number(/^t/i.test(cell));
          column.numbers++;
        } else if (isMissing(cell)) features[name] = NaN;
        else if (NEARLY_A_NUMBER.test(cell)) throw notANumber(name, cell, place);
        else column.firstText ??= { cell, place };
      }
      return features;
    },
    finish() {
      for (const { name, numbers, firstText } of columns)
        if (firstText && numbers > 0) throw notANumber(name, firstText.cell, firstText.place);
      const named = (wanted: (column: Column) => boolean): string[] =>
        columns.filter(wanted).map(({ name }) => name);
      return { used: named(({ numbers }) => numbers > 0), unused: named(({ numbers }) => numbers === 0) };
    },
  };
}
