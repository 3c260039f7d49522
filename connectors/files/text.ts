import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { InputError } from '../../records/errors.js';
import { fileError } from './file-errors.js';

/** The longest row. It has room for a wide file with the most zones that a site may have. */
export const MAX_ROW_BYTES = 8 * 2 ** 20;
export const CHUNK_BYTES = 64 * 2 ** 10;
export const LINE_END = /\r\n|\n|\r/;

const LF = 10;
const CR = 13;

/** What a file that is not UTF-8 text turns out to be, by its first bytes. */
const SIGNATURES: readonly (readonly [hex: RegExp, reason: string])[] = [
  [/^1f8b/, 'the file is compressed with gzip; unpack it first'],
  [/^(504b0304|d0cf11e0)/, 'the file is a workbook or a zip archive; save the table as "CSV UTF-8"'],
  [/^50415231/, 'the file is Parquet; export it as CSV'],
  [/^(fffe|feff|00|..00)/, 'the file is UTF-16 or UTF-32; save it as "CSV UTF-8"'],
];

/** Whole lines of a file. */
export interface TextBlock {
  readonly text: string;
  /** Bytes of the file up to the end of this block. */
  readonly position: number;
  /** Why the line after this block cannot be read. The caller, who counts the lines, reports it. */
  readonly fault?: string;
}

/** The size in bytes of a file that can be read from its start more than once. */
export async function fileSize(path: string): Promise<number> {
  const stats = await stat(path).catch((error: unknown) => {
    throw fileError(error, 'read', path);
  });
  if (stats.isFile()) return stats.size;
  const cause = stats.isDirectory()
    ? 'it is a folder'
    : 'it is a pipe or a device; save its content to a file';
  throw new InputError(`cannot read the file: ${cause}`, { source: path });
}

/** Streams a UTF-8 file in blocks that end where a line does. Leaving the loop closes the file. */
export async function* readText(path: string): AsyncGenerator<TextBlock> {
  await fileSize(path);
  let held: Buffer[] = [];
  let heldBytes = 0;
  let position = 0;
  const take = (bytes: Buffer): TextBlock => {
    const { text, fault } = decode(bytes);
    const atStart = position === 0;
    position += bytes.length;
    return { text: atStart ? text.replace(/^\uFEFF+/, '') : text, position, fault };
  };
  try {
    for await (const chunk of createReadStream(path, {
      highWaterMark: CHUNK_BYTES,
    }) as AsyncIterable<Buffer>) {
      if (position + heldBytes === 0) refuseOtherFormats(chunk, path);
      // A CR in the last byte may be half of a CRLF, so it waits for the next chunk.
      const end = Math.max(chunk.lastIndexOf(LF), chunk.subarray(0, -1).lastIndexOf(CR)) + 1;
      if (end > 0) {
        yield take(Buffer.concat([...held, chunk.subarray(0, end)]));
        held = [];
        heldBytes = 0;
      }
      held.push(chunk.subarray(end));
      heldBytes += chunk.length - end;
      if (heldBytes > MAX_ROW_BYTES) {
        yield {
          text: '',
          position,
          fault: `the line is longer than the limit of ${MAX_ROW_BYTES / 2 ** 20} MiB`,
        };
        return;
      }
    }
  } catch (error) {
    throw fileError(error, 'read', path);
  }
  if (heldBytes > 0) yield take(Buffer.concat(held));
}

function refuseOtherFormats(head: Buffer, path: string): void {
  const hex = head.toString('hex', 0, 4);
  const known = SIGNATURES.find(([signature]) => signature.test(hex));
  if (known) throw new InputError(known[1], { source: path });
}

/** The text as far as the first line that is not UTF-8. */
function decode(bytes: Buffer): { text: string; fault?: string } {
  const isText = (part: Buffer): boolean => isUtf8(part) && !part.includes(0);
  if (isText(bytes)) return { text: bytes.toString() };
  let start = 0;
  for (let i = 0; i < bytes.length; i++) {
    if (bytes[i] !== LF && bytes[i] !== CR) continue;
    if (!isText(bytes.subarray(start, i))) break;
    start = i + 1;
  }
  return {
    text: bytes.toString('utf8', 0, start),
    fault: 'the text is not UTF-8; save the file as "CSV UTF-8"',
  };
}
