import type { DeviceChoice } from '../records/devices.js';
import type { StreamKind } from '../records/streams.js';
import type { DashboardSettings } from './file/settings.js';

/** A component of a pipeline. Its options are checked, with defaults filled in and paths resolved. */
export interface PlanNode {
  readonly name: string;
  readonly type: string;
  readonly options: unknown;
  /** Names of streams: a source, an operator, `operator.output`, or the dead letters. Empty for a source. */
  readonly from: readonly string[];
}

/** A pipeline that has been checked. It is plain data, so that it can be sent to a worker. */
export interface Plan {
  readonly name: string;
  /** The folder of the embedded store. If absent, nothing outlives the process. */
  readonly state?: string;
  /** How long results are kept in the store, in milliseconds of event time. */
  readonly retention: number;
  /** The most worker threads. If absent, one fewer than the machine's cores, and at least one. */
  readonly workers?: number;
  /** For operators that name none. If absent, `auto`. */
  readonly device?: DeviceChoice;
  /** With one, each filter also makes frames. */
  readonly dashboard?: DashboardSettings;
  readonly sources: readonly PlanNode[];
  /** Each comes after all that it reads from. */
  readonly operators: readonly PlanNode[];
  readonly sinks: readonly PlanNode[];
  /** The kind of every stream, by name. */
  readonly streams: ReadonlyMap<string, StreamKind>;
}

export const operatorsOf = ({ operators }: Plan, type: string): PlanNode[] =>
  operators.filter((node) => node.type === type);

/** All that a node reads from, near ones first. */
export function upstreamOf(plan: Plan, node: PlanNode): PlanNode[] {
  const found = new Set([node]);
  for (const { from } of found)
    for (const other of [...plan.sources, ...plan.operators])
      if (from.some((stream) => stream.split('.')[0] === other.name)) found.add(other);
  return [...found].slice(1);
}

export const nearestUpstream = (plan: Plan, node: PlanNode, type: string): PlanNode | undefined =>
  upstreamOf(plan, node).find((other) => other.type === type);

/** @throws InputError if the operator is to compute on a device that is missing. */
export async function requireDeviceOf(plan: Plan, { type, options }: PlanNode): Promise<void> {
  if (type !== 'collectiveFilter' && type !== 'nodeClassifier') return;
  const device = (options as Pick<Plan, 'device'>).device ?? plan.device;
  if (device === 'cuda' || device === 'webgpu')
    (await import('../operators/training/devices.js')).requireDevice(device);
}
