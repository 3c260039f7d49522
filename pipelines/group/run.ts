import { join } from 'node:path';
import { Outage, takePart } from '../../connectors/kafka/group.js';
import type { KafkaSourceOptions } from '../../connectors/kafka/source.js';
import { openStore, StateInUse } from '../../connectors/store/store.js';
import type { Store } from '../../connectors/store/types.js';
import { InputError } from '../../records/errors.js';
import type { Logger } from '../../records/ports.js';
import type { RunStatus } from '../../records/status.js';
import { assemble } from '../assemble.js';
import { watchSource } from '../components/watch-fields.js';
import { GroupCheckpoints } from './checkpoints.js';
import type { Plan } from '../plan.js';
import { Runner } from '../runner/runner.js';
import { stateKeys } from '../topology.js';

/** The most copies of a pipeline that may share a state folder. */
const MAX_COPIES = 64;

/** Copies on one machine may share a state folder: each takes the first store in it that is free. */
export function openMemberStore({ state, retention, sinks }: Plan): Store {
  for (let copy = 0; ; copy++) {
    try {
      return openStore({ folder: state && (copy === 0 ? state : join(state, `copy-${copy}`)), retention });
    } catch (error) {
      if (!(error instanceof StateInUse) || copy === MAX_COPIES) throw error;
      const file = sinks.find(({ type }) => type === 'file');
      if (file) {
        throw new InputError(
          `another copy is running here, and both would write the file of the sink "${file.name}"; give each copy its own path for it, and its own state`,
        );
      }
    }
  }
}

/** Runs the plan on whichever partitions the consumer group gives this process, anew after each rebalance. */
export function runInGroup(
  plan: Plan,
  store: Store,
  status: RunStatus,
  log: Logger,
  stop: AbortSignal,
): Promise<void> {
  const [{ name }, options] = [plan.sources[0], plan.sources[0].options as KafkaSourceOptions];
  const keys = stateKeys(plan);
  const opened = new Set<string>();
  return takePart(options, plan.name, { log, stop }, async (tenure, ended) => {
    status.sites.clear();
    status.phase = 'starting';
    const checkpoints = new GroupCheckpoints(store, keys, status, log, tenure, name);
    const transaction = { brokers: options.brokers, send: tenure.send.bind(tenure) };
    const assembly = assemble(plan, checkpoints, { log, stop, transaction });
    const sources = [{ name, open: async () => watchSource(tenure.source(options), options, { name, log }) }];
    // A sink checks its settings as it opens. Once they have been right, a failure there is an outage.
    const sinks = assembly.sinks.map((sink): typeof sink => ({
      ...sink,
      open: (saved, reject) =>
        sink.open(saved, reject).then(
          (open) => (opened.add(sink.name), open),
          (error: Error) => Promise.reject(opened.has(sink.name) ? new Outage(error.message) : error),
        ),
    }));
    try {
      await new Runner({ ...assembly, sources, sinks }, status, log, { signal: ended }).run();
    } catch (error) {
      // So that /healthz and the alert rules see a run that keeps failing as stuck.
      status.busySince = status.lastCheckpointAt ?? Date.now();
      throw error;
    } finally {
      if (!stop.aborted) status.phase = 'starting';
    }
  });
}
