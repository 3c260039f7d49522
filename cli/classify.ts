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
import { addSettingFlags, groupFlags, isTyped, namesOf, readSettings, refuseTyped } from './flags.js';
import { withProgress } from './progress.js';
import { printSections, type Terminal } from './terminal.js';

type Flags = Record<'nodes' | 'edges' | 'out', string> & {
  readonly set?: string[];
  readonly certify?: CertifyOptions['kind'];
};

const gather = (text: string, earlier: string[] = []): string[] => [...earlier, text];

/** Nodes and edges have no dates. */
const graphOptions = readOptions.omit({ dateOrder: true });

const SMOOTHING = ['certifySamples', 'certifyConfidence', 'certifyDrop', 'certifyAdd'];

function certifying(
  command: Command,
  flags: Flags,
  method: string,
  seed: number,
): CertifyOptions | undefined {
  const kind = flags.certify;
  if (!kind) {
    refuseTyped(command, namesOf(certifySettings), 'needs --certify');
    return undefined;
  }
  if (kind === 'exact' && method !== 'ppnp')
    throw new InputError('--certify exact needs --method ppnp; any method takes --certify smoothed');
  if (kind !== 'smoothed' && method === 'ppnp')
    refuseTyped(
      command,
      SMOOTHING,
      'needs --certify smoothed, since the certificates of ppnp are otherwise exact',
    );
  const options = Object.entries(readSettings(certifySettings, flags))
    .filter(([name]) => isTyped(command, name))
    .map(([name, value]) => [name.slice('certify'.length).toLowerCase(), value]);
  return { ...Object.fromEntries(options), kind, seed } as CertifyOptions;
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
  for (const part of [certifySettings, graphColumns, graphOptions]) addSettingFlags(command, part);
  groupFlags(command, {
    'Method:': ['method', 'set', 'seed', 'device'],
    'Certificates:': ['certify', ...namesOf(certifySettings)],
    'Columns, by name or number:': namesOf(graphColumns),
    'How to read each table that they fit:': namesOf(graphOptions),
  });

  command.action(async (flags: Flags) => {
    const { nodes, edges, out, set = [] } = flags;
    const { method, seed, device } = readSettings(classifySettings, flags);
    const job = {
      nodes,
      edges,
      out,
      read: { ...readSettings(graphOptions, flags), ...readSettings(graphColumns, flags) },
      set,
      method,
      seed,
      device,
      certify: certifying(command, flags, method, seed),
    };
    // Loaded here, so that help and mistakes of usage are answered at once.
    const { runClassify } = await import('../pipelines/classify/run.js');
    const { classesReport } = await import('./classes-report.js');
    const result = await withProgress(terminal, (monitor) => runClassify(job, monitor));
    printSections(terminal.stdout, classesReport(job, result));
  });
}
