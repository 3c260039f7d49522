import { dirname, parse, resolve } from 'node:path';
import { InputError } from '../../records/errors.js';
import type { Plan } from '../plan.js';
import { checkPipeline, type Components } from './check.js';
import { readDocument } from './document.js';
import { isMapping, type Path, PipelineError, showPath } from './problems.js';
import { redact } from './redact.js';
import { type Environment, substitute } from './variables.js';

export interface PipelineFile {
  readonly plan: Plan;
  readonly components: Components;
  /** Gives a later finding its line, and hides any secret in it. */
  problem(path: Path, reason: string): InputError;
}

/** Reads and checks a pipeline file. A PipelineError holds all that is wrong with it, in the order of its lines. */
export async function loadPipeline(
  path: string,
  env: Environment = process.env,
  components?: Components,
): Promise<Plan> {
  return (await readPipeline(path, env, components)).plan;
}

export async function readPipeline(
  source: string,
  env: Environment,
  types?: Components,
): Promise<PipelineFile> {
  const document = await readDocument(source);
  const components = types ?? (await builtIn());
  const found: [Path, string][] = [];
  const { value, taken, written, failed } = substitute(document.value, env, (...fault) => found.push(fault));
  if (!isMapping(value)) {
    const reason = 'a pipeline is a mapping with sources, operators and sinks; `tallyflow init` writes one';
    throw new PipelineError([new InputError(reason, { source, line: document.lineOf([]) })]);
  }

  const file = resolve(source);
  const { plan, secrets, files } = checkPipeline(
    { name: parse(file).name, state: './state', ...value },
    components,
    {
      folder: dirname(file),
      file,
      written,
      report: (path, reason) => void (failed(path) || found.push([path, reason])),
    },
  );
  // A resolved path need not hold a variable's value letter for letter.
  const hidden = new Map([
    ...taken,
    ...files.flatMap(({ at, file }) => {
      const text = written(at);
      return text === undefined ? [] : [[file, text] as const];
    }),
  ]);
  const problem = (path: Path, reason: string): InputError =>
    new InputError(`${path.length > 0 ? `${showPath(path)}: ` : ''}${redact(reason, secrets, hidden)}`, {
      source,
      line: document.lineOf(path),
    });
  const problems = [...document.problems, ...found.map(([path, reason]) => problem(path, reason))];
  if (plan && problems.length === 0) return { plan, components, problem };
  throw new PipelineError(problems.sort((a, b) => (a.place?.line ?? 0) - (b.place?.line ?? 0)));
}

/** Loaded when first needed, as the declarations bring much of the engine with them. */
export async function builtIn(): Promise<Components> {
  const { SOURCES, OPERATORS, SINKS } = await import('../components/index.js');
  return { sources: SOURCES, operators: OPERATORS, sinks: SINKS };
}
