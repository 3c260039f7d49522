import type { z } from 'zod';
import type { OperatorComponent, Wiring } from '../records/components.js';
import { InputError } from '../records/errors.js';
import { DEAD_LETTERS, type StreamKind } from '../records/streams.js';
import { OPERATORS, SINKS, SOURCES } from './components/index.js';
import { checkPipeline, type Components, type Section } from './file/check.js';
import { type Path, PipelineError, showPath } from './file/problems.js';
import { redact } from './file/redact.js';
import type { pipelineSettings } from './file/settings.js';
import type { Plan } from './plan.js';
import type { RunOptions, RunSummary } from './run.js';

declare const carries: unique symbol;

/** A stream of one pipeline, to give as `from`. Its kind exists only for the compiler. */
export interface Stream<Kind extends StreamKind = StreamKind> {
  readonly stream: string;
  readonly [carries]: Kind;
}

/** The top level of a pipeline file, apart from its components. */
export type PipelineSettings = z.input<typeof pipelineSettings>;

type Sources = (typeof SOURCES)[number];
type Operators = (typeof OPERATORS)[number];
type Sinks = (typeof SINKS)[number];
type Named<All, Type> = Extract<All, { type: Type }>;

/** An object without options has the type Record<string, never>, which would forbid `type` and `from` too. */
type Options<C> = C extends { options: infer Schema }
  ? string extends keyof z.input<Schema>
    ? unknown
    : z.input<Schema>
  : never;
type Accepted<C> = C extends { accepts: readonly (infer Kind extends StreamKind)[] } ? Kind : never;
type From<Kind extends StreamKind> = Stream<Kind> | readonly Stream<Kind>[];
type KindOf<F> = F extends From<infer Kind> ? Kind : never;
/** The one kind of all inputs, or `records` if they differ. */
type Shared<Kind, All = Kind> = Kind extends StreamKind ? ([All] extends [Kind] ? Kind : 'records') : never;

type Handle<C, Input> =
  C extends Wiring<StreamKind, infer Gives, infer Kinds>
    ? Stream<Gives extends StreamKind ? Gives : Shared<Input>> & {
        readonly [Name in keyof Kinds as string extends Name ? never : Name]: Stream<
          Kinds[Name] & StreamKind
        >;
      }
    : never;

/** Each component takes what its entry in a pipeline file does, with streams in the place of their names. */
export interface Pipeline {
  source<Type extends Sources['type']>(
    name: string,
    entry: { type: Type } & Options<Named<Sources, Type>>,
  ): Stream<'records'>;
  operator<
    Type extends Operators['type'],
    Input extends From<Exclude<Accepted<Named<Operators, Type>>, 'deadLetters'>>,
  >(
    name: string,
    entry: { type: Type; from: Input } & Options<Named<Operators, Type>>,
  ): Handle<Named<Operators, Type>, KindOf<Input>>;
  sink<Type extends Sinks['type']>(
    name: string,
    entry: { type: Type; from: From<Accepted<Named<Sinks, Type>>> } & Options<Named<Sinks, Type>>,
  ): void;
  readonly deadLetters: Stream<'deadLetters'>;
  /** Makes the checks that loading a file does, and throws an InputError that lists every problem. */
  check(): void;
  /** @internal */
  plan(): Plan;
  run(options?: RunOptions): Promise<RunSummary>;
}

/**
 * Builds the graph of a pipeline file in code. Paths are relative to the working folder, `${...}` is plain text,
 * and without `state` no checkpoint outlives the process.
 *
 * ```ts
 * const bikes = pipeline({ name: 'bikes', state: './state' });
 * const counts = bikes.source('counts', { type: 'file', path: 'counts.csv' });
 * const steps = bikes.operator('steps', { type: 'stepWindow', from: counts, step: '1h' });
 * const crowd = bikes.operator('crowd', { type: 'collectiveFilter', from: steps });
 * bikes.sink('archive', { type: 'file', from: crowd.occupancy, path: 'occupancy.csv' });
 * await bikes.run();
 * ```
 */
export function pipeline(settings: PipelineSettings = {}): Pipeline {
  const components: Components = { sources: SOURCES, operators: OPERATORS, sinks: SINKS };
  const entries: Record<Section, Map<string, object>> = {
    sources: new Map(),
    operators: new Map(),
    sinks: new Map(),
  };
  const misuses: [Path, string][] = [];
  const own = new WeakSet<object>();

  const handle = (stream: string, outputs: OperatorComponent['outputs'] = {}): object => {
    const named = Object.keys(outputs).map((output) => [output, handle(`${stream}.${output}`)]);
    const made: object = { ...Object.fromEntries(named), stream };
    own.add(made);
    return made;
  };

  const add = (section: Section, name: string, entry: { type: string; from?: unknown }): never => {
    const nameOf = (input: unknown): unknown => {
      if (typeof input !== 'object' || input === null) return input;
      if (!own.has(input)) misuses.push([[section, name, 'from'], 'this is not a stream of this pipeline']);
      return (input as Stream).stream;
    };
    const { type, from } = entry;
    if (entries[section].has(name))
      misuses.push([[section, name], `this name is already used under ${section}`]);
    else
      entries[section].set(name, { ...entry, from: Array.isArray(from) ? from.map(nameOf) : nameOf(from) });
    const declared = section === 'operators' ? components.operators.find((c) => c.type === type) : undefined;
    // The Pipeline interface works out each handle's type from the same declaration.
    return handle(name, declared?.outputs) as never;
  };

  const plan = (): Plan => {
    const found = [...misuses];
    const sections = Object.entries(entries).map(([section, named]) => [section, Object.fromEntries(named)]);
    const { plan, secrets } = checkPipeline({ ...settings, ...Object.fromEntries(sections) }, components, {
      folder: process.cwd(),
      written: () => undefined,
      report: (...problem) => void found.push(problem),
    });
    if (plan && found.length === 0) return plan;
    throw new PipelineError(
      found.map(
        ([path, reason]) => new InputError(redact(reason, secrets), { source: showPath(path) || 'pipeline' }),
      ),
    );
  };

  return {
    source: (name, entry) => add('sources', name, entry),
    operator: (name, entry) => add('operators', name, entry),
    sink: (name, entry) => void add('sinks', name, entry),
    deadLetters: handle(DEAD_LETTERS) as Stream<'deadLetters'>,
    check: () => void plan(),
    plan,
    async run(options) {
      const checked = plan();
      const { runPlan } = await import('./run.js');
      return runPlan(checked, options);
    },
  };
}
