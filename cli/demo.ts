import { Argument, type Command } from 'commander';
import type { Demo } from '../pipelines/demo/run.js';
import { demoSettings, SCENARIOS, type Scenario } from '../pipelines/settings.js';
import { InputError } from '../records/errors.js';
import { addSettingFlags, readSettings, refuseTyped } from './flags.js';
import { withProgress } from './progress.js';
import { printSections, type Terminal } from './terminal.js';

// The rest is loaded on demand, so that help and mistakes of usage are answered at once.

async function score({ scenario, seed, device }: Demo, terminal: Terminal): Promise<void> {
  const { scoreDemo } = await import('../pipelines/demo/trial.js');
  const { demoReport } = await import('./reports.js');
  const result = await withProgress(terminal, (monitor) => scoreDemo(scenario, seed, monitor, device));
  printSections(terminal.stdout, demoReport(scenario, seed, result));
}

async function show(demo: Demo, terminal: Terminal): Promise<void> {
  const { scenario } = demo;
  const [{ runDemo }, { createLog }] = await Promise.all([
    import('../pipelines/demo/run.js'),
    import('./log.js'),
  ]);
  const options = { signal: terminal.signal, log: createLog(terminal.stderr, 'warn', scenario) };
  terminal.stderr.write('Estimating the history so far...\n');
  const announce = (url: string): void =>
    printSections(terminal.stdout, [
      ['Open', [url, 'Ctrl-C stops the demo']],
      [
        'Try next',
        [
          `tallyflow demo ${SCENARIOS.find((other) => other !== scenario)}`,
          'tallyflow demo --score',
          'tallyflow flows counts.csv --zones zones.csv --out results',
        ],
      ],
    ]);
  try {
    await runDemo(demo, options, announce);
  } catch (error) {
    if (!(error instanceof InputError && error.place?.source === 'dashboard')) throw error;
    throw new InputError(`${error.reason} with --port, where 0 takes any free one`);
  }
}

export function addDemoCommand(program: Command, terminal: Terminal): void {
  const command = program
    .command('demo')
    .description('watch a simulated population on the live dashboard')
    .addArgument(new Argument('[scenario]', 'what to simulate').choices(SCENARIOS).default('city'));
  addSettingFlags(command, demoSettings);

  command.action((scenario: Scenario, flags: Record<string, unknown>) => {
    const { score: scoring, ...settings } = readSettings(demoSettings, flags);
    if (scoring) refuseTyped(command, ['port'], 'cannot go with --score, which serves nothing');
    return (scoring ? score : show)({ scenario, ...settings }, terminal);
  });
}
