import { posix } from 'node:path';
import { MAX_WORKBOOK_PART_BYTES } from './limits.js';
import { numberStyle, type NumberStyle } from './xlsx-numbers.js';
import { attribute, damagedWorkbook, readXml, type XmlVisitor } from './xml.js';
import type { ZipEntry } from './zip.js';

export interface Sheet {
  readonly name: string;
  readonly hidden: boolean;
  readonly entry: ZipEntry;
}

/** What the sheets of a workbook share. */
export interface Workbook {
  readonly sheets: readonly Sheet[];
  readonly strings: readonly string[];
  readonly styles: readonly NumberStyle[];
}

const [nameOf, stateOf, idOf, date1904Of] = ['name', 'state', 'id', 'date1904'].map(attribute);
const [relationOf, typeOf, targetOf] = ['Id', 'Type', 'Target'].map(attribute);
const [formatIdOf, formatCodeOf] = ['numFmtId', 'formatCode'].map(attribute);

/** A workbook writes control characters as `_x000D_`. */
export const unescapeCell = (text: string): string =>
  text.replace(/_x([\dA-Fa-f]{4})_/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));

export async function readWorkbook(entries: readonly ZipEntry[]): Promise<Workbook> {
  const parts = new Map(entries.map((entry) => [entry.name.toLowerCase(), entry]));
  const part = (path = ''): ZipEntry => {
    const entry = parts.get(path.toLowerCase());
    if (!entry) throw damagedWorkbook();
    return entry;
  };
  const read = (path: string, visitor: XmlVisitor): Promise<void> =>
    readXml(part(path).read(MAX_WORKBOOK_PART_BYTES), visitor);

  const relations = new Map<string | undefined, { kind: string; path: string }>();
  await read('xl/_rels/workbook.xml.rels', {
    open(name, attributes) {
      if (name !== 'Relationship') return;
      const path = posix.resolve('/xl', targetOf(attributes) ?? '').slice(1);
      relations.set(relationOf(attributes), { kind: posix.basename(typeOf(attributes) ?? ''), path });
    },
  });
  const pathOf = (kind: string): string | undefined =>
    [...relations.values()].find((one) => one.kind === kind && parts.has(one.path.toLowerCase()))?.path;

  const sheets: Sheet[] = [];
  let from1904 = false;
  await read('xl/workbook.xml', {
    open(name, attributes) {
      if (name === 'workbookPr') from1904 ||= ['1', 'true'].includes(date1904Of(attributes) ?? '');
      if (name !== 'sheet') return;
      const relation = relations.get(idOf(attributes));
      if (relation && relation.kind !== 'worksheet') return;
      const entry = part(relation?.path);
      if (sheets.some((sheet) => sheet.entry === entry)) throw damagedWorkbook();
      sheets.push({
        name: nameOf(attributes) ?? '',
        hidden: /hidden/i.test(stateOf(attributes) ?? ''),
        entry,
      });
    },
  });

  const strings: string[] = [];
  const styles: NumberStyle[] = [];
  const [stringsPath, stylesPath] = [pathOf('sharedStrings'), pathOf('styles')];
  if (stringsPath) await read(stringsPath, stringsVisitor(strings));
  if (stylesPath) await read(stylesPath, stylesVisitor(styles, from1904));
  return { sheets, strings, styles };
}

/** Joins the runs of each string, without the hints (`rPh`) on how to pronounce it. */
function stringsVisitor(strings: string[]): XmlVisitor {
  let [value, inText, inHint] = ['', false, false];
  return {
    open(name) {
      if (name === 'si') value = '';
      if (name === 'rPh') inHint = true;
      inText = name === 't' && !inHint;
    },
    text(text) {
      if (inText) value += text;
    },
    close(name) {
      inText = false;
      if (name === 'rPh') inHint = false;
      if (name === 'si') strings.push(unescapeCell(value));
    },
  };
}

function stylesVisitor(styles: NumberStyle[], from1904: boolean): XmlVisitor {
  const defined = new Map<number, NumberStyle>();
  let section = '';
  return {
    open(name, attributes) {
      if (name === 'numFmts' || name === 'cellXfs') section = name;
      const id = Number(formatIdOf(attributes) ?? 0);
      if (name === 'numFmt' && section === 'numFmts')
        defined.set(id, numberStyle(id, formatCodeOf(attributes), from1904));
      if (name === 'xf' && section === 'cellXfs')
        styles.push(defined.get(id) ?? numberStyle(id, undefined, from1904));
    },
    close(name) {
      if (name === section) section = '';
    },
  };
}
