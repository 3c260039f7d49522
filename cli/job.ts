import type { Command } from 'commander';
import type { z } from 'zod';
import { INPUT_FILES, type Job } from '../pipelines/settings.js';
import { countColumns } from '../records/count-columns.js';
import { readOptions } from '../records/read-options.js';
import { addSettingFlags, groupFlags, isTyped, namesOf, readSettings, refuseTyped } from './flags.js';

const GROUPS = {
  'Other files:': Object.keys(INPUT_FILES),
  'Steps:': ['step', 'aggregate', 'timezone', 'lag', 'warmUp', 'horizon'],
  'Noise:': ['noise', 'noiseScale', 'detectionRate', 'movesScale', 'faults'],
  'Movement:': ['population', 'movement', 'moveShare', 'groupSize', 'distanceScale', 'learn'],
  'Solver:': ['method', 'schedule', 'device'],
  'Columns of the counts (by name or number), and missing values:': namesOf(countColumns),
  'How to read the counts, and any other table that cannot be read without:': namesOf(readOptions),
};

function refuseIdleFlags(command: Command): void {
  const { moves, method, model, matrix } = command.opts<Record<string, string | undefined>>();
  if (!moves) refuseTyped(command, ['movesScale'], 'needs --moves');
  if (!moves && method !== 'nlbp') refuseTyped(command, ['schedule'], 'needs --method nlbp');
  if (model) refuseTyped(command, ['warmUp'], 'cannot go with --model, which needs no warm-up');
  if (matrix)
    refuseTyped(command, ['distanceScale'], 'cannot go with --matrix, which gives the chance of each move');
}

/** Gives a command a file of counts, the other input files and a schema's settings. It must have `--out`. */
export function onCounts<Schema extends z.ZodObject>(
  command: Command,
  schema: Schema,
  run: (job: Job<z.output<Schema>>) => Promise<void>,
): void {
  command.argument(
    '<counts>',
    'a table of time,zone,count with optional site, or of time and a column a zone; - is standard input',
  );
  for (const [name, help] of Object.entries(INPUT_FILES)) command.option(`--${name} <file>`, help);
  for (const part of [schema, countColumns, readOptions]) addSettingFlags(command, part);
  groupFlags(command, GROUPS);
  command.action((counts: string, flags: { out: string }) => {
    refuseIdleFlags(command);
    const files = Object.fromEntries(Object.entries(flags).filter(([name]) => name in INPUT_FILES));
    return run({
      counts,
      out: flags.out,
      files,
      read: readSettings(readOptions, flags),
      columns: readSettings(countColumns, flags),
      settings: readSettings(schema, flags),
      typed: namesOf(schema).filter((name) => isTyped(command, name)),
    });
  });
}
