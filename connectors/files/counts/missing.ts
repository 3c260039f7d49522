import { isDecimal } from '../../../records/csv-cell.js';

/** What the option `missing` says is no reading. */
export interface Missing {
  /** Whether it lists this cell. */
  readonly marks: (cell: string) => boolean;
  /** Different counts of one zone and time. */
  readonly conflicting: boolean;
}

export const missingFlag = (value: string): string => `--missing ${value} (missing in a pipeline)`;

export function missingOf(list?: string): Missing {
  if (list === undefined) return { marks: () => false, conflicting: false };
  const key = (text: string): string | number => (isDecimal(text) ? Number(text) : text.toLowerCase());
  const values = new Set(list.split(',').map((value) => key(value.trim())));
  const [negative, conflicting] = ['negative', 'conflicting'].map((word) => values.delete(word));
  values.delete('');
  return { marks: (cell) => values.has(key(cell)) || (negative && isNegative(cell)), conflicting };
}

export const isNegative = (cell: string): boolean => isDecimal(cell) && Number(cell) < 0;
