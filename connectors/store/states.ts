import { quote } from '../../records/errors.js';
import { Damage } from './faults.js';
import { checksum, pack, type Sql, unpack } from './sql.js';
import type { Checkpoint, SavedState } from './types.js';

export function writeStates(
  sql: Sql,
  { dropped = [], states }: Pick<Checkpoint, 'dropped' | 'states'>,
): void {
  for (const component of dropped) sql.run('DELETE FROM states WHERE component = ?', pack(component));
  for (const { site, component, bytes } of states) {
    const key = [pack(site), pack(component)];
    if (bytes) sql.run('REPLACE INTO states VALUES (?, ?, ?, ?)', ...key, checksum(...key, bytes), bytes);
    else sql.run('DELETE FROM states WHERE site = ? AND component = ?', ...key);
  }
}

/** One site's states, or `only` one of them, each checked against its checksum and owning its buffer. */
export function readStates(sql: Sql, site: string, only?: string): SavedState[] {
  return sql
    .all<[Buffer, Buffer, Buffer]>(
      `SELECT CAST(component AS BLOB), CAST(checksum AS BLOB), CAST(bytes AS BLOB) FROM states
       WHERE site = ? ${only === undefined ? '' : 'AND component = ?'} ORDER BY component`,
      pack(site),
      ...(only === undefined ? [] : [pack(only)]),
    )
    .map(([name, sum, bytes]) => {
      const component = unpack(name);
      if (!checksum(pack(site), name, bytes).equals(sum)) {
        throw new Damage(
          `the state of ${quote(component)}${site && ` at ${quote(site)}`} fails its checksum`,
        );
      }
      return { component, site, bytes: new Uint8Array(bytes) };
    });
}

export function readSites(sql: Sql): string[] {
  return sql.all<[Buffer]>('SELECT DISTINCT site FROM states ORDER BY site').map(([site]) => unpack(site));
}
