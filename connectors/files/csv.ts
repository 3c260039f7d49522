import { splitLines, type Parser, type TextRow } from './text.js';

export interface Row extends TextRow {
  /** Without surrounding white space or invisible marks, and in Unicode's composed form. */
  readonly cells: readonly string[];
}

export const DELIMITERS = { comma: ',', semicolon: ';', tab: '\t', bar: '|' } as const;
export type Delimiter = keyof typeof DELIMITERS;

const MISPLACED = 'a quote is out of place; put quotes around a whole cell, and double those inside it';
const NOT_ASCII = /[\u0080-\uffff]/;
const INVISIBLE = /[\u200b\u200e\u200f\u2060\ufeff]/g;
const HARD_SPACE = /[\u00a0\u2007\u2009\u202f]/g;
/** How a spreadsheet is made to keep the zeros of `="007"`. */
const KEPT_AS_TEXT = /^="([^"]*)"$/;

const plainSpaces = (text: string): string => text.replace(INVISIBLE, '').replace(HARD_SPACE, ' ');

/** A name from elsewhere, as it would be read from a cell. */
export function asCell(name: string): string {
  return plainSpaces(name).trim().normalize();
}

/**
 * A quote is special only at the start of a cell, and a line end inside quotes is read as LF. Empty rows are left out.
 *
 * @param skip matches lines without quotes that are left out too
 */
export function csvParser(delimiter: Delimiter, skip?: RegExp): Parser<Row> {
  const mark = DELIMITERS[delimiter];
  return (text, first, rows) => {
    const ascii = !NOT_ASCII.test(text);
    const hasQuotes = text.includes('"');
    const lines = splitLines(ascii ? text : plainSpaces(text));
    for (let i = 0; i < lines.length; i++) {
      const line = first + i;
      let own = lines[i];
      let cells: string[] = [];
      if (hasQuotes && own.includes('"')) {
        const last = splitQuoted(lines, i, mark, cells);
        if (last === 'open') return { line, open: true };
        if (last === 'misplaced') return { line, fault: MISPLACED };
        if (last > i) own = lines.slice(i, last + 1).join('\n');
        i = last;
      } else if (skip?.test(own)) continue;
      else cells = own.split(mark);

      let blank = true;
      for (let column = 0; column < cells.length; column++) {
        cells[column] = ascii ? cells[column].trim() : cells[column].trim().normalize();
        if (cells[column] !== '') blank = false;
      }
      if (!blank) rows.push({ cells, line, text: own });
    }
    return { line: first + lines.length - 1 };
  };
}

/** Adds the cells of the row that starts on `lines[i]`, and gives the index of its last line. */
function splitQuoted(
  lines: readonly string[],
  i: number,
  mark: string,
  cells: string[],
): number | 'open' | 'misplaced' {
  let line = lines[i];
  for (let at = 0; at <= line.length; at++) {
    while (line[at] === ' ') at++;
    let cell = '';
    const quoted = line[at] === '"';
    if (quoted) {
      for (at++; ;) {
        const close = line.indexOf('"', at);
        if (close < 0) {
          if (++i === lines.length) return 'open';
          cell += `${line.slice(at)}\n`;
          [line, at] = [lines[i], 0];
          continue;
        }
        cell += line.slice(at, close);
        at = close + 1;
        if (line[at] !== '"') break;
        cell += line[at++];
      }
    }
    const next = line.indexOf(mark, at);
    const rest = line.slice(at, next < 0 ? undefined : next);
    at += rest.length;
    if (!quoted) cell = rest.trimEnd();
    else if (rest.trim() !== '') return 'misplaced';
    cells.push(cell[0] === '=' ? cell.replace(KEPT_AS_TEXT, '$1') : cell);
  }
  return i;
}
