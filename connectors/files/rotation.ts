import type { BigIntStats } from 'node:fs';
import { open, readdir, stat } from 'node:fs/promises';
import { basename, dirname, join, parse } from 'node:path';
import type { Handle } from './formats/bytes.js';
import { fingerprint, inodeOf } from './identity.js';
import { CHUNK_BYTES, readBytes } from './text.js';

/** How far a file was read, and what it can be known by. */
export interface Mark {
  readonly offset: number;
  readonly fingerprint: string;
  readonly inode: string;
  /** The fingerprint covers more than a header, which other files may share. */
  readonly distinct: boolean;
}

interface Neighbour {
  readonly path: string;
  readonly stats: BigIntStats;
  /** What rotation added to the name, with `#` for each number. Undefined if the name is unrelated. */
  readonly pattern?: string;
}

/** Whether the file at `path` begins with what was read. */
export async function continues(path: string, mark: Mark): Promise<boolean> {
  const handle = await open(path).catch(() => undefined);
  if (!handle) return false;
  try {
    return (await fingerprint(handle, mark.offset)) === mark.fingerprint;
  } finally {
    await handle.close();
  }
}

/** Where the file that was being read is now: renamed within its folder, or copied there under a related name. */
export async function findRotated(path: string, mark: Mark): Promise<string | undefined> {
  const all = await neighbours(path);
  const renamed = all.filter(({ stats }) => String(stats.ino) === mark.inode);
  const copies = mark.distinct ? all.filter(({ pattern }) => pattern !== undefined) : [];
  copies.sort((a, b) => Number(b.stats.size - a.stats.size));
  for (const candidate of [...renamed, ...copies]) {
    // A deleted file's inode may have gone to another, which nothing but its name and content can tell.
    if (mark.offset === 0 && candidate.pattern === undefined) continue;
    if (await continues(candidate.path, mark)) return candidate.path;
  }
  return undefined;
}

/** The file that was rotated next after an open one, if any: `counts.csv.1` for `counts.csv.2`. */
export async function rotatedAfter(path: string, handle: Handle): Promise<string | undefined> {
  const inode = await inodeOf(handle);
  const all = await neighbours(path);
  const old = all.find(({ stats }) => String(stats.ino) === inode);
  if (old?.pattern === undefined) return undefined;
  const later = all.filter(
    ({ pattern, stats }) => pattern === old.pattern && stats.mtimeNs > old.stats.mtimeNs,
  );
  return later.sort((a, b) => Number(a.stats.mtimeNs - b.stats.mtimeNs))[0]?.path;
}

/** A writer that keeps its offset through a truncation leaves zeros before its next line. This is where they end. */
export async function endOfHole(handle: Handle): Promise<number> {
  for (let offset = 0; ; offset += CHUNK_BYTES) {
    const bytes = await readBytes(handle, offset, CHUNK_BYTES);
    const first = bytes.findIndex((byte) => byte !== 0);
    if (first < 0 && bytes.length === CHUNK_BYTES) continue;
    const end = offset + (first < 0 ? bytes.length : first);
    // Fewer zeros are the start of UTF-16 or UTF-32.
    return end < 4 ? 0 : end;
  }
}

async function neighbours(path: string): Promise<Neighbour[]> {
  const stem = parse(path).name;
  const found: Neighbour[] = [];
  for (const name of await readdir(dirname(path)).catch(() => [])) {
    if (name === basename(path)) continue;
    const other = join(dirname(path), name);
    const stats = await stat(other, { bigint: true }).catch(() => undefined);
    const pattern = name.startsWith(stem) ? name.slice(stem.length).replace(/\d+/g, '#') : undefined;
    if (stats?.isFile()) found.push({ path: other, stats, pattern });
  }
  return found;
}
