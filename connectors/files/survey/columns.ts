/**
 * What a column holds over the whole file, leaving out missing cells, total rows and footers. Numbers may be
 * in any form, such as `1.234,5`. Dates and clock times are text. `mixed` is numbers and text.
 */
export type Content = 'empty' | 'numbers' | 'text' | 'mixed';

/** Helps to tell 1.234 from 1,234. Counts are usually whole, `small` is under 1000, and shares may be percentages. */
export type NumberKind = 'counts' | 'small' | 'shares' | 'any';

/** What a row reader may ask of a table's columns, and say of them, before it is given any row. */
export interface Columns {
  holds(column: number): Content;
  /** The first rows, as they are written, each with a cell for every name of the header. */
  readonly head: readonly (readonly string[])[];
  /**
   * The cells of these columns, which share a decimal mark, will come as plain decimals. One that is missing or no
   * number comes as it is.
   * @param kind `counts` by default
   */
  numbers(columns: readonly (number | undefined)[], kind?: NumberKind): void;
  /**
   * The cells of this column will come as text that `readTime` reads. One that is missing or no time comes as it is.
   * @param clock a column with the hour or the time of day, which is then joined into `column`
   */
  time(column: number, clock?: number): void;
}
