import { deflateSync, inflateSync } from 'node:zlib';
import { DEFAULT_SITE } from '../../records/counts.js';
import { InputError, quote } from '../../records/errors.js';
import type { ResultQuery, Results } from '../../records/view.js';
import { DEAD_LETTERS, type DeadLetter, type Row } from '../../records/streams.js';
import { Damage } from './faults.js';
import { pack, type Sql } from './sql.js';
import type { Checkpoint } from './types.js';

export const MAX_DEAD_LETTERS = 100_000;
/** Rows of one stream, site and time are compressed together, this many at most. */
const BLOCK_ROWS = 1000;
const BLOCKS_A_READ = 32;
/** Beyond any Date. */
const FOREVER = 1e16;

/** The kept rows of every stream. `write` works inside a transaction; call its result once that is committed. */
export function openResults(
  sql: Sql,
  retention: number,
): Results & { write(results: Checkpoint['results']): () => void } {
  let [deadLetters] = sql.get<[number]>('SELECT total(size) FROM deadLetters') ?? [0];

  return {
    query: (query) => readPage(sql, query),
    newestDeadLetters: (limit) => readNewestLetters(sql, limit),
    write(results) {
      let letters = deadLetters;
      const sites = new Set<string>();
      // In a replay, most rows are past the retention before they are committed. Writing them would slow each
      // checkpoint, and so make the next one later and larger still.
      const newest = new Map<string | undefined, number>();
      for (const { stream, rows } of results) {
        if (stream !== DEAD_LETTERS)
          for (const { site, time } of rows)
            if (time > (newest.get(site) ?? -Infinity)) newest.set(site, time);
      }
      const isKept = ({ site, time }: Row): boolean => !(time < (newest.get(site) ?? time) - retention);
      for (const { stream, rows } of results) {
        const dead = stream === DEAD_LETTERS;
        for (const block of blocksOf(dead ? rows.slice(-MAX_DEAD_LETTERS) : rows.filter(isKept))) {
          const { site = DEFAULT_SITE, time } = block[0];
          sql.run(
            `INSERT INTO ${tableOf(stream)} VALUES (NULL, ?, ?, ?, ?, ?)`,
            pack(stream),
            pack(site),
            Number.isFinite(time) ? time : 0,
            block.length,
            deflateSync(JSON.stringify(block), { level: 1, chunkSize: 2048 }),
          );
          if (dead) letters += block.length;
          else sites.add(site);
        }
      }
      for (const site of sites) {
        sql.run(
          'DELETE FROM results WHERE site = ?1 AND time < (SELECT max(time) FROM results WHERE site = ?1) - ?2',
          pack(site),
          Math.min(retention, FOREVER),
        );
      }
      while (letters > MAX_DEAD_LETTERS) {
        const oldest = sql.get<[number, number]>('SELECT id, size FROM deadLetters ORDER BY id LIMIT 1');
        if (!oldest) break;
        sql.run('DELETE FROM deadLetters WHERE id = ?', oldest[0]);
        letters -= oldest[1];
      }
      return () => void (deadLetters = letters);
    },
  };
}

const tableOf = (stream: string): string => (stream === DEAD_LETTERS ? 'deadLetters' : 'results');

function blocksOf(rows: readonly Row[]): Row[][] {
  const blocks: Row[][] = [];
  const open = new Map<string, Row[]>();
  let block: Row[] | undefined;
  for (const row of rows) {
    if (!block || row.time !== block[0].time || row.site !== block[0].site || block.length === BLOCK_ROWS) {
      const key = `${row.time} ${row.site ?? DEFAULT_SITE}`;
      block = open.get(key);
      if (!block || block.length === BLOCK_ROWS) {
        open.set(key, (block = []));
        blocks.push(block);
      }
    }
    block.push(row);
  }
  return blocks;
}

/** In order of time, then of arrival. A cursor is the time and id of a block, and a row in it. */
function readPage(sql: Sql, query: ResultQuery): ReturnType<Results['query']> {
  const { stream, site, since = -FOREVER, until = FOREVER, limit, after } = query;
  const start = after === undefined ? [since, 0, 0] : after.split('_').map(Number);
  if (after !== undefined && (start.length !== 3 || !start.every(Number.isFinite) || start[2] < 0)) {
    throw new InputError(`${quote(after)} is not the "next" of an earlier page`);
  }
  let [fromTime, fromId] = start;
  const rows: Row[] = [];
  for (;;) {
    const blocks = sql.all<[number, number, Buffer]>(
      `SELECT time, id, CAST(block AS BLOB) FROM ${tableOf(stream)}
       WHERE time >= ?1 AND time < ?2 AND (time > ?3 OR id >= ?4)
       AND ${site === undefined ? 'stream = ?5' : '+stream = ?5 AND site = ?6'}
       ORDER BY time, id LIMIT ${BLOCKS_A_READ}`,
      Math.max(since, fromTime),
      until,
      fromTime,
      fromId,
      pack(stream),
      ...(site === undefined ? [] : [pack(site)]),
    );
    for (const [time, id, bytes] of blocks) {
      const block = readBlock(bytes);
      for (let row = id === start[1] ? Math.floor(start[2]) : 0; row < block.length; row++) {
        if (rows.length >= limit) return { rows, next: `${time}_${id}_${row}` };
        rows.push(block[row]);
      }
      [fromTime, fromId] = [time, id + 1];
    }
    if (blocks.length < BLOCKS_A_READ) return { rows };
  }
}

function readNewestLetters(sql: Sql, limit: number): DeadLetter[] {
  const letters: Row[] = [];
  for (let before = FOREVER; letters.length < limit;) {
    const found = sql.get<[number, Buffer]>(
      'SELECT id, CAST(block AS BLOB) FROM deadLetters WHERE id < ? ORDER BY id DESC LIMIT 1',
      before,
    );
    if (!found) break;
    before = found[0];
    letters.push(...readBlock(found[1]).reverse());
  }
  return letters.slice(0, limit) as DeadLetter[];
}

function readBlock(bytes: Buffer): Row[] {
  try {
    return JSON.parse(inflateSync(bytes).toString()) as Row[];
  } catch {
    throw new Damage('a block of results fails its checksum');
  }
}
