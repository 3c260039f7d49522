import { isUtf8 } from 'node:buffer';
import { InputError } from '../../records/errors.js';
import { readBytes } from './formats/bytes.js';
import { openText, type OpenOptions } from './formats/open.js';

/**
 * A file's text, unpacked and decoded if need be, with no byte-order mark, and with LF at the ends of its lines.
 * A code page is guessed only if there is a `note` to say so.
 */
export async function readWholeText(path: string, most: number, options: OpenOptions = {}): Promise<string> {
  const { handle, size } = await openText(path, {
    ...options,
    most,
    wanted: options.note ? 'text' : 'unicode',
  });
  const bytes = await readBytes(handle, 0, size).finally(() => handle.close());
  const text = bytes.toString().replace(/^\uFEFF+/, '');
  if (text.includes('\0')) throw new InputError('the file is not text', { source: path });
  if (!isUtf8(bytes)) {
    const line = lineAt(text, text.indexOf('\uFFFD'));
    throw new InputError('the text is not UTF-8; save it as UTF-8', { source: path, line });
  }
  return text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
}

function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf('\n'); at >= 0 && at < offset; at = text.indexOf('\n', at + 1)) line++;
  return line;
}
