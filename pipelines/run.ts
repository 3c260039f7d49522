import { once } from 'node:events';

import { openStore } from '../connectors/store/store.js';
import { sum } from '../models/sum.js';
import type { Logger } from '../records/ports.js';
import type { RunStatus } from '../records/status.js';
import { assemble } from './assemble.js';
import { openFeedback } from './view/feedback.js';
import { SILENT } from './graph.js';
import { type Plan, requireDeviceOf } from './plan.js';
import { Checkpoints } from './runner/checkpoints.js';
import { createStatus, Runner } from './runner/runner.js';
import { keptStreams, stateKeys } from './topology.js';
import type { Showing } from './view/view.js';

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
  /** What the filters were computing on at the end, if there were any. */
  readonly device?: string;
}

function statusOf(plan: Plan): RunStatus {
  const status = createStatus(plan.name);
  for (const stream of keptStreams(plan)) status.keptStreams.add(stream);
  for (const [role, nodes] of [
    ['source', plan.sources],
    ['operator', plan.operators],
    ['sink', plan.sinks],
  ] as const) {
    for (const { name, type, from } of nodes)
      status.components.set(name, { role, type, from, records: 0, queued: () => 0 });
  }
  return status;
}

function countDeadLetters({ deadLetters }: RunStatus): number {
  return sum([...deadLetters.values()].flatMap((kinds) => [...kinds.values()]));
}

/** Runs a pipeline from its last checkpoint until its sources end; or with a dashboard, until it is stopped. */
export async function runPlan(
  plan: Plan,
  { signal, log = SILENT }: RunOptions = {},
  showing: Showing = {},
): Promise<RunSummary> {
  for (const node of plan.operators) await requireDeviceOf(plan, node);
  const status = statusOf(plan);
  const group = plan.sources.some(({ type }) => type === 'kafka')
    ? await import('./group/run.js')
    : undefined;
  const topics = plan.dashboard?.kafka;
  const viewer = topics && (await import('./topics/run.js')).viewerOf(plan.name, topics, status, log);
  let store = group?.openMemberStore(plan) ?? openStore({ folder: plan.state, retention: plan.retention });
  let server: { url: string; close(): Promise<void> } | undefined;
  let summary: RunSummary;
  const feedback = openFeedback(plan);
  const close = async (): Promise<void> => {
    feedback.close();
    await server?.close();
    store.close();
  };
  try {
    let describe;
    if (plan.dashboard) {
      const { openView } = await import('./view/view.js');
      const opened = await openView(plan, store, status, log, showing, feedback);
      ({ store, describe } = opened);
      const { startServer } = await import('../dashboards/server.js');
      server = await startServer(plan.dashboard, opened.view, log);
      log.info({ url: server.url }, `the dashboard is at ${server.url}`);
      showing.onServing?.(server.url, opened.view);
    }
    const checkpoints = new Checkpoints(store, viewer?.keys ?? stateKeys(plan), status, group ? SILENT : log);
    const before = countDeadLetters(status);
    let lingered = false;
    const onLinger = (): void => {
      lingered = true;
      log.info({ url: server?.url }, 'the sources have ended; serving until stopped');
    };
    if (group) await group.runInGroup(plan, store, status, log, signal ?? new AbortController().signal);
    else {
      const assembly =
        viewer?.assemble(checkpoints) ?? assemble(plan, checkpoints, { log, stop: signal, describe });
      await new Runner({ ...assembly, inlets: feedback.inlets }, status, log, { signal, onLinger }).run();
    }
    const completed = lingered || !signal?.aborted;
    if (server && !signal?.aborted) {
      onLinger();
      await once(signal ?? new EventTarget(), 'abort');
    }
    summary = {
      completed,
      records: Object.fromEntries([...status.components].map(([name, { records }]) => [name, records])),
      deadLetters: countDeadLetters(status) - before,
      failedSites: new Map(
        [...status.sites].flatMap(([site, { failure }]) => (failure === undefined ? [] : [[site, failure]])),
      ),
      ...([...status.sites.values()].some(({ devices }) => devices?.length) && { device: status.device }),
    };
  } catch (error) {
    // The first fault is the one to report, and closing may meet the same cause again.
    await close().catch(() => undefined);
    throw error;
  }
  await close();
  return summary;
}
