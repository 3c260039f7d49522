import type { Command } from 'commander';
import { flowsSettings } from '../pipelines/settings.js';
import { refuseTyped } from './flags.js';
import { onCounts } from './job.js';
import { withProgress } from './progress.js';
import { printSections, type Terminal } from './terminal.js';

export function addFlowsCommand(program: Command, terminal: Terminal): void {
  const command = program
    .command('flows')
    .description('estimate occupancy, flows, forecasts and surprises from a file of counts')
    .requiredOption(
      '--out <dir>',
      'folder for occupancy.csv, flows.csv, forecast.csv, surprises.csv and report.html',
    )
    .option('--no-report', 'do not write report.html')
    .option(
      '--outlines <file>',
      "GeoJSON polygons for the report's map, each named by its zone property or its id",
    );

  onCounts(command, flowsSettings, async (job) => {
    const { report, outlines } = command.opts<{ report: boolean; outlines?: string }>();
    if (!report)
      refuseTyped(command, ['outlines'], 'is only for the report, so it cannot go with --no-report');
    // Loaded here, so that help and mistakes of usage are answered at once.
    const { runFlows } = await import('../pipelines/flows/run.js');
    const { flowsReport } = await import('./reports.js');
    const result = await withProgress(terminal, (monitor) => runFlows({ ...job, report, outlines }, monitor));
    printSections(terminal.stdout, flowsReport(job, result));
  });
}
