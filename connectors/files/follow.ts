import type { BigIntStats } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Batch } from '../../records/ports.js';
import type { Row } from '../../records/streams.js';
import type { DecoderState } from './decoder.js';
import { statIfThere } from './identity.js';
import { openReader, warnOfRestart, type Position, type Reader, type ReaderSetup } from './reader.js';
import { continues, findRotated, rotatedAfter } from './rotation.js';

const stamp = (stats?: BigIntStats): string => (stats ? `${stats.ino} ${stats.size} ${stats.mtimeNs}` : '');

const carried = ({ decoder }: Position): DecoderState => ({ ...decoder, inherited: true });

/** Reads a file as it grows and is rotated. While nothing changes, a poll is two calls of `stat`. */
export async function* follow(
  setup: ReaderSetup,
  saved: Position | undefined,
  interval: number,
  stop?: AbortSignal,
): AsyncGenerator<Batch<Row>> {
  const { path, log } = setup;
  const pause = (): Promise<void> => sleep(interval, undefined, { signal: stop }).catch(() => undefined);

  /** The file that continues a position, or else the one at the path, once there is one. */
  const locate = async (from?: Position): Promise<Reader | undefined> => {
    for (let polls = 0; !stop?.aborted; polls++) {
      const stats = await statIfThere(path);
      if (from) {
        const same = stats?.isFile() && (await continues(path, from));
        if (same && (from.distinct || String(stats?.ino) === from.inode))
          return openReader(setup, path, from);
        const rotated = polls === 0 ? await findRotated(path, from) : undefined;
        if (rotated) {
          log.info({ path, rotated }, `${path} was rotated, so the rest of ${rotated} is read first`);
          return openReader(setup, rotated, from);
        }
        if (stats) warnOfRestart(setup, from);
      }
      if (stats)
        return openReader(setup, path, undefined, from && { table: from.decoder.table, inherited: true });
      if (polls === 0) log.info({ path }, `waiting for ${path} to appear`);
      await pause();
    }
    return undefined;
  };

  let reader = await locate(saved);
  /** The file that comes after the open one, once that has been read to its end. */
  let successor: string | undefined;
  let warnedAt = -1;
  try {
    while (reader && !stop?.aborted) {
      const { handle } = reader.file;
      const held = await handle.stat({ bigint: true });
      const batch = await reader.next(successor !== undefined);
      if (typeof batch === 'object') {
        yield batch;
        continue;
      }
      const position = reader.position();
      if (batch === 'changed' || successor !== undefined) {
        await handle.close();
        const next = batch === 'changed' ? undefined : successor;
        reader = await (next ? openReader(setup, next, undefined, carried(position)) : locate(position));
        successor = undefined;
        continue;
      }

      // The old file must be quiet for a whole poll, since its writer may not yet know of a rotation.
      await pause();
      const quiet = async (): Promise<boolean> => stamp(await handle.stat({ bigint: true })) === stamp(held);
      if (!(await quiet())) continue;
      const named = await statIfThere(path);
      if (named?.ino !== held.ino) {
        if (position.distinct && named?.isFile() && (await continues(path, position))) {
          // A longer copy was put in its place.
          await handle.close();
          reader = await openReader(setup, path, position);
          continue;
        }
        successor = (await rotatedAfter(path, handle)) ?? (named?.size ? path : undefined);
        if (successor !== undefined) continue;
      }
      if (warnedAt !== position.offset && (await waitsForQuote(reader, Number(held.size)))) {
        warnedAt = position.offset;
        log.warn(
          { path, line: position.line },
          `${path}, line ${position.line}: a quote is still open, and the lines after it wait for it to close`,
        );
      }
      while (!stop?.aborted && stamp(await statIfThere(path)) === stamp(named) && (await quiet()))
        await pause();
    }
  } finally {
    await reader?.file.handle.close();
  }
}

/** Nothing but an open quote leaves a whole line unread. */
async function waitsForQuote(reader: Reader, size: number): Promise<boolean> {
  if (size <= reader.position().offset) return false;
  const { buffer } = await reader.file.handle.read(Buffer.alloc(1), 0, 1, size - 1);
  return buffer.toString() === '\n';
}
