import { accessSync, constants, realpathSync, type Stats, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileError } from '../../connectors/files/file-errors.js';
import { InputError } from '../../records/errors.js';
import type { FileUse } from './options.js';
import { type Checking, showPath } from './problems.js';

/** Finds inputs that are missing, and outputs that would destroy an input or each other. It changes nothing. */
export function checkFiles(uses: readonly FileUse[], { file: own, report }: Checking): void {
  const readers = new Map<string, string>(own ? [[identity(own), 'the pipeline file itself']] : []);
  const writers = new Map<string, string>();
  for (const { use, file, at } of uses) {
    if (use === 'reads') readers.set(identity(file), `the input of ${showPath(at)}`);
  }
  const state = uses.find(({ at }) => at[0] === 'state');
  const stateId = state && identity(state.file);
  // To start afresh, people are told to remove that folder.
  const lodger = [...(own ? [{ file: own, shown: 'this file' }] : []), ...uses].find(
    ({ file }) => stateId !== undefined && foldersOf(file).some((folder) => identity(folder) === stateId),
  );
  if (state && lodger && !pathFault(state))
    report(state.at, `${state.shown} also holds ${lodger.shown}; give the state a folder of its own`);
  for (const use of uses) {
    const { at, shown } = use;
    const fault = pathFault(use);
    if (fault) report(at, `${shown}: ${fault}`);
    if (fault || use.use === 'reads') continue;
    const id = identity(use.file);
    if (readers.has(id)) report(at, `${shown} is ${readers.get(id)}, and would be overwritten`);
    else if (writers.has(id)) report(at, `${shown} is also written by ${writers.get(id)}`);
    else writers.set(id, showPath(at));
  }
}

function pathFault({ at, use, file, awaited }: FileUse): string | undefined {
  let stats: Stats;
  try {
    stats = statSync(file);
    accessSync(file, use === 'reads' ? constants.R_OK : constants.W_OK);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' && (use === 'writes' || awaited)) return undefined;
    const known = fileError(error, use === 'reads' ? 'read' : 'write', file);
    return known instanceof InputError ? known.reason : `cannot use this path (${code})`;
  }
  if (at[0] === 'state') return stats.isDirectory() ? undefined : 'it is a file, not a folder';
  return stats.isDirectory() ? 'it is a folder, not a file' : undefined;
}

const foldersOf = (file: string): string[] =>
  dirname(file) === file ? [] : [dirname(file), ...foldersOf(dirname(file))];

/** The same for two paths to one file, through links too, whether or not the file exists yet. */
function identity(file: string): string {
  try {
    const { dev, ino } = statSync(file, { bigint: true });
    return ino === 0n ? realpathSync(file) : `${dev}:${ino}`;
  } catch {
    return dirname(file) === file ? file : join(identity(dirname(file)), basename(file));
  }
}
