import { randomUUID } from 'node:crypto';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError } from '../../../records/errors.js';
import type { ReadOptions } from '../../../records/read-options.js';
import { MIB, showBytes } from './limits.js';

/** What readers need of an open file. */
export type Handle = Pick<FileHandle, 'fd' | 'read' | 'stat' | 'close'>;

export interface Bytes {
  readonly handle: Handle;
  readonly size: number;
}

/** One file on its way to UTF-8 text. An InputError needs a place only if it has a line. */
export interface Conversion extends Pick<ReadOptions, 'encoding' | 'sheet' | 'usualSheet'> {
  readonly path: string;
  /** The most bytes that it may unpack to. */
  readonly most: number;
  readonly note: (text: string) => void;
  /** Writes a temporary file, which lasts as long as the conversion needs it. */
  readonly copy: (parts: Parts, most?: number) => Promise<Bytes>;
}

export type Parts = AsyncIterable<Buffer | string>;

/** Fewer than `length` only at the end of the file. */
export async function readBytes(handle: Handle, offset: number, length: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafe(length);
  let filled = 0;
  while (filled < length) {
    const { bytesRead } = await handle.read(bytes, filled, length - filled, offset + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return bytes.subarray(0, filled);
}

export async function* blocks({ handle, size }: Bytes, start = 0, end = size): AsyncGenerator<Buffer> {
  for (let at = start; at < end; at += MIB / 4) yield readBytes(handle, at, Math.min(MIB / 4, end - at));
}

/** Of UTF-8, without a byte-order mark. */
export async function* decoded(parts: AsyncIterable<Buffer>): AsyncGenerator<string> {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  for await (const part of parts) {
    let text: string;
    try {
      text = decoder.decode(part, { stream: true });
    } catch {
      throw new InputError('the text is damaged, or only partly UTF-8; save it again as UTF-8');
    }
    yield text;
  }
}

export const tooLarge = (most: number): InputError =>
  new InputError(`the file, once unpacked, is larger than the limit of ${showBytes(most)}`);

/** The file loses its name at once, so nobody else can open it, and not even a killed process leaves it behind. */
export async function privateCopy(parts: Parts, most: number): Promise<Bytes> {
  const failed = (error: NodeJS.ErrnoException): never => {
    const reason = `cannot write a temporary copy in ${tmpdir()} (${error.code}); set TMPDIR to a folder with room`;
    throw new Error(reason, { cause: error });
  };
  const path = join(tmpdir(), `tallyflow-${randomUUID()}`);
  const handle = await open(path, 'wx+', 0o600).catch(failed);
  try {
    await unlink(path);
    let size = 0;
    for await (const part of parts) {
      size += Buffer.byteLength(part);
      if (size > most) throw tooLarge(most);
      await handle.appendFile(part).catch(failed);
    }
    return { handle, size };
  } catch (error) {
    await handle.close();
    throw error;
  }
}
