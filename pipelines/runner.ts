import { setImmediate } from 'node:timers/promises';
import { Subject, Subscription, type OperatorFunction } from 'rxjs';
import type { Sink } from '../records/ports.js';
import type { Branch, Pipeline } from './graph.js';

/** The most records that wait for one sink. */
export const MAX_PENDING_WRITES = 8192;

export interface RunControls {
  /** Stops the run, which then publishes nothing and rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Told the share of the source that is done, if its size is known, after each batch. */
  readonly onProgress?: (share: number | undefined) => void;
}

/** The way into a branch while it runs. */
interface Inlet<T> {
  push(records: readonly T[]): Promise<void>;
  end(): Promise<void>;
}

interface OpenSink {
  readonly sink: Omit<Sink<never>, 'write'>;
  writePending(): Promise<void>;
}

interface Run {
  readonly sinks: OpenSink[];
  readonly subscriptions: Subscription;
  readonly signal?: AbortSignal;
}

/**
 * Runs a pipeline to the end of its source. RxJS has no backpressure, so the runner admits input: it pushes
 * one batch through the graph and writes the outputs before it asks for the next. Nothing is published
 * until every sink has finished, and any failure aborts the sinks.
 */
export async function runPipeline<T>(pipeline: Pipeline<T>, controls: RunControls = {}): Promise<void> {
  const { source, branches } = pipeline;
  const { signal, onProgress } = controls;
  const run: Run = { sinks: [], subscriptions: new Subscription(), signal };
  let published = 0;
  try {
    const inlet = await connect(branches, run);
    for await (const { records, position } of source.batches()) {
      await stopIfAsked(run);
      await inlet.push(records);
      for (const open of run.sinks) await open.writePending();
      onProgress?.(source.size ? Math.min(1, position / source.size) : undefined);
    }
    await inlet.end();
    for (const { sink } of run.sinks) await sink.finish();
    await stopIfAsked(run);
    for (; published < run.sinks.length; published++) await run.sinks[published].sink.publish();
  } catch (error) {
    await Promise.allSettled(run.sinks.slice(published).map(({ sink }) => sink.abort()));
    throw error;
  } finally {
    run.subscriptions.unsubscribe();
  }
}

/** A process signal is heard only when the event loop turns, which a run of promises alone never lets it. */
async function stopIfAsked({ signal }: Run): Promise<void> {
  await setImmediate();
  signal?.throwIfAborted();
}

async function connect<T>(branches: readonly Branch<T>[], run: Run): Promise<Inlet<T>> {
  const inlets: Inlet<T>[] = [];
  for (const branch of branches) {
    inlets.push(
      'open' in branch
        ? sinkInlet(await branch.open(), run)
        : operatorInlet(branch.operator, await connect(branch.branches, run), run),
    );
  }
  return {
    async push(records) {
      for (const inlet of inlets) await inlet.push(records);
    },
    async end() {
      for (const inlet of inlets) await inlet.end();
    },
  };
}

/**
 * An operator gets its next record only when all that it made of the last has gone downstream. So an edge
 * holds no more than one record's output: the empty steps of a long gap wait here, and become estimates and
 * rows one at a time.
 */
function operatorInlet<In, Out>(operator: OperatorFunction<In, Out>, next: Inlet<Out>, run: Run): Inlet<In> {
  const input = new Subject<In>();
  const made: Out[] = [];
  let failure: { error: unknown } | undefined;
  const ended = new Promise<void>((resolve) => {
    const subscription = input.pipe(operator).subscribe({
      next: (record) => made.push(record),
      error: (error: unknown) => {
        failure = { error };
        resolve();
      },
      complete: resolve,
    });
    run.subscriptions.add(subscription);
  });

  async function drain(): Promise<void> {
    if (failure) throw failure.error;
    await stopIfAsked(run);
    await next.push(made.splice(0));
  }

  return {
    async push(records) {
      for (const record of records) {
        input.next(record);
        if (made.length > 0 || failure) await drain();
      }
    },
    async end() {
      input.complete();
      await ended;
      await drain();
      await next.end();
    },
  };
}

function sinkInlet<T>(sink: Sink<T>, run: Run): Inlet<T> {
  const pending: T[] = [];
  async function writePending(): Promise<void> {
    if (pending.length > 0) await sink.write(pending.splice(0));
  }
  run.sinks.push({ sink, writePending });
  return {
    async push(records) {
      for (const record of records) if (pending.push(record) >= MAX_PENDING_WRITES) await writePending();
    },
    end: writePending,
  };
}
