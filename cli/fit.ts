import type { Command } from 'commander';
import { fitSettings } from '../pipelines/settings.js';
import { onCounts } from './job.js';
import { withProgress } from './progress.js';
import { printSections, type Terminal } from './terminal.js';

export function addFitCommand(program: Command, terminal: Terminal): void {
  const command = program
    .command('fit')
    .description('learn a model from past counts, for flows --model to start from')
    .requiredOption('--out <file>', 'the model file to write');

  onCounts(command, fitSettings, async (job) => {
    // Loaded here, so that help and mistakes of usage are answered at once.
    const { runFit } = await import('../pipelines/flows/fit.js');
    const { fitReport } = await import('./reports.js');
    const result = await withProgress(terminal, (monitor) => runFit(job, monitor), { doing: 'fitting' });
    printSections(terminal.stdout, fitReport(job, result));
  });
}
