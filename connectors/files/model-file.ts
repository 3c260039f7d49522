import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { InputError } from '../../records/errors.js';
import { fileError } from './file-errors.js';
import { openTextSink, type TextSink } from './text-sink.js';
import { fileSize } from './text.js';

/** The largest model file. It is parsed as one string, and Node's strings end near 512 MiB. */
export const MAX_MODEL_BYTES = 256 * 2 ** 20;

const LIMIT = `the limit of ${MAX_MODEL_BYTES / 2 ** 20} MiB`;

export async function readModelText(path: string): Promise<string> {
  const place = { source: path };
  if ((await fileSize(path)) > MAX_MODEL_BYTES) {
    throw new InputError(`the model file is larger than ${LIMIT}`, place);
  }
  const bytes = await readFile(path).catch((error: unknown) => {
    throw fileError(error, 'read', path);
  });
  if (!isUtf8(bytes) || bytes.includes(0)) {
    throw new InputError('the model file is not UTF-8 text; give it as tallyflow fit wrote it', place);
  }
  return bytes.toString().replace(/^\uFEFF+/, '');
}

/** Takes one model. It refuses one that could not be read back. */
export function openModelSink(path: string): Promise<TextSink<object>> {
  return openTextSink(path, (model: object) => {
    const text = `${JSON.stringify(model)}\n`;
    if (Buffer.byteLength(text) <= MAX_MODEL_BYTES) return text;
    throw new InputError(`the model would be larger than ${LIMIT}; fit fewer sites at once`, {
      source: path,
    });
  });
}
