import type { Command } from 'commander';
import { FLOWS_TABLES, flowsSettings, type TablePaths } from '../pipelines/settings.js';
import { addSettingFlags, readSettings } from './flags.js';
import { withProgress } from './progress.js';
import { printSections, type Terminal } from './terminal.js';

export function addFlowsCommand(program: Command, terminal: Terminal): void {
  const command = program
    .command('flows')
    .description('estimate occupancy and flows from a file of counts')
    .argument(
      '<counts>',
      'CSV in time order: time,zone,count with optional site, or time and a column a zone',
    )
    .requiredOption('--out <dir>', 'folder for occupancy.csv and flows.csv');
  for (const [name, help] of Object.entries(FLOWS_TABLES)) command.option(`--${name} <file>`, help);
  addSettingFlags(command, flowsSettings);

  command.action(async (counts: string, flags: TablePaths & { out: string }) => {
    const settings = readSettings(flowsSettings, { ...flags });
    const tables = Object.fromEntries(Object.entries(flags).filter(([name]) => name in FLOWS_TABLES));
    const job = { counts, out: flags.out, tables, settings };
    // Loaded here, so that help and mistakes of usage are answered at once.
    const { runFlows } = await import('../pipelines/flows.js');
    const { flowsReport } = await import('./reports.js');
    const result = await withProgress(terminal, (monitor) => runFlows(job, monitor));
    printSections(terminal.stdout, flowsReport(job, result));
  });
}
