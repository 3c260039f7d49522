import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { openStore } from '../connectors/store/store.js';
import type { Store } from '../connectors/store/types.js';
import type { SinkComponent, SourceComponent } from '../records/components.js';
import type { Logger, Sink } from '../records/ports.js';
import type { RunStatus } from '../records/status.js';
import type { RowKind } from '../records/streams.js';
import { SINKS, SOURCES } from './components/index.js';
import { SILENT } from './graph.js';
import type { Plan } from './plan.js';
import { Checkpoints } from './runner/checkpoints.js';
import { LocalHost } from './runner/local-host.js';
import { type Assembly, createStatus, Runner } from './runner/runner.js';
import { workerHost } from './runner/worker-host.js';
import { componentOf, keptStreams, stateKeys, topologyOf } from './topology.js';

export interface RunOptions {
  /** Drains the run: what was accepted is processed and committed, and open windows stay open in the checkpoint. */
  readonly signal?: AbortSignal;
  /** A pino logger, or anything with its four methods. */
  readonly log?: Logger;
}

export interface RunSummary {
  /** Whether the sources came to their end, rather than the run being stopped. */
  readonly completed: boolean;
  /** In this run: records read by each source, made by each operator, and given to each sink. */
  readonly records: Readonly<Record<string, number>>;
  /** Made in this run. */
  readonly deadLetters: number;
  /** The cause for each site at which an operator failed. */
  readonly failedSites: ReadonlyMap<string, string>;
}

function assemble(plan: Plan, store: Store, status: RunStatus, log: Logger): Assembly {
  for (const [role, nodes] of [
    ['source', plan.sources],
    ['operator', plan.operators],
    ['sink', plan.sinks],
  ] as const) {
    for (const { name, type, from } of nodes)
      status.components.set(name, { role, type, from, records: 0, queued: () => 0 });
  }
  return {
    sources: plan.sources.map((node) => ({
      name: node.name,
      open: (saved) =>
        componentOf<SourceComponent>(SOURCES, node).open(node.options, { name: node.name, log, saved }),
    })),
    sinks: plan.sinks.map((node) => ({
      ...node,
      open(saved, reject) {
        const { name, from, options } = node;
        const streams = new Map(from.map((stream) => [stream, plan.streams.get(stream) as RowKind]));
        const context = {
          name,
          log,
          pipeline: plan.name,
          saved,
          streams,
          outbox: store.outbox(name),
          reject,
        };
        return componentOf<SinkComponent>(SINKS, node).open(options, context) as Promise<Sink<unknown>>;
      },
    })),
    threads: plan.workers ?? Math.max(1, availableParallelism() - 1),
    // The main thread takes a share of the sites only when it serves nobody, which spares it the copying.
    startHost: async (index, live) =>
      index === 0 && !live && !plan.dashboard
        ? new LocalHost(await topologyOf(plan, log), log)
        : workerHost(plan, log),
    kept: keptStreams(plan),
    checkpoints: new Checkpoints(store, stateKeys(plan), status, log),
  };
}

function countDeadLetters({ deadLetters }: RunStatus): number {
  return [...deadLetters.values()].flatMap((kinds) => [...kinds.values()]).reduce((a, b) => a + b, 0);
}

/** Runs a pipeline from its last checkpoint until its sources end; or with a dashboard, until it is stopped. */
export async function runPlan(plan: Plan, { signal, log = SILENT }: RunOptions = {}): Promise<RunSummary> {
  const status = createStatus(plan.name);
  const store = openStore({ folder: plan.state, retention: plan.retention });
  let server: { url: string; close(): Promise<void> } | undefined;
  let summary: RunSummary;
  const close = async (): Promise<void> => {
    await server?.close();
    store.close();
  };
  try {
    if (plan.dashboard) {
      const { startServer } = await import('../dashboards/server.js');
      server = await startServer(plan.dashboard, status, store, log);
      log.info({ url: server.url }, 'serving health, metrics and results');
    }
    const runner = new Runner(assemble(plan, store, status, log), status, log, { signal });
    const before = countDeadLetters(status);
    await runner.run();
    const completed = !signal?.aborted;
    if (server && completed) {
      status.phase = 'running';
      log.info({ url: server.url }, 'the sources have ended; serving until stopped');
      await once(signal ?? new EventTarget(), 'abort');
    }
    summary = {
      completed,
      records: Object.fromEntries([...status.components].map(([name, { records }]) => [name, records])),
      deadLetters: countDeadLetters(status) - before,
      failedSites: new Map(
        [...status.sites].flatMap(([site, { failure }]) => (failure === undefined ? [] : [[site, failure]])),
      ),
    };
  } catch (error) {
    // The first fault is the one to report, and closing may meet the same cause again.
    await close().catch(() => undefined);
    throw error;
  }
  await close();
  return summary;
}
