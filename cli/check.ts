import type { Command } from 'commander';
import type { PlanNode } from '../pipelines/plan.js';
import { printable, printSections, type Terminal } from './terminal.js';

export function addCheckCommand(program: Command, { stdout, stderr }: Terminal): void {
  program
    .command('check')
    .description('find the mistakes in a pipeline and its tables, without running it')
    .argument('<pipeline>', 'a YAML pipeline file')
    .action(async (path: string) => {
      const { inspectPipeline } = await import('../pipelines/file/inspect.js');
      const plan = await inspectPipeline(path, (message) => stderr.write(`warning: ${printable(message)}\n`));
      const line = ({ name, type, from }: PlanNode): string =>
        `${name} (${type})${from.length > 0 ? ` from ${from.join(', ')}` : ''}`;
      printSections(stdout, [
        ['Sources', plan.sources.map(line)],
        ['Operators', plan.operators.map(line)],
        ['Sinks', plan.sinks.map(line)],
        ['Checked', [`${path} has no errors`]],
      ]);
    });
}
