import { open, realpath, rename, type FileHandle } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { Logger } from '../../records/ports.js';
import { fingerprint, inodeOf, statIfThere } from './identity.js';
import { prepareTarget } from './text-sink.js';
import { CHUNK_BYTES, readBytes } from './text.js';

/** How much of a file is in a checkpoint, and what the file can be known by. */
export interface Extent {
  readonly length: number;
  readonly fingerprint: string;
  readonly inode: string;
}

export interface AppendFile {
  length(): number;
  append(text: string): Promise<void>;
  /** Puts all that was appended on disk. If someone else has changed the file, an empty one takes its place. */
  sync(): Promise<Extent>;
  close(): Promise<void>;
}

/**
 * Opens a file for appending, cut back to `saved`. It destroys nothing that it cannot show to be its own.
 * @param bare what a file without rows was left holding
 */
export async function openAppendFile(
  path: string,
  saved: Extent | undefined,
  log: Logger,
  bare = '',
): Promise<AppendFile> {
  let synced: Extent | undefined;
  let length = 0;

  const startNew = async (problem?: string): Promise<FileHandle> => {
    await prepareTarget(path);
    const aside = (await statIfThere(path))?.size ? await moveAside(path) : undefined;
    const moved = aside ? `it is kept as ${aside}, and ` : '';
    if (problem)
      log.warn({ path, aside }, `${path} ${problem}; ${moved}a new file takes the rows from here on`);
    else if (aside)
      log.warn({ path, aside }, `${path} is not in this pipeline's state, so it is kept as ${aside}`);
    [length, synced] = [0, undefined];
    const created = await open(path, 'a+');
    await syncFolder(path);
    return created;
  };

  const resume = async (extent: Extent): Promise<FileHandle> => {
    await prepareTarget(path);
    const stats = await statIfThere(path);
    if (!stats) return startNew(extent.length > 0 ? 'is missing' : undefined);
    if (stats.size < extent.length) return startNew('is shorter than at the last checkpoint');
    const existing = await open(path, 'a+');
    try {
      const ours =
        extent.length === 0
          ? String(stats.ino) === extent.inode
          : (await fingerprint(existing, extent.length)) === extent.fingerprint;
      if (ours) {
        length = extent.length;
        if (stats.size > length) await cutBack(existing, path, length, bare, log);
        return existing;
      }
    } catch (error) {
      await existing.close();
      throw error;
    }
    await existing.close();
    return startNew(stats.size > 0 ? 'was changed by someone else' : undefined);
  };

  let handle = await (saved ? resume(saved) : startNew());
  let inode = await inodeOf(handle);
  return {
    length: () => length,
    async append(text) {
      const bytes = Buffer.from(text);
      await handle.appendFile(bytes);
      length += bytes.length;
    },
    async sync() {
      if (synced?.length !== length) await handle.sync();
      const stats = await statIfThere(path);
      if (String(stats?.ino) !== inode || Number(stats?.size) !== length) {
        await handle.close();
        handle = await startNew(`was ${stats ? 'changed' : 'moved or removed'} by someone else`);
        inode = await inodeOf(handle);
      }
      if (synced?.length !== length)
        synced = { length, fingerprint: await fingerprint(handle, length), inode };
      return synced;
    },
    close: () => handle.close(),
  };
}

/** What follows a checkpoint is ours after a crash, but looks the same if someone else added it, so it is kept. */
async function cutBack(
  handle: FileHandle,
  path: string,
  length: number,
  bare: string,
  log: Logger,
): Promise<void> {
  const isBare =
    length === 0 && (await readBytes(handle, 0, Buffer.byteLength(bare) + 1)).toString() === bare;
  if (!isBare) {
    const kept = join(dirname(path), `.${basename(path)}.cut`);
    const copy = await open(kept, 'w');
    try {
      for (
        let at = length, bytes;
        (bytes = await readBytes(handle, at, CHUNK_BYTES)).length > 0;
        at += bytes.length
      ) {
        await copy.writeFile(bytes);
      }
    } finally {
      await copy.close();
    }
    log.warn({ path, kept }, `${path} is cut back to the last checkpoint; what came after it is in ${kept}`);
  }
  await handle.truncate(length);
}

/** Through a symbolic link, it is the target that moves, so that the link goes on naming the output. */
async function moveAside(path: string): Promise<string> {
  const target = await realpath(path);
  for (let number = 1; ; number++) {
    const aside = `${target}.${number}`;
    if (await statIfThere(aside)) continue;
    await rename(target, aside);
    return aside;
  }
}

/** Makes a new file's name as durable as its content. Not every system can sync a folder. */
async function syncFolder(path: string): Promise<void> {
  const folder = await open(dirname(path)).catch(() => undefined);
  await folder?.sync().catch(() => undefined);
  await folder?.close();
}
