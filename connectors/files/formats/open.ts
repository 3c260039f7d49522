import { open, stat } from 'node:fs/promises';
import { InputError } from '../../../records/errors.js';
import type { ReadOptions } from '../../../records/read-options.js';
import { fileError } from '../file-errors.js';
import { privateCopy, type Bytes, type Conversion, type Handle } from './bytes.js';
import { convert, type Text, type Wanted } from './convert.js';
import { FREE_UNPACKED_BYTES, MAX_COPY_BYTES, MAX_PACKING_RATIO, showBytes } from './limits.js';
import { drain, isStandardInput } from './pipes.js';

export interface TextFile extends Text {
  /** As the user gave it. The handle may be that of a converted copy. */
  readonly path: string;
  /** It is read as it grows, and so as it is. */
  readonly live?: boolean;
}

export interface OpenOptions extends ReadOptions {
  readonly wanted?: Wanted;
  /** The most bytes that the file may have, or unpack to. */
  readonly most?: number;
}

interface Converted {
  /** Undefined if the input is read as it is. */
  readonly copy?: Text;
  readonly notes: readonly string[];
}

/** The copy is closed when the last of its users, of which the cache is one, has let go. */
interface Entry {
  readonly result: Promise<Converted>;
  users: number;
}

const MAX_CACHED = 16;
const cache = new Map<string, Entry>();

async function release(entry: Entry): Promise<void> {
  if (--entry.users === 0) await (await entry.result.catch(() => undefined))?.copy?.handle.close();
}

/** A handle that others use too. */
function lend(handle: Handle, giveBack: () => Promise<void> = async () => {}): Handle {
  let closed: Promise<void> | undefined;
  return {
    fd: handle.fd,
    read: handle.read.bind(handle),
    stat: handle.stat.bind(handle),
    close: () => (closed ??= giveBack()),
  };
}

/** Opens any table as UTF-8 delimited text, as often as need be: it is converted once. The caller closes the handle. */
export async function openText(path: string, options: OpenOptions = {}): Promise<TextFile> {
  try {
    const { input, version } = await openInput(path);
    const { encoding, sheet, usualSheet, wanted = 'table', most } = options;
    const key = JSON.stringify([path, version, encoding, sheet, usualSheet?.source, wanted, most]);
    const entry = cache.get(key) ?? { result: converted(input, path, options), users: 1 };
    entry.users++;
    cache.delete(key);
    cache.set(key, entry);
    const forget = async (old: string, which: Entry): Promise<void> => {
      if (cache.get(old) === which && cache.delete(old)) await release(which);
    };
    try {
      const { copy, notes } = await entry.result;
      for (const [old, which] of cache) if (cache.size > MAX_CACHED) await forget(old, which);
      for (const text of notes) options.note?.(text);
      if (!copy) return { ...input, path, typed: false, firstLine: 1 };
      await input.handle.close();
      return { ...copy, path, handle: lend(copy.handle, () => release(entry)) };
    } catch (error) {
      await Promise.all([input.handle.close(), forget(key, entry), release(entry)]);
      throw error;
    }
  } catch (error) {
    if (error instanceof InputError && !error.place) throw new InputError(error.reason, { source: path });
    throw fileError(error, 'read', path);
  }
}

/** Opens a file that is still being written, and so cannot be converted. */
export async function openLive(path: string): Promise<TextFile> {
  const stats = await stat(path).catch(() => undefined);
  if (isStandardInput(path) || stats?.isFIFO())
    throw new InputError('a pipe cannot be followed; without follow, it is read to its end', {
      source: path,
    });
  try {
    return { ...(await openInput(path)).input, path, typed: false, firstLine: 1, live: true };
  } catch (error) {
    throw fileError(error, 'read', path);
  }
}

/** `version` changes when the content does. */
async function openInput(path: string): Promise<{ input: Bytes; version: string }> {
  const stats = isStandardInput(path) ? undefined : await stat(path, { bigint: true });
  if (!stats || stats.isFIFO()) {
    const version = stats ? `pipe ${stats.dev} ${stats.ino}` : 'standard input';
    const { handle, size } = await drain(path, version);
    return { input: { handle: lend(handle), size }, version };
  }
  if (!stats.isFile())
    throw new InputError(`cannot read the file: it is a ${stats.isDirectory() ? 'folder' : 'device'}`, {
      source: path,
    });
  const version = `${stats.dev} ${stats.ino} ${stats.size} ${stats.mtimeNs} ${stats.ctimeNs}`;
  return { input: { handle: await open(path), size: Number(stats.size) }, version };
}

async function converted(input: Bytes, path: string, options: OpenOptions): Promise<Converted> {
  const { encoding, sheet, usualSheet, wanted = 'table', most: asked = Infinity } = options;
  if (input.size > asked) throw new InputError(`the file is larger than the limit of ${showBytes(asked)}`);
  // Measured against the outermost size, so that layers of packing cannot multiply their ratios.
  const most = Math.min(
    asked,
    MAX_COPY_BYTES,
    Math.max(2 * FREE_UNPACKED_BYTES, MAX_PACKING_RATIO * input.size),
  );
  const notes = new Set<string>();
  const copies: Handle[] = [];
  const job: Conversion = {
    ...{ path, encoding, sheet, usualSheet, most },
    note: (text) => void notes.add(text),
    async copy(parts, limit = most) {
      const copy = await privateCopy(parts, Math.min(asked, limit));
      copies.push(copy.handle);
      return copy;
    },
  };
  let text: Text | undefined;
  try {
    text = await convert(input, job, wanted);
    return { copy: text.handle === input.handle ? undefined : text, notes: [...notes] };
  } finally {
    await Promise.all(copies.filter((handle) => handle !== text?.handle).map((handle) => handle.close()));
  }
}
