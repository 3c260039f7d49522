import { InputError } from '../../../records/errors.js';
import type { Conversion } from './bytes.js';
import { rowTooLong, type NumberedRow } from './csv-lines.js';
import { MAX_MERGED_RANGES, MAX_ROW_BYTES } from './limits.js';
import { unescapeCell, type Sheet, type Workbook } from './xlsx-book.js';
import { plainNumber } from './xlsx-numbers.js';
import { attribute, damagedWorkbook, scanXml } from './xml.js';

/** What a sheet turned out to hold besides its values. */
export interface Findings {
  /** By their first row, the ranges of one column that are merged over several rows. */
  readonly merged: Map<number, { column: number; last: number }[]>;
  /** The first cell of each kind, described. */
  error?: string;
  uncomputed?: string;
}

/** The size of a sheet, as the format defines it. */
const [MAX_ROWS, MAX_COLUMNS] = [2 ** 20, 2 ** 14];
const [referenceOf, typeOf, styleOf, rangeOf] = ['r', 't', 's', 'ref'].map(attribute);

function columnOf(reference: string): number {
  let column = 0;
  for (let i = 0; reference.charCodeAt(i) >= 65; i++) column = column * 26 + (reference.charCodeAt(i) & 31);
  return column - 1;
}

/** The rows that hold a value, in order. */
export async function* sheetRows(
  { strings, styles }: Workbook,
  { entry }: Sheet,
  { path, most }: Conversion,
  findings: Findings = { merged: new Map() },
): AsyncGenerator<NumberedRow[]> {
  const rows: NumberedRow[] = [];
  let cells: string[] = [];
  let [line, column, length, ranges] = [0, -1, 0, 0];
  let [cell, value, inValue, inHint, isFormula] = ['', '', false, false, false];

  const cellText = (): string => {
    const type = typeOf(cell) ?? 'n';
    if (type === 'str' || type === 'inlineStr') return unescapeCell(value);
    if (value.trim() === '') {
      if (isFormula) findings.uncomputed ??= referenceOf(cell) ?? `row ${line}`;
      return '';
    }
    if (type === 'e') {
      findings.error ??= `${value.slice(0, 20).replace(/\s/g, '')} in ${referenceOf(cell) ?? `row ${line}`}`;
      return '';
    }
    if (type === 'b') return String(value === '1' || value === 'true');
    if (type === 'd') return value;
    const number = Number(value);
    if (!Number.isFinite(number)) return value;
    if (type !== 's') return (styles[Number(styleOf(cell) ?? 0)] ?? plainNumber)(number);
    if (strings[number] === undefined) throw damagedWorkbook();
    return strings[number];
  };

  const merge = (range = ''): void => {
    const [, letters, first, last] = /^([A-Z]+)(\d+):\1(\d+)$/.exec(range) ?? [];
    if (!letters) return;
    if (++ranges > MAX_MERGED_RANGES)
      throw new InputError(`the sheet has more than the limit of ${MAX_MERGED_RANGES} merged ranges`);
    if (!findings.merged.has(Number(first))) findings.merged.set(Number(first), []);
    findings.merged.get(Number(first))?.push({ column: columnOf(letters), last: Number(last) });
  };

  const scan = scanXml(entry.read(most), {
    open(name, attributes) {
      inValue = name === 'v' || (name === 't' && !inHint);
      if (name === 'c') {
        const reference = referenceOf(attributes);
        column = reference === undefined ? column + 1 : columnOf(reference);
        if (!(column >= 0 && column < MAX_COLUMNS)) throw damagedWorkbook();
        [cell, value, isFormula] = [attributes, '', false];
      } else if (name === 'row') {
        const next = Number(referenceOf(attributes) ?? line + 1);
        if (!(Number.isInteger(next) && next > line && next <= MAX_ROWS)) throw damagedWorkbook();
        [line, column, length, cells] = [next, -1, 0, []];
      } else if (name === 'f') isFormula = true;
      else if (name === 'rPh') inHint = true;
      else if (name === 'mergeCell') merge(rangeOf(attributes));
    },
    text(text) {
      if (inValue && (value += text).length > MAX_ROW_BYTES) throw rowTooLong(path, line);
    },
    close(name) {
      inValue = false;
      if (name === 'c') {
        const text = cellText().trim();
        if (text !== '') cells[column] = text;
        if ((length += text.length) > MAX_ROW_BYTES) throw rowTooLong(path, line);
      } else if (name === 'row' && cells.length > 0) rows.push({ line, cells });
      else if (name === 'rPh') inHint = false;
    },
  });
  try {
    while (!(await scan.next()).done) yield rows.splice(0);
  } finally {
    await scan.return(undefined);
  }
}
