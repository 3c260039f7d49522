import { createHash } from 'node:crypto';
import Database from 'libsql';
import { Damage } from './faults.js';

type Value = string | number | Uint8Array;

/** A connection that prepares each statement once, and gives rows as arrays. */
export interface Sql {
  exec(text: string): void;
  run(text: string, ...values: Value[]): void;
  get<Columns extends unknown[]>(text: string, ...values: Value[]): Columns | undefined;
  all<Columns extends unknown[]>(text: string, ...values: Value[]): Columns[];
  transaction(work: () => void): void;
  close(): void;
}

/**
 * The connection's own database is empty, and files are attached to it. libsql keeps a closed connection's files
 * open until its statements are garbage-collected, whereas DETACH closes a file at once.
 */
export function connect(): Sql {
  const database = new Database(':memory:');
  const statements = new Map<string, Database.Statement<unknown[]>>();
  const prepared = (text: string, reads: boolean): Database.Statement<unknown[]> => {
    let statement = statements.get(text);
    if (!statement) {
      statement = database.prepare<unknown[]>(text);
      statements.set(text, reads ? statement.raw() : statement);
    }
    return statement;
  };
  return {
    exec: (text) => void database.exec(text),
    run: (text, ...values) => void prepared(text, false).run(values),
    get: (text, ...values) => prepared(text, true).get(values) as never,
    all: (text, ...values) => prepared(text, true).all(values) as never,
    transaction(work) {
      database.exec('BEGIN IMMEDIATE');
      try {
        work();
        database.exec('COMMIT');
      } catch (error) {
        // After a full disk SQLite has rolled back by itself, and a second rollback would hide the cause.
        if (database.inTransaction) database.exec('ROLLBACK');
        throw error;
      }
    },
    close: () => void database.close(),
  };
}

/** Users' text is stored as the bytes of its JSON, since libsql cuts text at a NUL and alters lone surrogates. */
export const pack = (text: string): Buffer => Buffer.from(JSON.stringify(text));

export function unpack(bytes: Buffer): string {
  try {
    return JSON.parse(bytes.toString()) as string;
  } catch {
    throw new Damage('a name in it is unreadable');
  }
}

/** SQLite checks the structure of its file, but not the values in it. */
export function checksum(...parts: Uint8Array[]): Buffer {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part);
  return hash.digest().subarray(0, 8);
}
