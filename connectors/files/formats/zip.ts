import zlib from 'node:zlib';
import { InputError, quote } from '../../../records/errors.js';
import { blocks, readBytes, tooLarge, type Bytes } from './bytes.js';
import { gunzip } from './gzip.js';
import { MAX_ZIP_ENTRIES } from './limits.js';

export interface ZipEntry {
  readonly name: string;
  /** Unpacked. */
  readonly size: number;
  read(most: number): AsyncGenerator<Buffer>;
}

const END = Buffer.from('504b0506', 'hex');
const END_64_LOCATOR = 0x07064b50;
const DIRECTORY_ENTRY = 0x02014b50;
const LOCAL_HEADER = 0x04034b50;
/** In place of a number that is kept in the ZIP64 field. */
const ELSEWHERE = 0xffffffff;
const [STORED, DEFLATED] = [0, 8];
const GZIP_HEADER = Buffer.from('1f8b08000000000000ff', 'hex');

const damaged = (): InputError => new InputError('the zip file or workbook is cut short or damaged');

/** The files of an archive, from the directory at its end. */
export async function zipEntries(zip: Bytes): Promise<ZipEntry[]> {
  try {
    const { count, directory } = await readDirectory(zip);
    const entries: ZipEntry[] = [];
    for (let at = 0; entries.length < count;) {
      if (directory.readUInt32LE(at) !== DIRECTORY_ENTRY) throw damaged();
      entries.push(entryOf(zip, directory.subarray(at)));
      at += [28, 30, 32].reduce((sum, field) => sum + directory.readUInt16LE(at + field), 46);
    }
    return entries.filter(({ name }) => !name.endsWith('/'));
  } catch (error) {
    throw error instanceof RangeError ? damaged() : error;
  }
}

async function readDirectory({ handle, size }: Bytes): Promise<{ count: number; directory: Buffer }> {
  const part = (start: number, length: number): Promise<Buffer> => {
    if (start + length > size) throw damaged();
    return readBytes(handle, start, length);
  };
  const tailLength = Math.min(size, 2 ** 17);
  const tail = await part(size - tailLength, tailLength);
  const end = tail.lastIndexOf(END);
  if (end < 0) throw damaged();
  let [count, length, start] = [
    tail.readUInt16LE(end + 10),
    tail.readUInt32LE(end + 12),
    tail.readUInt32LE(end + 16),
  ];
  if (end >= 20 && tail.readUInt32LE(end - 20) === END_64_LOCATOR) {
    const record = await part(Number(tail.readBigUInt64LE(end - 12)), 56);
    [count, length, start] = [32, 40, 48].map((at) => Number(record.readBigUInt64LE(at)));
  }
  if (count > MAX_ZIP_ENTRIES || length > MAX_ZIP_ENTRIES * 1024)
    throw new InputError(`the zip file lists more than the limit of ${MAX_ZIP_ENTRIES} entries`);
  return { count, directory: await part(start, length) };
}

function entryOf(zip: Bytes, record: Buffer): ZipEntry {
  const nameEnd = 46 + record.readUInt16LE(28);
  const name = record.toString('utf8', 46, nameEnd).replaceAll('\\', '/');
  const [flags, method, crc] = [record.readUInt16LE(8), record.readUInt16LE(10), record.readUInt32LE(16)];
  const extra = record.subarray(nameEnd, nameEnd + record.readUInt16LE(30));
  let field = 0;
  while (field + 4 <= extra.length && extra.readUInt16LE(field) !== 1)
    field += 4 + extra.readUInt16LE(field + 2);
  let large = 0;
  const [size, packed, offset] = [24, 20, 42].map((at) => {
    const small = record.readUInt32LE(at);
    return small === ELSEWHERE ? Number(extra.readBigUInt64LE(field + 4 + 8 * large++)) : small;
  });

  /** As a gzip member, whose checksum and length zlib checks. */
  async function* framed(data: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    const trailer = Buffer.alloc(8);
    trailer.writeUInt32LE(crc);
    trailer.writeUInt32LE(size % 2 ** 32, 4);
    yield GZIP_HEADER;
    yield* data;
    yield trailer;
  }

  return {
    name,
    size,
    async *read(most) {
      if (flags & 1) throw new InputError(`${quote(name)} in the zip file has a password; unpack it first`);
      if (method !== STORED && method !== DEFLATED)
        throw new InputError(`${quote(name)} in the zip file is not packed with Deflate; unpack it first`);
      if (size > most) throw tooLarge(most);
      if (offset + 30 > zip.size) throw damaged();
      const header = await readBytes(zip.handle, offset, 30);
      const start = offset + 30 + header.readUInt16LE(26) + header.readUInt16LE(28);
      if (header.readUInt32LE(0) !== LOCAL_HEADER || start + packed > zip.size) throw damaged();
      const data = blocks(zip, start, start + packed);
      if (method === DEFLATED) return yield* gunzip(framed(data), most, 'zip');
      if (packed !== size) throw damaged();
      // Node has had crc32 since 20.15.
      const { crc32 } = zlib as Partial<typeof zlib>;
      let sum = 0;
      for await (const block of data) {
        sum = crc32?.(block, sum) ?? crc;
        yield block;
      }
      if (sum !== crc) throw damaged();
    },
  };
}

const LITTER = /(^|\/)(__MACOSX\/|\.|thumbs\.db$|desktop\.ini$)/i;
const PROSE = /(^|\/)(read_?-?me|licen[cs]e|copying|notice)[^/]*$/i;
const TABLE = /\.(csv|tsv|tab|txt|dat|jsonl?|ndjson|xls[xm]?|ods|parquet|gz)$/i;

/** The archive's one table, beside which there may be a licence or a description. */
export function onlyTable(entries: readonly ZipEntry[]): ZipEntry {
  const files = entries.filter(({ name }) => !LITTER.test(name));
  const tables =
    files.length === 1 ? files : files.filter(({ name }) => TABLE.test(name) && !PROSE.test(name));
  if (tables.length === 1) return tables[0];
  if (tables.length === 0) throw new InputError('the zip file holds no table');
  const names = tables.slice(0, 5).map(({ name }) => quote(name));
  throw new InputError(
    `the zip file holds ${tables.length} tables (${names.join(', ')}${tables.length > 5 ? ', ...' : ''}); unpack it and give one`,
  );
}
