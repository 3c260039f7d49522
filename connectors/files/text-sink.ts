import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { mkdir, open, rename, rm, type FileHandle } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { InputError } from '../../records/errors.js';
import { fileError } from './file-errors.js';
import { statIfThere } from './identity.js';

/** A file that appears whole or not at all. Once a write has failed, only `abort` succeeds. */
export interface TextSink<T> {
  write(records: readonly T[]): Promise<void>;
  /** Puts every record on disk and closes the file. Finish all of a run's sinks before publishing any. */
  finish(): Promise<void>;
  /** Replaces whatever was at the path. */
  publish(): Promise<void>;
  /** Removes what has not been published. It is safe at any point. */
  abort(): Promise<void>;
}

/** How much text gathers before it is written. */
const BUFFER_CHARACTERS = 64 * 2 ** 10;

/** The file holds `head`, and then each record as `format` writes it. */
export function openTextSink<T>(
  path: string,
  format: (record: T) => string,
  head = '',
): Promise<TextSink<T>> {
  function* encode(records: readonly T[]): Generator<string> {
    let text = '';
    for (const record of records) {
      text += format(record);
      if (text.length < BUFFER_CHARACTERS) continue;
      yield text;
      text = '';
    }
    yield text;
  }
  return openEncodedSink(path, encode, head);
}

/** The same, for records that are encoded a part at a time. Each part is written before the next is asked for. */
export async function openEncodedSink<T>(
  path: string,
  encode: (records: readonly T[]) => Iterable<string | Uint8Array>,
  head = '',
): Promise<TextSink<T>> {
  const temporary = join(dirname(path), `.tallyflow-${randomBytes(6).toString('hex')}.tmp`);
  const file = await create(temporary, path);
  let unwritten = head;
  let state: 'open' | 'finished' | 'aborted' = 'open';

  // Operations run one after another, and a failure fails all that follow it.
  let previous = Promise.resolve();
  const inTurn = (operation: () => Promise<void>): Promise<void> =>
    (previous = previous.then(() =>
      operation().catch((error: unknown) => {
        throw fileError(error, 'write', path);
      }),
    ));
  // The caller has nothing to do meanwhile, and a trip to the thread pool costs more than the copy does.
  const append = (part: string | Uint8Array): void => {
    if (part.length > 0) writeFileSync(file.fd, part);
  };
  const begin = (): void => {
    append(unwritten);
    unwritten = '';
  };
  const finish = async (): Promise<void> => {
    if (state === 'aborted') throw new Error(`Cannot finish ${path}: it was aborted`);
    if (state === 'finished') return;
    begin();
    await file.sync();
    await file.close();
    state = 'finished';
  };

  return {
    write: (records) =>
      inTurn(async () => {
        if (state !== 'open') throw new Error(`Cannot write to ${path}: it was ${state}`);
        begin();
        for (const part of encode(records)) append(part);
      }),
    finish: () => inTurn(finish),
    publish: () =>
      inTurn(async () => {
        await finish();
        await rename(temporary, path);
      }),
    abort: async () => {
      // The caller of the operation that failed has its error already.
      await previous.catch(() => undefined);
      state = 'aborted';
      await file.close().catch(() => undefined);
      await rm(temporary, { force: true });
    },
  };
}

/** Opens the temporary file, and refuses now a target that the rename would fail on after the whole run. */
async function create(temporary: string, path: string): Promise<FileHandle> {
  try {
    await prepareTarget(path);
    return await open(temporary, 'wx');
  } catch (error) {
    throw fileError(error, 'write', path);
  }
}

/** Makes the folder of an output, and refuses a path at which there cannot be an ordinary file. */
export async function prepareTarget(path: string): Promise<void> {
  if (path === '' || path.endsWith('/') || path.endsWith(sep)) {
    throw new InputError("cannot write the file: the path does not end in a file's name", { source: path });
  }
  await mkdir(dirname(path), { recursive: true });
  const existing = await statIfThere(path);
  if (existing && !existing.isFile()) {
    const kind = existing.isDirectory() ? 'a folder' : 'a pipe or a device';
    throw new InputError(`cannot write the file: it is ${kind}`, { source: path });
  }
}
