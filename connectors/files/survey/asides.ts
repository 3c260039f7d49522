import { InputError } from '../../../records/errors.js';
import { isMissing, isTotal } from '../cells.js';
import { headerKey } from '../columns.js';
import type { Row } from '../csv.js';
import { looksLikeData, looksLikeNumber } from './cell-kinds.js';
import { filled, namesOf } from './header.js';

const COMMENT = /^(#|\/\/|\*+)( |$)/;
const REMARK =
  /^(((data )?sources?|notes?|quelle|hinweis|kilde|källa|bron|fuente|fonte|licen[cs]e) ?:|©|copyright |(generated|exported|downloaded|printed)( on| at| by| from|:)|\(?\d+ rows?( affected| selected)?\)?$)/i;
const SUMMARY = /^((grand |sub)?total\b|(average|mean|median|min(imum)?|max(imum)?):?$)/i;
/** Lines drawn across a printed table, and the fences around a pasted one. */
const RULE = /^([-=+:_ ]+|```\w*)$/;

/** What tells a table's rows from the other lines among them. */
export interface Frame {
  readonly header: readonly string[];
  /** The lines above the header and its row of units, which come again where files were joined. */
  readonly titles: readonly string[];
  /** The columns whose first rows hold only numbers or times, so that a word there is no ordinary row's. */
  readonly figures: readonly boolean[];
  /** Names that another file shows to be real. A row that starts with one is an ordinary row. */
  readonly real?: readonly string[];
}

export interface Aside {
  readonly kind: 'a repeated header' | 'a row of totals' | 'a remark';
  /** If not, it is an ordinary row unless no ordinary row comes after it. */
  readonly sure: boolean;
}

/**
 * Tells whether a row may be something other than data.
 *
 * @param apart an empty line comes before it
 */
export function asideFinder({
  header,
  titles,
  figures,
  real,
}: Frame): (row: Row, apart?: boolean) => Aside | undefined {
  const keys = header.map(headerKey);
  const named = filled(keys);
  const keySet = new Set(named);
  const [inOrder, sorted] = [named.join('\n'), [...named].sort().join('\n')];
  const isHeader = (cells: readonly string[]): boolean => {
    const own = filled(namesOf(cells).map(headerKey));
    if (own.join('\n') === inOrder) return true;
    if (own.sort().join('\n') !== sorted) return false;
    throw new InputError(
      'the header appears again with its columns in another order; read the parts as two files',
    );
  };
  // Most rows start with a figure, or with one of a few names that have been seen before.
  const ordinary = new Set<string>();
  const kept = new Set(real);

  return ({ cells, text }, apart) => {
    if (titles.includes(text)) return { kind: 'a remark', sure: true };
    let at = 0;
    while (cells[at] === '') at++;
    const first = cells[at];
    const whole = cells.length >= header.length && (cells[at + 1] ?? '') !== '';
    if (whole && ((first[0] >= '0' && first[0] <= '9') || ordinary.has(first))) return undefined;

    const isName = keySet.has(headerKey(namesOf([first])[0])) || namesOf([first])[0] === '';
    if (isName && isHeader(cells)) return { kind: 'a repeated header', sure: true };
    if (kept.has(first)) return undefined;
    const rest = filled(cells.slice(at + 1));
    const outOfPlace = figures[at] === true && !looksLikeData(first);
    const totalled = isTotal(first) || (outOfPlace && SUMMARY.test(first));
    if (
      totalled &&
      rest.every(
        (cell) => looksLikeNumber(cell) || isTotal(cell) || (isMissing(cell) && !/^none$/i.test(cell)),
      )
    )
      return { kind: 'a row of totals', sure: outOfPlace };

    const alone = rest.length === 0 && named.length > 1;
    const prose = alone || (cells.length !== header.length && !rest.some(looksLikeData));
    const marked = COMMENT.test(first) || REMARK.test(first);
    if (marked && (prose || outOfPlace || (named.length === 1 && REMARK.test(first))))
      return { kind: 'a remark', sure: true };
    if (first.length > 2 && RULE.test(cells.join(''))) return { kind: 'a remark', sure: true };
    if (prose && !/^\d/.test(first) && (outOfPlace || apart) && /[ :]/.test(first))
      return { kind: 'a remark', sure: false };
    if (marked && apart) return { kind: 'a remark', sure: false };
    if (whole && !isName && !totalled && !marked && ordinary.size < 10_000) ordinary.add(first);
    return undefined;
  };
}

/** Whether a row that starts with this name could be taken for a total, a comment or a remark. */
export const looksLikeAside = (name: string): boolean =>
  isTotal(name) || [COMMENT, REMARK, SUMMARY, RULE].some((pattern) => pattern.test(name));

/** The first row, if it has no figure at all, and has words where the rows under it have numbers beside their dates. */
export function unitsRow(header: readonly string[], [first, ...rest]: readonly Row[]): Row | undefined {
  if (rest.length === 0 || first.cells.some((cell) => /^[+-]?\d/.test(cell) || looksLikeData(cell)))
    return undefined;
  const figures = figuresOf(header, rest);
  const under = rest[0].cells;
  const dated = under.some(
    (cell, column) => figures[column] && looksLikeData(cell) && !looksLikeNumber(cell),
  );
  const worded = first.cells.some(
    (cell, column) => figures[column] && !isMissing(cell) && looksLikeNumber(under[column] ?? ''),
  );
  return dated && worded ? first : undefined;
}

/** Which columns hold figures, going by the first rows that could not be asides. */
export function figuresOf(header: readonly string[], rows: readonly Row[]): boolean[] {
  const sure = rows.filter(({ cells }) => {
    const own = filled(cells);
    const aside = isTotal(own[0]) || [COMMENT, REMARK, SUMMARY].some((pattern) => pattern.test(own[0]));
    return !aside && own.length > 1 && own[0] !== filled(header)[0];
  });
  return header.map((_, column) => {
    const cells = sure.map(({ cells }) => cells[column] ?? '').filter((cell) => !isMissing(cell));
    return cells.length > 0 && cells.every(looksLikeData);
  });
}
