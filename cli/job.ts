import type { Command } from 'commander';
import type { z } from 'zod';
import { INPUT_FILES, type Job } from '../pipelines/settings.js';
import { addSettingFlags, readSettings } from './flags.js';

/** Gives a command a file of counts, the other input files and a schema's settings. It must have `--out`. */
export function onCounts<Schema extends z.ZodObject>(
  command: Command,
  schema: Schema,
  run: (job: Job<z.output<Schema>>) => Promise<void>,
): void {
  command.argument(
    '<counts>',
    'CSV in time order: time,zone,count with optional site, or time and a column a zone',
  );
  for (const [name, help] of Object.entries(INPUT_FILES)) command.option(`--${name} <file>`, help);
  addSettingFlags(command, schema);
  command.action((counts: string, flags: { out: string }) => {
    const files = Object.fromEntries(Object.entries(flags).filter(([name]) => name in INPUT_FILES));
    return run({ counts, out: flags.out, files, settings: readSettings(schema, flags) });
  });
}
