import { availableParallelism } from 'node:os';
import type { FieldOptions } from '../connectors/fields.js';
import type { SinkComponent, SinkContext, SourceComponent } from '../records/components.js';
import type { Logger, Sink } from '../records/ports.js';
import type { RowKind } from '../records/streams.js';
import type { Zone } from '../records/zones.js';
import { SINKS, SOURCES } from './components/index.js';
import { watchSource } from './components/watch-fields.js';
import type { Plan } from './plan.js';
import type { Checkpoints } from './runner/checkpoints.js';
import { LocalHost } from './runner/local-host.js';
import type { Assembly } from './runner/runner.js';
import { workerHost } from './runner/worker-host.js';
import { componentOf, keptStreams, topologyOf } from './topology.js';

interface Shared extends Pick<SinkContext, 'stop' | 'transaction'> {
  readonly log: Logger;
  readonly describe?: (source: string, zones: readonly Zone[]) => void;
}

/** Joins a plan's components to their checkpoints, ready for the runner. */
export function assemble(plan: Plan, checkpoints: Checkpoints, { describe, ...shared }: Shared): Assembly {
  const { log } = shared;
  const threads = plan.workers ?? Math.max(1, availableParallelism() - 1);
  return {
    sources: plan.sources.map((node) => ({
      name: node.name,
      async open(saved) {
        const { name, options } = node;
        const context = { name, log, saved, describe: describe?.bind(undefined, name) };
        const source = await componentOf<SourceComponent>(SOURCES, node).open(options, context);
        return watchSource(source, options as FieldOptions, context);
      },
    })),
    sinks: plan.sinks.map((node) => ({
      ...node,
      open(saved, reject) {
        const { name, from, options } = node;
        const streams = new Map(from.map((stream) => [stream, plan.streams.get(stream) as RowKind]));
        const context = {
          ...shared,
          name,
          pipeline: plan.name,
          saved,
          streams,
          outbox: checkpoints.store.outbox(name),
          reject,
        };
        return componentOf<SinkComponent>(SINKS, node).open(options, context) as Promise<Sink<unknown>>;
      },
    })),
    threads,
    // The main thread runs the sites only when it serves nobody, which spares it the copying. Beside workers it
    // takes none, as it would hold up their input and output.
    startHost: async (_, live) =>
      threads === 1 && !live && !plan.dashboard
        ? new LocalHost(await topologyOf(plan, log), log)
        : workerHost(plan, log),
    kept: keptStreams(plan),
    checkpoints,
  };
}
