import { deflateSync, inflateSync } from 'node:zlib';
import { type AlertEvent, isAlertStream } from '../../records/streams.js';
import { Damage } from './faults.js';
import { pack, type Sql, unpack } from './sql.js';
import type { Checkpoint } from './types.js';

/** Keeps the event with which each alert fired until it resolves, which may be long after the retention. */
export function writeFiring(sql: Sql, { results, dropped = [] }: Checkpoint): void {
  for (const stream of dropped) sql.run('DELETE FROM firing WHERE stream = ?', pack(stream));
  for (const { stream, rows } of results) {
    for (const event of isAlertStream(stream) ? (rows as AlertEvent[]) : []) {
      const key = [pack(stream), pack(String(event.id))];
      if (event.status === 'firing')
        sql.run('REPLACE INTO firing VALUES (?, ?, ?)', ...key, deflateSync(JSON.stringify(event)));
      else sql.run('DELETE FROM firing WHERE stream = ? AND id = ?', ...key);
    }
  }
}

export function readFiring(sql: Sql, stream: string): AlertEvent[] {
  return sql
    .all<[Buffer, Buffer]>(
      'SELECT CAST(id AS BLOB), CAST(event AS BLOB) FROM firing WHERE stream = ?',
      pack(stream),
    )
    .map(([id, bytes]) => {
      try {
        return JSON.parse(inflateSync(bytes).toString()) as AlertEvent;
      } catch {
        throw new Damage(`the alert ${unpack(id)} fails its checksum`);
      }
    });
}
