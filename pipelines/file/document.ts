import { type Document, visit, type YAMLError } from 'yaml';
import { readWholeText } from '../../connectors/files/whole-text.js';
import { parseYaml } from '../../connectors/files/yaml.js';
import { InputError } from '../../records/errors.js';
import { type Path, PipelineError } from './problems.js';

export const MAX_PIPELINE_BYTES = 256 * 1024;
export const MAX_ALIASES = 100;
/** These two are measured with aliases expanded. */
const MAX_DEPTH = 32;
const MAX_VALUES = 100_000;

export interface PipelineDocument {
  readonly value: unknown;
  /** Faults that leave the rest readable. */
  readonly problems: readonly InputError[];
  /** The line of a value, or of the nearest thing around it if it is absent. */
  lineOf(path: Path): number;
}

/** Reads a YAML file. If its syntax is broken this throws, as further findings would be guesses. */
export async function readDocument(source: string): Promise<PipelineDocument> {
  const text = await readWholeText(source, MAX_PIPELINE_BYTES);
  const { document, lineAt, lineOf } = parseYaml(text, { uniqueKeys: true });
  const lines = text.split('\n');

  // One slip often gives several errors, so only the first on a line is kept.
  const faults = new Map<number, InputError>();
  let broken = false;
  const add = (line: number, reason: string): void => {
    if (!faults.has(line)) faults.set(line, new InputError(reason, { source, line }));
  };
  for (const error of [...document.errors, ...document.warnings]) {
    const line = lineAt(error.pos[0]);
    add(line, explain(error, lines[line - 1] ?? ''));
    broken ||= error.code !== 'DUPLICATE_KEY';
  }
  if (broken) throw new PipelineError([...faults.values()]);

  let aliases = 0;
  visit(document, {
    Alias(_, alias, around) {
      const line = lineAt(alias.range?.[0]);
      const refuse = (reason: string): never => {
        throw new PipelineError([new InputError(reason, { source, line })]);
      };
      if (++aliases > MAX_ALIASES) refuse(`a pipeline may have at most ${MAX_ALIASES} aliases`);
      const target = alias.resolve(document);
      if (!target) refuse('this alias has no anchor before it; put quotes around text that starts with *');
      else if (around.includes(target)) refuse('this alias is inside the value that it stands for');
    },
  });
  return {
    value: expand(document, source),
    problems: [...faults.values()],
    lineOf,
  };
}

/** The parser quotes the file after a colon or a backslash. That part is cut, as it could be a secret. */
function explain({ code, message }: YAMLError, line: string): string {
  if (code === 'DUPLICATE_KEY') return 'this key is repeated; each name and option may appear once';
  if (code === 'MULTIPLE_DOCS') return 'a file holds one pipeline, so it cannot have a second YAML document';
  const bare = /[{[].*[\s,[]\$\{/.test(line);
  const hint = bare ? "; inside { } or [ ], put quotes around a variable: '${NAME}'" : '';
  return `not valid YAML: ${message.replace(/(?<=\w): .*| \\.*/s, '')}${hint}`;
}

function expand(document: Document, source: string): unknown {
  let values = 0;
  const measure = (value: unknown, depth: number): void => {
    if (depth > MAX_DEPTH) throw new Error(`values may be nested at most ${MAX_DEPTH} deep`);
    if (++values > MAX_VALUES) throw new Error(`a pipeline may have at most ${MAX_VALUES} values`);
    if (typeof value === 'object' && value) for (const item of Object.values(value)) measure(item, depth + 1);
  };
  try {
    const value: unknown = document.toJS({ maxAliasCount: MAX_ALIASES + 1 });
    measure(value, 0);
    return value;
  } catch (error) {
    const reason = error instanceof ReferenceError ? 'its aliases expand too far' : (error as Error).message;
    throw new InputError(reason, { source });
  }
}
