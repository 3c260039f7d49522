import type { Outbox, OutboxItem } from '../../records/ports.js';
import { Damage } from './faults.js';
import { checksum, pack, type Sql, unpack } from './sql.js';

/** For each sink. */
export const MAX_OUTBOX_ITEMS = 100_000;
export const MAX_OUTBOX_BYTES = 64 * 2 ** 20;

interface Box {
  /** Added since the last checkpoint. */
  staged: { key: Buffer; body: Buffer; size: number }[];
  /** Staged and committed together. */
  items: number;
  bytes: number;
}

export interface Outboxes {
  of(sink: string): Outbox;
  /** Writes what is staged, inside a transaction. Call the result once that is committed. */
  write(dropped: readonly string[]): () => void;
  /** Reads every item, to check it against its checksum. */
  verify(): void;
}

export function openOutboxes(sql: Sql): Outboxes {
  const boxes = new Map<string, Box>();
  /** Removals that the disk refused. The next checkpoint makes them, or stops the run with the cause. */
  const removed = new Set<number>();

  const boxOf = (sink: string): Box => {
    let box = boxes.get(sink);
    if (!box) {
      const [items, bytes] = sql.get<[number, number]>(
        'SELECT count(*), total(size) FROM outbox WHERE sink = ?',
        pack(sink),
      ) ?? [0, 0];
      boxes.set(sink, (box = { staged: [], items, bytes }));
    }
    return box;
  };

  const read = (sink: Buffer, limit: number, after: number): OutboxItem[] =>
    sql
      .all<[number, Buffer, Buffer, Buffer]>(
        `SELECT id, CAST(checksum AS BLOB), CAST(key AS BLOB), CAST(body AS BLOB) FROM outbox
         WHERE sink = ? AND id > ? ORDER BY id LIMIT ?`,
        sink,
        after,
        Math.min(limit, MAX_OUTBOX_ITEMS),
      )
      .map(([id, sum, key, body]) => {
        if (!checksum(sink, key, body).equals(sum)) throw new Damage('undelivered output fails its checksum');
        return { id, key: unpack(key), body: unpack(body) };
      });

  /** It outlasts the process but not a power cut, after which the item is only sent again. */
  const removeLazily = (id: number): void => {
    sql.exec('PRAGMA store.synchronous = NORMAL');
    try {
      sql.run('DELETE FROM outbox WHERE id = ?', id);
    } catch {
      removed.add(id);
    } finally {
      sql.exec('PRAGMA store.synchronous = FULL');
    }
  };

  return {
    of(sink) {
      const box = boxOf(sink);
      const name = pack(sink);
      return {
        add(keyText, bodyText) {
          const [key, body] = [pack(keyText), pack(bodyText)];
          const size = key.length + body.length;
          if (box.items >= MAX_OUTBOX_ITEMS || box.bytes + size > MAX_OUTBOX_BYTES) return false;
          box.staged.push({ key, body, size });
          box.items++;
          box.bytes += size;
          return true;
        },
        pending: (limit, after = 0) =>
          read(name, limit + removed.size, after)
            .filter(({ id }) => !removed.has(id))
            .slice(0, limit),
        remove(id) {
          const found = sql.get<[number]>('SELECT size FROM outbox WHERE id = ? AND sink = ?', id, name);
          if (!found || removed.has(id)) return;
          removeLazily(id);
          box.items--;
          box.bytes -= found[0];
        },
        size: () => box.items,
      };
    },

    write(dropped) {
      for (const sink of dropped) sql.run('DELETE FROM outbox WHERE sink = ?', pack(sink));
      for (const id of removed) sql.run('DELETE FROM outbox WHERE id = ?', id);
      let [id] = sql.get<[number]>('SELECT lastItem FROM counters') ?? [0];
      for (const [sink, { staged }] of boxes) {
        const name = pack(sink);
        for (const { key, body, size } of staged) {
          const sum = checksum(name, key, body);
          sql.run('INSERT INTO outbox VALUES (?, ?, ?, ?, ?, ?)', ++id, name, size, sum, key, body);
        }
      }
      sql.run('UPDATE counters SET lastItem = ?', id);
      return () => {
        removed.clear();
        for (const [sink, box] of boxes) {
          if (dropped.includes(sink)) {
            box.items = box.staged.length;
            box.bytes = box.staged.reduce((sum, { size }) => sum + size, 0);
          }
          box.staged = [];
        }
      };
    },

    verify() {
      for (const [sink] of sql.all<[Buffer]>('SELECT DISTINCT sink FROM outbox')) {
        let page = read(sink, 1000, 0);
        while (page.length > 0) page = read(sink, 1000, page[page.length - 1].id);
      }
    },
  };
}
