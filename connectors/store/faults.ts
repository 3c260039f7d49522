import { statSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../records/errors.js';

export const STORE_FILE = 'store.db';
export const BACKUP_FILE = 'backup.db';

/** Something in the store is not as it was written. */
export class Damage extends Error {}

const DAMAGED = /^SQLITE_(CORRUPT|NOTADB)|malformed|not a database|unsupported file format/;
const FULL = /^(SQLITE_FULL|ENOSPC|EDQUOT|EFBIG)|disk is full/;
const FAILING = /^(SQLITE_IOERR|EIO)|disk I\/O error/;
const FORBIDDEN = /^(SQLITE_(CANTOPEN|READONLY|PERM)|EACCES|EPERM|EROFS|EISDIR)|[Uu]nable to open/;

/** What to throw for a failure in the store: one line with the file, the cause and the remedy. */
export function storeError(error: unknown, folder: string | undefined): unknown {
  if (folder === undefined || !(error instanceof Error) || error instanceof InputError) return error;
  const file = join(folder, STORE_FILE);
  const cause = error.message.replace(/\s+/g, ' ').slice(0, 200);
  const signs = `${(error as NodeJS.ErrnoException).code ?? ''} ${cause}`;
  // The command line prints no stack for an error that has a syscall.
  const fault = (code: string, syscall: string, message: string): Error =>
    Object.assign(new Error(`${file}: ${message}`, { cause: error }), { code, syscall });
  const resume = 'and run again: the run goes on from its last checkpoint';

  if (error instanceof Damage || DAMAGED.test(signs)) {
    return fault('EDAMAGED', 'read', `the store is damaged (${cause}). ${recovery(folder)}`);
  }
  if (FULL.test(signs)) return fault('ENOSPC', 'write', `the disk is full. Free some space ${resume}`);
  if (FAILING.test(signs)) {
    const check = 'Check the disk, its free space and any quota or limit on file size,';
    return fault('EIO', 'write', `the disk refused a read or a write (${cause}). ${check} ${resume}`);
  }
  if (FORBIDDEN.test(signs)) {
    return new InputError(`cannot write the store (${cause}); make its folder and files writable`, {
      source: file,
    });
  }
  return error;
}

function recovery(folder: string): string {
  const backup = join(folder, BACKUP_FILE);
  const made = statSync(backup, { throwIfNoEntry: false })?.mtime.toISOString();
  if (!made) return `There is no backup. To start afresh, move ${folder} away`;
  return (
    `To go back to the backup of ${made}, move ${STORE_FILE}* out of ${folder} and copy ${backup} to ` +
    `${join(folder, STORE_FILE)}. To start afresh, move the whole folder away`
  );
}
