import { InputError, quote } from '../../../records/errors.js';
import { blocks, readBytes, type Bytes, type Conversion } from './bytes.js';
import { toUtf8, wideEncoding } from './encodings.js';
import { gunzip } from './gzip.js';
import { jsonTable, looksLikeJson } from './json-table.js';
import { MAX_LAYERS } from './limits.js';
import { onlyTable, zipEntries } from './zip.js';

export interface Text extends Bytes {
  /**
   * Made from a workbook, Parquet or JSON: commas separate the cells, what was stored as a number has a decimal
   * point and no grouping, and what was stored as a time is ISO 8601. A cell stored as text may still be anything.
   */
  readonly typed: boolean;
  /** 0 if the first line is a header made from the keys of JSON or Parquet, so that rows keep their own numbers. */
  readonly firstLine: 0 | 1;
}

/** A `table` turns JSON into CSV, and `text` leaves it. So does `unicode`, which also never guesses a code page. */
export type Wanted = 'table' | 'text' | 'unicode';

const SAVE = 'save it as .xlsx or as "CSV UTF-8"';
const SIGNATURES = [
  ['gzip', /^1f8b/],
  ['zip', /^504b(0304|0506)/],
  ['Parquet', /^50415231(?=15|$)/],
  ['xls', /^d0cf11e0/],
  ['bzip2', /^425a683.314159/],
  ['xz', /^fd377a585a/],
  ['Zstandard', /^28b52ffd/],
  ['7z', /^377abcaf/],
  ['RAR', /^526172211a/],
  ['PDF', /^255044462d/],
] as const;

function signatureOf(head: Buffer): (typeof SIGNATURES)[number][0] | 'tar' | undefined {
  const hex = head.toString('hex', 0, 8);
  if (head.toString('latin1', 257, 262) === 'ustar' && head[256] === 0) return 'tar';
  return SIGNATURES.find(([, signature]) => signature.test(hex))?.[0];
}

/** What a file is, if its first bytes show that it is not UTF-8 text. */
export function foreignFormat(head: Buffer): string | undefined {
  const kind = signatureOf(head) ?? wideEncoding(head.subarray(0, 4096))?.toUpperCase();
  return kind === 'zip' ? 'a workbook or a zip archive' : kind;
}

/** Goes by content, never by name. The result has the handle of `input` if that needed no change. */
export async function convert(input: Bytes, job: Conversion, wanted: Wanted, layers = 0): Promise<Text> {
  const unpack = async (parts: AsyncIterable<Buffer>, what: string): Promise<Text> => {
    if (layers === MAX_LAYERS)
      throw new InputError(`the file is packed more than the limit of ${MAX_LAYERS} times over`);
    job.note(`unpacked ${what}`);
    return convert(await job.copy(parts), job, wanted, layers + 1);
  };
  const kind = signatureOf(await readBytes(input.handle, 0, 512));
  if (job.sheet !== undefined && kind !== 'gzip' && kind !== 'zip')
    job.note(`the file is no workbook, so the sheet ${quote(job.sheet)} was not looked for in it`);
  switch (kind) {
    case 'gzip':
      return unpack(gunzip(blocks(input), job.most), 'from gzip');
    case 'zip': {
      const entries = await zipEntries(input);
      const has = (name: string): boolean => entries.some((entry) => entry.name.toLowerCase() === name);
      if (has('xl/workbook.xml'))
        return { ...(await (await import('./xlsx.js')).xlsxTable(entries, job)), typed: true, firstLine: 1 };
      if (has('xl/workbook.bin')) throw new InputError(`the file is a binary workbook (.xlsb); ${SAVE}`);
      if (has('mimetype') && has('content.xml'))
        throw new InputError(`the file is OpenDocument (.ods); ${SAVE}`);
      const entry = onlyTable(entries);
      return unpack(entry.read(job.most), `${quote(entry.name)} from the zip file`);
    }
    case 'Parquet':
      return {
        ...(await (await import('./parquet.js')).parquetTable(input, job)),
        typed: true,
        firstLine: 0,
      };
    case 'xls':
      throw new InputError(
        `the file is an old Excel workbook (.xls), or one with a password; ${SAVE}, without one`,
      );
    case 'PDF':
      throw new InputError('the file is PDF; export the table as CSV');
    case undefined:
      break;
    default:
      throw new InputError(`the file is packed with ${kind}; unpack it first`);
  }
  const text = await toUtf8(input, job, wanted !== 'unicode');
  if (wanted === 'table') {
    const head = await readBytes(text.handle, 0, 4096);
    if (looksLikeJson(head)) return { ...(await jsonTable(text, job)), typed: true, firstLine: 0 };
    if (/^\s*<(\?xml|!doctype|html|table)/i.test(head.toString()))
      throw new InputError(`the file is HTML or XML, whatever its name; if a spreadsheet opens it, ${SAVE}`);
  }
  return { ...text, typed: false, firstLine: 1 };
}
