import { z } from 'zod';
import type { OperatorComponent, SinkComponent, SourceComponent } from '../../records/components.js';
import { quote } from '../../records/errors.js';
import { DEAD_LETTERS } from '../../records/streams.js';
import type { Plan, PlanNode } from '../plan.js';
import { checkFiles } from './files.js';
import { type FileUse, type Options, readOptions } from './options.js';
import { type Checking, isMapping, type Path } from './problems.js';
import { pipelineSettings } from './settings.js';
import { suggest } from '../../records/suggest.js';
import { type Reader, wire } from './wiring.js';

export const MAX_COMPONENTS = 200;
/** A name goes into stream names, metrics and the store, so it is kept plain. */
export const COMPONENT_NAME = /^[A-Za-z][A-Za-z0-9_-]{0,63}$/;
export const SECTIONS = ['sources', 'operators', 'sinks'] as const;
export type Section = (typeof SECTIONS)[number];

/** The types that a pipeline may use. */
export interface Components {
  readonly sources: readonly SourceComponent[];
  readonly operators: readonly OperatorComponent[];
  readonly sinks: readonly SinkComponent[];
}

export type Declaration = Components[Section][number];

type Entry<Declared> = Reader<Declared> & Options<unknown>;

const sections = z.unknown().optional();
const topLevel = pipelineSettings.extend({ sources: sections, operators: sections, sinks: sections });

/** Every check of a pipeline, whether from a file or the builder. The plan holds only if nothing is reported. */
export function checkPipeline(
  given: Readonly<Record<string, unknown>>,
  components: Components,
  checking: Checking,
): { plan?: Plan; secrets: readonly string[]; files: readonly FileUse[] } {
  const { report } = checking;
  const settings = readOptions(topLevel, given, [], checking);
  const listed = (section: Section): [string, unknown][] =>
    isMapping(given[section]) ? Object.entries(given[section]) : [];
  if (SECTIONS.flatMap(listed).length > MAX_COMPONENTS) {
    report([], `a pipeline may have at most ${MAX_COMPONENTS} components`);
    return settings;
  }

  const viewer = isMapping(given.dashboard) && given.dashboard.kafka !== undefined;
  const taken = new Map<string, Section>();
  const read = <D extends Declaration>(section: Section, types: readonly D[]): Entry<D>[] => {
    if (given[section] != null && !isMapping(given[section])) {
      report([section], 'must be a mapping of names to components, as in `name: { type: ... }`');
    } else if (viewer) {
      if (listed(section).length > 0)
        report([section], 'a dashboard that reads topics runs alone; give it a pipeline file of its own');
    } else if (section === 'sources' && listed(section).length === 0) {
      report([section], 'a pipeline needs at least one source');
    }
    return listed(section).flatMap(([name, value]) => {
      const at = [section, name];
      const entry = readEntry(section, name, value, types, components, checking);
      const clash = taken.get(name);
      if (name === DEAD_LETTERS) report(at, 'this name is reserved for the stream of refused records');
      else if (clash) report(at, `this name is already used under ${clash}`);
      else if (!COMPONENT_NAME.test(name)) {
        report(at, 'a name starts with a letter, and has at most 64 letters, digits, _ and -');
      }
      taken.set(name, clash ?? section);
      return section !== 'sinks' && (clash || name === DEAD_LETTERS) ? [] : [entry];
    });
  };
  const sources = read('sources', components.sources);
  const kafka = sources.length > 1 && sources.find(({ declared }) => declared?.type === 'kafka');
  if (kafka) {
    const reason = "a kafka source must be its pipeline's only source; send the other records to its topic";
    report(['sources', kafka.name], reason);
  }
  const operators = read('operators', components.operators);
  const sinks = read('sinks', components.sinks);
  const { order, streams } = wire({ sources, operators, sinks }, checking);
  const all = [settings, ...sources, ...operators, ...sinks];
  const files = all.flatMap((entry) => entry.files);
  checkFiles(files, checking);

  const secrets = all.flatMap((entry) => entry.secrets);
  if (!settings.options) return { secrets, files };
  const { name = 'pipeline', state, retention, workers, device, dashboard } = settings.options;
  const nodes = { sources: sources.map(toNode), operators: order.map(toNode), sinks: sinks.map(toNode) };
  return { plan: { name, state, retention, workers, device, dashboard, ...nodes, streams }, secrets, files };
}

function readEntry<D extends Declaration>(
  section: Section,
  name: string,
  value: unknown,
  types: readonly D[],
  components: Components,
  checking: Checking,
): Entry<D> {
  const at = [section, name];
  const unknown = { name, inputs: [], files: [], secrets: [] };
  if (!isMapping(value)) {
    checking.report(at, 'must be a mapping with a type and its options, as in `{ type: ... }`');
    return unknown;
  }
  const { type, from, ...options } = value;
  if (section === 'sources' && from !== undefined)
    checking.report([...at, 'from'], 'a source reads no stream');
  const inputs = section === 'sources' ? [] : readInputs(from, [...at, 'from'], checking);
  const declared = types.find((component) => component.type === type);
  if (declared) return { name, declared, inputs, ...readOptions(declared.options, options, at, checking) };

  const known = types.map((component) => component.type);
  const home = SECTIONS.find((other) => components[other].some((component) => component.type === type));
  const where = [...at, 'type'];
  if (typeof type !== 'string') checking.report(where, `a type is required${suggest('', known)}`);
  else {
    const remedy = home ? ` here; it belongs under ${home}` : suggest(type, known);
    checking.report(where, `unknown type ${quote(checking.written(where) ?? type)}${remedy}`);
  }
  return { ...unknown, inputs };
}

function readInputs(from: unknown, at: Path, { report }: Checking): Reader<never>['inputs'] {
  if (typeof from === 'string') return [{ stream: from, at }];
  if (!Array.isArray(from) || from.length === 0) {
    report(
      at,
      `${from === undefined ? 'this option is required:' : 'must be'} the name of a stream, or a list of them`,
    );
    return [];
  }
  const seen = new Set<string>();
  return from.flatMap((stream: unknown, i) => {
    if (typeof stream !== 'string') report([...at, i], 'must be the name of a stream');
    else if (seen.has(stream)) report([...at, i], 'this stream is listed twice');
    else {
      seen.add(stream);
      return [{ stream, at: [...at, i] }];
    }
    return [];
  });
}

function toNode({ name, declared, options, inputs }: Entry<Declaration>): PlanNode {
  return { name, type: declared?.type ?? '', options, from: inputs.map(({ stream }) => stream) };
}
