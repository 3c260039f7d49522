import { InputError } from '../../../records/errors.js';
import type { FactorGraph } from '../../../records/factors.js';
import type { ReadOptions } from '../../../records/read-options.js';
import { parseBif } from './bif.js';
import { parseFg } from './fg.js';
import { MAX_GRAPH_BYTES, MAX_YAML_BYTES } from './limits.js';
import { Scanner } from './scanner.js';
import { parseUai } from './uai.js';
import { readWholeText } from '../whole-text.js';

export interface ModelFile {
  readonly graph: FactorGraph;
  /** The indices of the causes, in a model of causes and alarms. */
  readonly causes?: readonly number[];
}

/** Each format by its extensions, and by its first word. */
const FORMATS = [
  { format: 'uai', extension: /\.uai(\.gz)?$/i, start: /^(markov|bayes)$/i },
  { format: 'bif', extension: /\.bif(\.gz)?$/i, start: /^(network|variable|probability)(?![\w:])/i },
  { format: 'fg', extension: /\.fg(\.gz)?$/i, start: /^\d+$/ },
  { format: 'yaml', extension: /\.(ya?ml|json)(\.gz)?$/i, start: /^(causes|alarms|---|%YAML|\{)/ },
] as const;

/** Reads UAI, BIF, libDAI's .fg, or causes and alarms. The extension says which, or else the content. */
export async function readModelFile(source: string, options?: ReadOptions): Promise<ModelFile> {
  const named = FORMATS.find(({ extension }) => extension.test(source))?.format;
  const text = await readWholeText(source, named === 'yaml' ? MAX_YAML_BYTES : MAX_GRAPH_BYTES, options);
  const scanner = new Scanner(text, source);
  if (!scanner.peek()) throw new InputError('the file is empty', { source });
  const first = scanner.word('');
  if (first.startsWith('<'))
    throw scanner.fault('the file is XML, which is not read; export it as BIF or UAI');
  switch (named ?? FORMATS.find(({ start }) => start.test(first))?.format) {
    case 'uai':
      return { graph: parseUai(text, source) };
    case 'bif':
      return { graph: parseBif(text, source) };
    case 'fg':
      return { graph: parseFg(text, source) };
    case 'yaml':
      return (await import('./causes.js')).parseCauseModel(text, source);
    default:
      throw scanner.fault(
        'the file is not a model in a known format: .uai, .bif, .fg, or .yaml of causes and alarms',
      );
  }
}

export async function readFactorGraph(path: string): Promise<FactorGraph> {
  return (await readModelFile(path)).graph;
}
