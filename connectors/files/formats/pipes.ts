import { createReadStream } from 'node:fs';
import { isatty } from 'node:tty';
import { InputError } from '../../../records/errors.js';
import { privateCopy, type Bytes } from './bytes.js';
import { MAX_COPY_BYTES } from './limits.js';

/** A pipe can be read only once, so what came through it is kept until the process ends. */
const drained = new Map<string, Promise<Bytes>>();

export const isStandardInput = (path?: string): boolean =>
  path === '-' || path === '/dev/stdin' || path === '/dev/fd/0';

/** For a command to call with all of its inputs, before it reads any. */
export function checkOneStandardInput(paths: readonly (string | undefined)[]): void {
  if (paths.filter(isStandardInput).length > 1)
    throw new InputError('only one input can be standard input (-); give the others as files');
}

/** All that standard input or a named pipe gives. `key` tells pipes apart. */
export function drain(path: string, key: string): Promise<Bytes> {
  if (isStandardInput(path) && isatty(0))
    throw new InputError('standard input is a terminal; pipe the table in, or name a file');
  const bytes =
    drained.get(key) ??
    privateCopy(isStandardInput(path) ? process.stdin : createReadStream(path), MAX_COPY_BYTES);
  drained.set(key, bytes);
  return bytes;
}
