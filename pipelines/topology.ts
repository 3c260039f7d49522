import { createHash } from 'node:crypto';
import { dirname, sep } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { z } from 'zod';
import { CAUSE_BOARDS } from '../records/causes.js';
import type { OperatorComponent } from '../records/components.js';
import { FRAMES } from '../records/frames.js';
import { BOARDS } from '../records/graphs.js';
import type { Logger, Machine } from '../records/ports.js';
import { DEAD_LETTERS } from '../records/streams.js';
import { OPERATORS, SINKS, SOURCES } from './components/index.js';
import { classifiersOf, feedbackStream } from './view/feedback.js';
import type { Plan, PlanNode } from './plan.js';
import type { Stage, Topology } from './runner/types.js';

export function componentOf<Component extends { readonly type: string }>(
  list: readonly Component[],
  { type }: PlanNode,
): Component {
  const component = list.find((candidate) => candidate.type === type);
  if (!component) throw new Error(`There is no component of the type ${type}`);
  return component;
}

/** The streams that the store keeps: each filter's occupancy, alerts, and dead letters. */
export function keptStreams({ operators, streams }: Plan): Set<string> {
  const own = operators.flatMap(({ name, type }) =>
    type === 'collectiveFilter' ? [`${name}.occupancy`] : type === 'alerts' ? [name] : [],
  );
  return new Set([...own.filter((stream) => streams.has(stream)), DEAD_LETTERS]);
}

/** Reads the operators' files. Each thread that runs sites does this for itself. */
export async function topologyOf(plan: Plan, log: Logger): Promise<Topology> {
  const exported = new Set([...plan.sinks.flatMap(({ from }) => from), ...keptStreams(plan)]);
  const read = new Set([...exported, ...plan.operators.flatMap(({ from }) => from)]);
  const stages: Stage[] = [];
  for (const node of plan.operators) {
    const { name, from, options } = node;
    const component = componentOf<OperatorComponent>(OPERATORS, node);
    const outputs = Object.entries(component.outputs ?? {}).filter(([output]) =>
      read.has(`${name}.${output}`),
    );
    const wanted = new Set([...outputs.map(([output]) => output), ...(read.has(name) ? [''] : [])]);
    if (plan.dashboard) wanted.add(FRAMES).add(BOARDS).add(CAUSE_BOARDS);
    const create = (await component.prepare(options, { name, log, wanted, device: plan.device })) as (
      site: string,
      saved: unknown,
    ) => Machine<unknown, unknown>;
    stages.push({
      name,
      from: classifiersOf(plan).includes(node) ? [...from, feedbackStream(name)] : from,
      create,
      outputs: new Map(outputs.map(([output, { rows }]) => [`${name}.${output}`, rows])),
    });
  }
  return { stages, exported };
}

/** The options that the user changed. One that a later release adds, with a default, is then not among them. */
function withoutDefaults(schema: z.ZodType, options: unknown): object {
  const { shape = {} } = schema as { shape?: Record<string, z.ZodType | undefined> };
  return Object.fromEntries(
    Object.entries(options ?? {}).filter(
      ([name, value]) => !isDeepStrictEqual(value, shape[name]?.safeParse(undefined).data),
    ),
  );
}

/**
 * A digest of all that each component's state depends on. One that reads steps depends on how they were cut.
 * Paths count from the folder that holds the state, so that the two can be moved together.
 */
export function stateKeys(plan: Plan): Map<string, string> {
  const keys = new Map<string, string>();
  const home = plan.state && dirname(plan.state) + sep;
  const plain = (_: string, value: unknown): unknown => {
    if (typeof value === 'string')
      return home && value.startsWith(home) ? value.slice(home.length).replaceAll(sep, '/') : value;
    return value?.constructor === Object
      ? Object.entries(value)
          .filter(([, part]) => part !== undefined)
          .sort(([a], [b]) => (a < b ? -1 : 1))
      : value;
  };
  const roles = [
    [plan.sources, SOURCES],
    [plan.operators, OPERATORS],
    [plan.sinks, SINKS],
  ] as const;
  roles.forEach(([nodes, components], role) => {
    for (const node of nodes) {
      const { options, stateKey = (given: unknown) => withoutDefaults(options, given) } = componentOf<{
        type: string;
        options: z.ZodType;
        stateKey?(options: unknown): unknown;
      }>(components, node);
      const steps = node.from
        .filter((stream) => plan.streams.get(stream) === 'steps')
        .map((stream) => keys.get(stream));
      const text = JSON.stringify([role, node.type, stateKey(node.options), steps], plain);
      keys.set(node.name, createHash('sha256').update(text).digest('hex'));
    }
  });
  return keys;
}
