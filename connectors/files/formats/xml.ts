import { InputError } from '../../../records/errors.js';
import { decoded } from './bytes.js';
import { MAX_ROW_BYTES } from './limits.js';

/** Names come without their namespace's prefix. An empty element opens and closes. */
export interface XmlVisitor {
  open(name: string, attributes: string): void;
  close?(name: string): void;
  text?(text: string): void;
}

const TAG = /<(\/?)(?:[\w.-]+:)?([\w.-]+)((?:\s[^<>"']*(?:(?:"[^"<]*"|'[^'<]*')[^<>"']*)*)?\/?)>/y;
const OTHER = /<\?.*?\?>|<!--.*?-->|<!\[CDATA\[(.*?)\]\]>/sy;
const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

export const damagedWorkbook = (): InputError =>
  new InputError('the workbook is damaged; open it in a spreadsheet and save it again');

function unescape(text: string): string {
  if (!text.includes('&')) return text;
  return text.replace(/&(amp|lt|gt|quot|apos|#\d{1,7}|#x[\da-fA-F]{1,6});/g, (_, name: string) => {
    if (name[0] !== '#') return ENTITIES[name];
    const code = Number(`0${name.slice(1)}`);
    if (code > 0x10ffff) throw damagedWorkbook();
    return String.fromCodePoint(code);
  });
}

/** Makes the reader of one attribute. */
export function attribute(name: string): (attributes: string) => string | undefined {
  const pattern = new RegExp(`[\\s:]${name}\\s*=\\s*(?:"([^"]*)"|'([^']*)')`);
  return (attributes) => {
    const match = pattern.exec(attributes);
    return match ? unescape(match[1] ?? match[2]) : undefined;
  };
}

/** Streams the XML that workbooks use, and pauses after each part. It has no DTD, so no entity can grow or name a file. */
export async function* scanXml(parts: AsyncIterable<Buffer>, visitor: XmlVisitor): AsyncGenerator<void> {
  let rest = '';
  let depth = 0;
  for await (const part of decoded(parts)) {
    const text = rest + part;
    let at = 0;
    for (let start; (start = text.indexOf('<', at)) >= 0;) {
      if (start > at) visitor.text?.(unescape(text.slice(at, start)));
      TAG.lastIndex = OTHER.lastIndex = at = start;
      const tag = TAG.exec(text);
      if (tag) {
        at = TAG.lastIndex;
        if (!tag[1]) {
          depth++;
          visitor.open(tag[2], tag[3]);
        }
        if (tag[1] || tag[3].endsWith('/')) {
          depth--;
          visitor.close?.(tag[2]);
        }
        continue;
      }
      const other = OTHER.exec(text);
      if (!other) break;
      if (other[1]) visitor.text?.(other[1]);
      at = OTHER.lastIndex;
    }
    rest = text.slice(at);
    if (rest.length > MAX_ROW_BYTES / 8) throw damagedWorkbook();
    yield;
  }
  if (depth !== 0 || rest.trim() !== '') throw damagedWorkbook();
}

export async function readXml(parts: AsyncIterable<Buffer>, visitor: XmlVisitor): Promise<void> {
  const scan = scanXml(parts, visitor);
  while (!(await scan.next()).done);
}
