import { Argument, type Command } from 'commander';
import { demoSettings, SCENARIOS, type Scenario } from '../pipelines/settings.js';
import { addSettingFlags, readSettings } from './flags.js';
import { withProgress } from './progress.js';
import { printSections, type Terminal } from './terminal.js';

export function addDemoCommand(program: Command, terminal: Terminal): void {
  const command = program
    .command('demo')
    .description('run on a simulated population, and compare the estimates with the truth')
    .addArgument(new Argument('[scenario]', 'what to simulate').choices(SCENARIOS).default('city'));
  addSettingFlags(command, demoSettings);

  command.action(async (scenario: Scenario, flags: Record<string, unknown>) => {
    const { seed } = readSettings(demoSettings, flags);
    // Loaded here, so that help and mistakes of usage are answered at once.
    const { runDemo } = await import('../pipelines/demo.js');
    const { demoReport } = await import('./reports.js');
    const result = await withProgress(terminal, (monitor) => runDemo(scenario, seed, monitor));
    printSections(terminal.stdout, demoReport(scenario, seed, result));
  });
}
