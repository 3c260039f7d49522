import type { Command } from 'commander';
import type { z } from 'zod';
import { INPUT_FILES, type Job } from '../pipelines/settings.js';
import { countColumns } from '../records/count-columns.js';
import { readOptions } from '../records/read-options.js';
import { addReadFlags, addSettingFlags, readSettings } from './flags.js';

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
  addSettingFlags(command, schema);
  addSettingFlags(
    command,
    countColumns,
    'Columns of the counts, by name or number, where they are not found:',
  );
  addReadFlags(command, 'the counts');
  command.action((counts: string, flags: { out: string }) => {
    const files = Object.fromEntries(Object.entries(flags).filter(([name]) => name in INPUT_FILES));
    return run({
      counts,
      out: flags.out,
      files,
      read: readSettings(readOptions, flags),
      columns: readSettings(countColumns, flags),
      settings: readSettings(schema, flags),
    });
  });
}
