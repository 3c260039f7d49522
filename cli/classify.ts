import { type Command, Option } from 'commander';
import {
  CERTIFY_KINDS,
  type CertifyOptions,
  certifySettings,
  classifySettings,
} from '../pipelines/settings.js';
import { InputError } from '../records/errors.js';
import { graphColumns } from '../records/graph-columns.js';
import { readOptions } from '../records/read-options.js';
import { addSettingFlags, readSettings } from './flags.js';
import { withProgress } from './progress.js';
import { printSections, type Terminal } from './terminal.js';

type Flags = Record<'nodes' | 'edges' | 'out', string> & {
  readonly set?: string[];
  readonly certify?: CertifyOptions['kind'];
};

const gather = (text: string, earlier: string[] = []): string[] => [...earlier, text];

function certifying(command: Command, flags: Flags, seed: number): CertifyOptions | undefined {
  const given = Object.entries(readSettings(certifySettings, flags)).filter(
    ([name]) => command.getOptionValueSource(name) === 'cli',
  );
  const options = given.map(([name, value]) => [name.slice('certify'.length).toLowerCase(), value]);
  if (flags.certify) return { ...Object.fromEntries(options), kind: flags.certify, seed } as CertifyOptions;
  if (options.length > 0) throw new InputError(`--certify-${options[0][0]} needs --certify`);
  return undefined;
}

export function addClassifyCommand(program: Command, terminal: Terminal): void {
  const command = program
    .command('classify')
    .description('give each node of a graph a class, and find the labels that look wrong')
    .requiredOption(
      '--nodes <file>',
      'table of id,label, with optional trusted, split, and features or numeric columns',
    )
    .requiredOption('--edges <file>', 'table of source,target, with optional weight')
    .requiredOption('--out <dir>', 'folder for predictions.csv, suspects.csv and certificates.csv');
  addSettingFlags(command, classifySettings);
  command
    .option('--set <name=value>', "one of the method's options; may be repeated", gather)
    .addOption(
      new Option('--certify [kind]', 'prove how many edge changes each class survives; exact needs ppnp')
        .choices(CERTIFY_KINDS)
        .preset('auto'),
    );
  addSettingFlags(command, certifySettings);
  addSettingFlags(command, graphColumns);
  addSettingFlags(command, readOptions);

  command.action(async (flags: Flags) => {
    const { nodes, edges, out, set = [] } = flags;
    const { method, seed, device } = readSettings(classifySettings, flags);
    const job = {
      nodes,
      edges,
      out,
      read: { ...readSettings(readOptions, flags), ...readSettings(graphColumns, flags) },
      set,
      method,
      seed,
      device,
      certify: certifying(command, flags, seed),
    };
    if (job.certify?.kind === 'exact' && method !== 'ppnp')
      throw new InputError('--certify exact needs --method ppnp; any method takes --certify smoothed');
    // Loaded here, so that help and mistakes of usage are answered at once.
    const { runClassify } = await import('../pipelines/classify/run.js');
    const { classesReport } = await import('./classes-report.js');
    const result = await withProgress(terminal, (monitor) => runClassify(job, monitor));
    printSections(terminal.stdout, classesReport(job, result));
  });
}
