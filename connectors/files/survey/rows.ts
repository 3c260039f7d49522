import { InputError, quote } from '../../../records/errors.js';
import type { Row } from '../csv.js';
import { asideFinder } from './asides.js';
import { filled } from './header.js';
import { contentOf, namedWidth, type Outline, type Profile } from './profile.js';

/** After so many notes of one kind, the rest are summed up in one. */
const MAX_NOTES = 3;

/** Gives a row under the header a cell for each column, or undefined if it is no data. */
export function rowShaper(
  table: Outline & Profile,
  note: (text: string) => void = () => undefined,
): (row: Row) => string[] | undefined {
  const { header, footer, ragged, cutLine, delimiter } = table;
  const width = namedWidth(header);
  const asideOf = asideFinder(table);
  const noted = new Map<string, number>();
  const count = (kind: string): number => noted.set(kind, (noted.get(kind) ?? 0) + 1).get(kind) ?? 0;

  return (row) => {
    const inFooter = footer.length > 0 && footer.includes(row.line);
    const aside = asideOf(row, inFooter);
    if (aside && (aside.sure || inFooter)) {
      const nth = count(aside.kind);
      const shown = aside.kind === 'a repeated header' ? '' : `: ${quote(filled(row.cells).join(', '))}`;
      if (nth <= MAX_NOTES) note(`line ${row.line} was left out as ${aside.kind}${shown}`);
      else if (nth === MAX_NOTES + 1) note(`later lines were also left out, each as ${aside.kind}`);
      return undefined;
    }

    const cells = row.cells as string[];
    if (cells.length === header.length) return cells;
    const refuse = (remedy: string): InputError => {
      const found = cells.length === 1 ? '1 cell' : `${cells.length} cells`;
      return new InputError(`the row has ${found} but the header has ${header.length}; ${remedy}`);
    };
    if (filled(cells.slice(header.length)).length > 0)
      throw refuse(`put quotes around a cell that holds a ${delimiter}`);
    if (cells.length < width) {
      // Nothing can have been cut from columns that are empty throughout.
      if (!ragged && table.kinds.slice(cells.length).some((kind) => contentOf(kind) !== 'empty'))
        throw refuse('is it cut short?');
      if (row.line === cutLine)
        note(`the last row, on line ${cutLine}, is short and has no line end; is it cut short?`);
      else if (count('short') === 1)
        note(
          `rows with fewer cells than the header, first on line ${row.line}, were taken to end in empty cells`,
        );
    }
    return header.map((_, column) => cells[column] ?? '');
  };
}
