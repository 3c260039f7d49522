import { createHash } from 'node:crypto';
import type { BigIntStats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { readBytes, type Handle } from './formats/bytes.js';

const FINGERPRINT_BYTES = 4096;

/** A hash of the file's head and of the bytes before `offset`. Appending to the file leaves it as it is. */
export async function fingerprint(handle: Handle, offset: number): Promise<string> {
  const length = Math.min(offset, FINGERPRINT_BYTES);
  const [head, tail] = await Promise.all([
    readBytes(handle, 0, length),
    readBytes(handle, offset - length, length),
  ]);
  return createHash('sha256').update(head).update(tail).digest('base64');
}

/** Follows a file through a rename. The device is left out, as its number may change when it is mounted again. */
export async function inodeOf(handle: Handle): Promise<string> {
  return String((await handle.stat({ bigint: true })).ino);
}

export function statIfThere(path: string): Promise<BigIntStats | undefined> {
  return stat(path, { bigint: true }).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return undefined;
    throw error;
  });
}
