import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { gunzipSync } from 'node:zlib';
import { InputError } from '../../../records/errors.js';
import { fileError } from '../file-errors.js';
import { fileSize } from '../text.js';
import { MIB } from './limits.js';

/** A file's text, unpacked if need be, with no byte-order mark, and with LF at the ends of its lines. */
export async function readWholeText(path: string, most: number): Promise<string> {
  const refuse = (reason: string): InputError => new InputError(reason, { source: path });
  const tooLarge = `is larger than the limit of ${most / MIB} MiB`;
  if ((await fileSize(path)) > most) throw refuse(`the file ${tooLarge}`);
  let bytes = await readFile(path).catch((error: unknown) => {
    throw fileError(error, 'read', path);
  });
  if (bytes.toString('hex', 0, 2) === '1f8b') {
    try {
      bytes = gunzipSync(bytes, { maxOutputLength: most, chunkSize: MIB });
    } catch (error) {
      throw refuse(
        error instanceof RangeError
          ? `the file, once unpacked, ${tooLarge}`
          : `the gzip file is cut short or damaged: ${(error as Error).message}`,
      );
    }
  }
  const wide = bytes.toString('hex', 0, 2) === 'fffe';
  const text = bytes.toString(wide ? 'utf16le' : 'utf8').replace(/^\uFEFF+/, '');
  if (text.includes('\0')) throw refuse('the file is not text in UTF-8, plain or packed with gzip');
  if (!wide && !isUtf8(bytes)) {
    const line = lineAt(text, text.indexOf('\uFFFD'));
    throw new InputError('the text is not UTF-8; save it as UTF-8', { source: path, line });
  }
  return text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
}

export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf('\n'); at >= 0 && at < offset; at = text.indexOf('\n', at + 1)) line++;
  return line;
}
