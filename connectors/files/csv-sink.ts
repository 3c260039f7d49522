import { randomBytes } from 'node:crypto';
import { mkdir, open, rename, rm, stat, type FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { InputError } from '../../records/errors.js';
import { formatDecimal } from './decimals.js';
import { fileError } from './file-errors.js';
import { escapeFormula } from './formulas.js';

type CsvRow = Readonly<Record<string, string | number | undefined>>;

/** A CSV file that appears whole or not at all. Once a write has failed, only `abort` succeeds. */
export interface CsvSink {
  write(rows: readonly CsvRow[]): Promise<void>;
  /** Puts every row on disk and closes the file. Finish all of a run's sinks before publishing any. */
  finish(): Promise<void>;
  /** Replaces whatever was at the path. */
  publish(): Promise<void>;
  /** Removes what has not been published. It is safe at any point. */
  abort(): Promise<void>;
}

/** How much text gathers before it is written. */
const BUFFER_CHARACTERS = 64 * 2 ** 10;

export async function openCsvSink(path: string, columns: readonly string[]): Promise<CsvSink> {
  const temporary = join(dirname(path), `.tallyflow-${randomBytes(6).toString('hex')}.tmp`);
  const file = await create(temporary, path);
  let buffer = `${columns.map(formatText).join(',')}\n`;
  let state: 'open' | 'finished' | 'aborted' = 'open';

  // Operations run one after another, and a failure fails all that follow it.
  let previous = Promise.resolve();
  const inTurn = (operation: () => Promise<void>): Promise<void> => (previous = previous.then(operation));
  const flush = async (): Promise<void> => {
    await file.writeFile(buffer);
    buffer = '';
  };
  const finish = async (): Promise<void> => {
    if (state === 'aborted') throw new Error(`Cannot finish ${path}: it was aborted`);
    if (state === 'finished') return;
    await flush();
    await file.sync();
    await file.close();
    state = 'finished';
  };

  return {
    write: (rows) =>
      inTurn(async () => {
        if (state !== 'open') throw new Error(`Cannot write to ${path}: it was ${state}`);
        for (const row of rows) {
          buffer += formatRow(row, columns, path);
          if (buffer.length >= BUFFER_CHARACTERS) await flush();
        }
      }),
    finish: () => inTurn(finish),
    publish: () =>
      inTurn(async () => {
        await finish();
        await rename(temporary, path).catch((error: unknown) => {
          throw fileError(error, 'write', path);
        });
      }),
    abort: async () => {
      // The caller of the operation that failed has its error already.
      await previous.catch(() => undefined);
      state = 'aborted';
      await file.close().catch(() => undefined);
      await rm(temporary, { force: true });
    },
  };
}

/** Opens the temporary file, and refuses now a target that the rename would fail on after the whole run. */
async function create(temporary: string, path: string): Promise<FileHandle> {
  try {
    await mkdir(dirname(path), { recursive: true });
    const existing = await stat(path).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') throw error;
    });
    if (existing && !existing.isFile()) {
      const kind = existing.isDirectory() ? 'a folder' : 'a pipe or a device';
      throw new InputError(`cannot write the file: it is ${kind}`, { source: path });
    }
    return await open(temporary, 'wx');
  } catch (error) {
    throw fileError(error, 'write', path);
  }
}

function formatRow(row: CsvRow, columns: readonly string[], path: string): string {
  let line = '';
  for (let i = 0; i < columns.length; i++) {
    const value = row[columns[i]];
    if (i > 0) line += ',';
    if (typeof value === 'string') line += formatText(value);
    else if (value === undefined) continue;
    else if (Number.isFinite(value)) line += formatDecimal(value);
    else throw new RangeError(`Cannot write ${value} in the column "${columns[i]}" of ${path}`);
  }
  return `${line}\n`;
}

function formatText(text: string): string {
  const safe = escapeFormula(text);
  return /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}
