import {
  closeSync,
  constants,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import Database from 'libsql';
import { InputError } from '../../records/errors.js';
import { fileError } from '../files/file-errors.js';
import { BACKUP_FILE, Damage, STORE_FILE } from './faults.js';
import { checkTables, createTables } from './schema.js';
import type { Sql } from './sql.js';

const PAGE_BYTES = 4096;
/** The write-ahead log is cut back to this after a large checkpoint. */
const LOG_BYTES = 8 * 2 ** 20;
/** Results are left out: they are most of the file, and a run does not need them to go on. */
const BACKED_UP = ['counters', 'states', 'outbox', 'deadLetters'];

export class StateInUse extends InputError {}

/** The files of a store whose database is attached as `store`. */
export interface Folder {
  /** Notes, outside the database, how many checkpoints it holds. */
  committed(checkpoints: number): void;
  backUp(): void;
  /** Milliseconds since the last backup, or since the store was made. */
  backupAge(): number;
  close(): void;
}

/** Locks the folder, makes the store if there has never been one, and checks it. */
export function openFolder(sql: Sql, folder: string): Folder {
  const file = resolve(folder, STORE_FILE);
  const backup = resolve(folder, BACKUP_FILE);
  const countFile = `${file}-count`;
  const lock = takeLock(folder);
  let count: number | undefined;
  let attached = false;
  const close = (): void => {
    try {
      if (count !== undefined) closeSync(count);
      if (attached) sql.exec('DETACH store');
    } finally {
      lock.close();
    }
  };

  try {
    let backedUpAt = statSync(backup, { throwIfNoEntry: false })?.mtimeMs ?? 0;
    if (!existsSync(file)) {
      if ([countFile, `${file}-wal`, backup].some(existsSync)) throw new Damage('the file is missing');
      writeStore(sql, file, []);
      backedUpAt = Date.now();
    }
    // SQLite would take an empty file for a new database, and fill out a torn last page with zeros.
    const { size } = statSync(file);
    if (size < PAGE_BYTES || (size % PAGE_BYTES !== 0 && !existsSync(`${file}-wal`))) {
      throw new Damage(size === 0 ? 'the file is empty' : 'the file is cut short');
    }

    // Exclusive locking needs no shared-memory file, which could not be made on a full disk.
    sql.exec('PRAGMA locking_mode = EXCLUSIVE');
    sql.run('ATTACH ? AS store', file);
    attached = true;
    checkTables(sql, join(folder, STORE_FILE));
    sql.exec(`PRAGMA store.journal_mode = WAL; PRAGMA store.synchronous = FULL;
      PRAGMA store.journal_size_limit = ${LOG_BYTES}`);

    // SQLite passes over a lost or damaged log in silence, and with it checkpoints that were acknowledged.
    const noted = existsSync(countFile) ? Number(readFileSync(countFile, 'latin1')) : 0;
    const [held] = sql.get<[number]>('SELECT checkpoints FROM counters') ?? [-1];
    if (held < noted) {
      throw new Damage(
        `it holds ${held} of ${noted} checkpoints, as ${STORE_FILE}-wal is lost or damaged; ` +
          `delete ${STORE_FILE}-count to go on from those`,
      );
    }
    const descriptor = (count = openSync(countFile, constants.O_WRONLY | constants.O_CREAT));
    const committed = (checkpoints: number): void => {
      try {
        writeSync(descriptor, String(checkpoints).padStart(16, '0'), 0);
      } catch {
        // The checkpoint stands, and a count that lags behind it does no harm.
      }
    };
    committed(held);

    return {
      committed,
      backUp() {
        writeStore(sql, backup, BACKED_UP);
        backedUpAt = Date.now();
      },
      backupAge: () => Date.now() - backedUpAt,
      close,
    };
  } catch (error) {
    close();
    throw error;
  }
}

/** An open transaction on an empty database holds a lock of the operating system, which ends with the process. */
function takeLock(folder: string): { close(): void } {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw fileError(error, 'write', folder);
  }
  const lock = new Database(resolve(folder, 'lock'));
  try {
    lock.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    return lock;
  } catch (error) {
    lock.close();
    const { code } = error as { code?: string };
    if (code !== 'SQLITE_BUSY' && code !== 'SQLITE_NOTADB') throw error;
    throw new (code === 'SQLITE_BUSY' ? StateInUse : InputError)(
      code === 'SQLITE_BUSY'
        ? 'another run is using this state; stop it first, or give this pipeline another state folder'
        : 'the file "lock" in this folder should be empty; move it away',
      { source: folder },
    );
  }
}

/** Writes a store with a copy of some tables. It appears whole or not at all. */
function writeStore(sql: Sql, file: string, tables: readonly string[]): void {
  const draft = join(dirname(file), 'draft.db');
  rmSync(draft, { force: true });
  try {
    sql.run('ATTACH ? AS draft', draft);
    try {
      sql.exec(`PRAGMA draft.page_size = ${PAGE_BYTES}; PRAGMA draft.journal_mode = MEMORY;
        PRAGMA draft.synchronous = OFF`);
      createTables(sql, 'draft');
      for (const table of tables) {
        sql.exec(`DELETE FROM draft.${table}; INSERT INTO draft.${table} SELECT * FROM store.${table}`);
      }
      // Set here, so that opening the file later has nothing to write.
      sql.exec('PRAGMA draft.journal_mode = WAL');
    } finally {
      sql.exec('DETACH draft');
    }
    sync(draft, 'r+');
    renameSync(draft, file);
    if (process.platform !== 'win32') sync(dirname(file), 'r');
  } finally {
    rmSync(draft, { force: true });
  }
}

function sync(path: string, flags: string): void {
  const descriptor = openSync(path, flags);
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
