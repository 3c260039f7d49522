import { type Command, Option } from 'commander';
import { DEVICE_CHOICES, type DeviceChoice } from '../records/devices.js';
import { amount, plural } from './numbers.js';
import { printSections, type Terminal } from './terminal.js';

const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'];

export function addRunCommand(program: Command, terminal: Terminal): void {
  program
    .command('run')
    .description('run a pipeline from its last checkpoint; SIGTERM or Ctrl-C drains it')
    .argument('<pipeline>', 'a YAML pipeline file, as made by tallyflow init')
    .addOption(
      new Option('--log-level <level>', 'the least that is logged to standard error')
        .choices(LOG_LEVELS)
        .default('info'),
    )
    .addOption(
      new Option('--device <kind>', "where to compute, in place of the pipeline's device").choices(
        DEVICE_CHOICES,
      ),
    )
    .action(
      async (path: string, { logLevel, device: asked }: { logLevel: string; device?: DeviceChoice }) => {
        const [{ loadPipeline }, { runPlan }, { createLog }] = await Promise.all([
          import('../pipelines/file/load.js'),
          import('../pipelines/run.js'),
          import('./log.js'),
        ]);
        const plan = { ...(await loadPipeline(path)), ...(asked && { device: asked }) };
        const log = createLog(terminal.stderr, logLevel, plan.name);
        const { completed, records, deadLetters, failedSites, device } = await runPlan(plan, {
          signal: terminal.signal,
          log,
        });
        const counted = (nodes: typeof plan.sources): string[] =>
          nodes.map(({ name }) => `${name}: ${plural(records[name], 'record')}`);
        const ending = plan.sources.every(({ name }) => records[name] === 0)
          ? `there was nothing new to read; to work it all out again, delete ${plan.state}`
          : 'the sources have ended';
        printSections(terminal.stdout, [
          ['Read', counted(plan.sources)],
          ['Wrote', counted(plan.sinks)],
          [
            'Refused',
            deadLetters > 0
              ? [`${amount(deadLetters)}, as dead letters; a sink with "from: deadLetters" lists them`]
              : [],
          ],
          ['Device', device ? [device] : []],
          [completed ? 'Done' : 'Stopped', [completed ? ending : 'the next run goes on from here']],
        ]);
        const [first] = failedSites;
        if (first) {
          const message = `an operator failed at ${plural(failedSites.size, 'site')}, first at "${first[0]}": ${first[1]}`;
          throw Object.assign(new Error(message), { stack: '' });
        }
      },
    );
}
