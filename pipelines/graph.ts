import { type OperatorFunction, tap } from 'rxjs';
import { machineOf } from '../operators/stateful.js';
import type { Wait } from '../records/devices.js';
import type { Logger, Machine, Sink, Source } from '../records/ports.js';
import { LocalHost } from './runner/local-host.js';
import { type Assembly, createStatus, type RunControls, Runner } from './runner/runner.js';
import type { Stage } from './runner/types.js';

export type { RunControls };

/** What becomes of a stream of `T`. Only the functions below make one, so that its types always meet. */
export type Branch<T> =
  | { readonly create: () => Machine<T, unknown>; readonly branches: readonly Branch<unknown>[] }
  | { readonly open: () => Promise<Sink<T>> };

/** A command's own pipeline: one source, and a tree of operators and sinks. It keeps no state. */
export interface Pipeline<T> {
  readonly source: Source<T>;
  readonly branches: readonly Branch<T>[];
}

export const SILENT: Logger = { debug() {}, info() {}, warn() {}, error() {} };

/** Passes a stream through an operator. Every one of `branches` gets all of its output. */
export function through<In, Out>(
  operator: OperatorFunction<In, Out>,
  ...branches: Branch<NoInfer<Out>>[]
): Branch<In> {
  return throughMachine(() => machineOf(operator), ...branches);
}

/** The same, for a machine: it makes each output only when the last has been written, however many there are. */
export function throughMachine<In, Out>(
  create: () => Machine<In, Out | Wait>,
  ...branches: Branch<NoInfer<Out>>[]
): Branch<In> {
  return { create, branches: branches as Branch<unknown>[] };
}

/** Ends a stream in a sink, which the runner opens and closes. */
export function into<T>(open: () => Promise<Sink<T>>): Branch<T> {
  return { open };
}

/** Shows each record to a function, as a summary or a score needs. */
export function watch<T>(observe: (record: T) => void): Branch<T> {
  return through(tap(observe));
}

/** Runs to the end of the source. Nothing is published until every sink has finished, and any failure aborts them. */
export function runPipeline<T>({ source, branches }: Pipeline<T>, controls: RunControls = {}): Promise<void> {
  const [stages, sinks]: [Stage[], Assembly['sinks'][number][]] = [[], []];
  const connect = (stream: string, readers: readonly Branch<unknown>[]): void =>
    readers.forEach((branch, k) => {
      const node = { name: `${stream}/${k}`, from: [stream] };
      if ('open' in branch) return void sinks.push({ ...node, open: branch.open });
      stages.push({ ...node, outputs: new Map(), create: branch.create });
      connect(node.name, branch.branches);
    });
  connect('source', branches as readonly Branch<unknown>[]);
  const topology = { stages, exported: new Set(sinks.flatMap(({ from }) => from)), strict: true };
  const assembly: Assembly = {
    sources: [{ name: 'source', open: async () => source }],
    sinks,
    threads: 1,
    startHost: async () => new LocalHost(topology, SILENT),
    strict: true,
  };
  return new Runner(assembly, createStatus('command'), SILENT, controls).run();
}
