import type { Command } from 'commander';
import { flowsSettings } from '../pipelines/settings.js';
import { onCounts } from './job.js';
import { withProgress } from './progress.js';
import { printSections, type Terminal } from './terminal.js';

export function addFlowsCommand(program: Command, terminal: Terminal): void {
  const command = program
    .command('flows')
    .description('estimate occupancy, flows, forecasts and surprises from a file of counts')
    .requiredOption('--out <dir>', 'folder for occupancy.csv, flows.csv, forecast.csv and surprises.csv');

  onCounts(command, flowsSettings, async (job) => {
    // Loaded here, so that help and mistakes of usage are answered at once.
    const { runFlows } = await import('../pipelines/flows.js');
    const { flowsReport } = await import('./reports.js');
    const result = await withProgress(terminal, (monitor) => runFlows(job, monitor));
    printSections(terminal.stdout, flowsReport(job, result));
  });
}
