import { InputError } from '../../records/errors.js';
import type { Logger } from '../../records/ports.js';
import type { StreamKind } from '../../records/streams.js';
import { type Plan, requireDeviceOf } from '../plan.js';
import type { Components } from './check.js';
import { readPipeline } from './load.js';
import { PipelineError } from './problems.js';
import type { Environment } from './variables.js';

/** A dashboard serves these without being wired to them. */
const SERVED: readonly (StreamKind | undefined)[] = ['estimates', 'alerts'];

/** Loads a pipeline, and has each operator read its tables and modules. No source, sink or store is opened. */
export async function inspectPipeline(
  path: string,
  warn: (message: string) => void,
  env: Environment = process.env,
  types?: Components,
): Promise<Plan> {
  const { plan, components, problem } = await readPipeline(path, env, types);
  const read = [...plan.operators, ...plan.sinks].flatMap(({ from }) =>
    from.map((stream) => stream.split('.')),
  );
  const wantedOf = (name: string): Set<string> =>
    new Set(read.filter(([owner]) => owner === name).map(([, output = '']) => output));

  const problems: InputError[] = [];
  for (const node of plan.operators) {
    const { name, type } = node;
    let { options } = node;
    const at = ['operators', name];
    const say = (_: object, message: string): void => warn(problem(at, message).message);
    const log: Logger = { debug() {}, info() {}, warn: say, error: say };
    const declared = components.operators.find((component) => component.type === type);
    try {
      // A pipeline is often checked on another machine than the one with the GPU.
      await requireDeviceOf(plan, node).catch((error: unknown) => {
        if (!(error instanceof InputError)) throw error;
        say({}, `it cannot run on this machine: ${error.message}`);
        options = { ...(options as object), device: 'cpu' };
      });
      await declared?.prepare(options, { name, log, wanted: wantedOf(name) });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      problems.push(problem(at, error.message));
    }
  }
  if (plan.dashboard && problems.length === 0) {
    const { planShapes } = await import('../view/plan-shapes.js');
    await planShapes(plan).catch((error: unknown) => {
      if (!(error instanceof InputError)) throw error;
      problems.push(problem(['dashboard'], error.message));
    });
  }
  if (problems.length > 0) throw new PipelineError(problems);

  for (const section of ['sources', 'operators'] as const) {
    for (const { name } of plan[section]) {
      if (wantedOf(name).size > 0 || (plan.dashboard && SERVED.includes(plan.streams.get(name)))) continue;
      warn(problem([section, name], 'nothing reads this stream').message);
    }
  }
  return plan;
}
