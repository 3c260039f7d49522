import { join } from 'node:path';
import type { Command } from 'commander';
import { printSections, type Terminal } from './terminal.js';

/** A path as one word of a POSIX shell, which a command cannot take for an option. */
function shellWord(path: string): string {
  const word = path.startsWith('-') ? `./${path}` : path;
  return /^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

export function addInitCommand(program: Command, { stdout }: Terminal): void {
  program
    .command('init')
    .description('write a working pipeline with simulated counts; nothing is overwritten')
    .argument('[dir]', 'where to write it', '.')
    .action(async (folder: string) => {
      const { writeStarter } = await import('../pipelines/file/starter.js');
      const files = await writeStarter(folder);
      const pipeline = shellWord(join(folder, 'pipeline.yaml'));
      printSections(stdout, [
        ['Wrote', files],
        ['Next', [`tallyflow check ${pipeline}`, `tallyflow run ${pipeline}`]],
      ]);
    });
}
