import { InputError } from '../../../records/errors.js';
import { MAX_ROW_BYTES, MIB, showBytes } from './limits.js';

export interface NumberedRow {
  readonly line: number;
  /** A hole is an empty cell. */
  readonly cells: readonly (string | undefined)[];
}

export const rowTooLong = (source: string, line: number): InputError =>
  new InputError(`the row is longer than the limit of ${showBytes(MAX_ROW_BYTES)}`, { source, line });

/** Every row is filled out to the widest, so a small file with scattered cells can make a huge table. */
export function checkGrid(rows: number, width: number, most: number): void {
  if (rows * width <= most) return;
  throw new InputError(
    `${rows} rows of ${width} columns are larger than the limit of ${showBytes(most)}; remove the columns that are nearly empty`,
  );
}

/** Rows of one width as CSV, each on the line of its number or else on the next. A line break in a cell becomes a space. */
export async function* csvLines(
  batches: AsyncIterable<Iterable<NumberedRow>>,
  { width, firstLine, path }: { width: number; firstLine: number; path: string },
): AsyncGenerator<string> {
  let next = firstLine;
  let text = '';
  for await (const rows of batches) {
    for (const { line, cells } of rows) {
      if (line > next) text += '\n'.repeat(line - next);
      next = Math.max(next, line) + 1;
      const start = text.length;
      for (let column = 0; column < width; column++) {
        const cell = cells[column] ?? '';
        text += /[",\r\n\0]/.test(cell)
          ? `"${cell.replaceAll('"', '""').replace(/\r\n|[\r\n\0]/g, ' ')}"`
          : cell;
        text += column + 1 < width ? ',' : '\n';
        if (text.length - start > MAX_ROW_BYTES) throw rowTooLong(path, line);
      }
      if (text.length < MIB / 4) continue;
      yield text;
      text = '';
    }
  }
  yield text;
}
