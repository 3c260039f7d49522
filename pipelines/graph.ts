import { tap, type OperatorFunction } from 'rxjs';
import type { Sink, Source } from '../records/ports.js';

/** What becomes of a stream of `T`. Only the functions below make one, so that its types always meet. */
export type Branch<T> =
  | { readonly operator: OperatorFunction<T, unknown>; readonly branches: readonly Branch<unknown>[] }
  | { readonly open: () => Promise<Sink<T>> };

/** A description only: nothing is opened or read until the runner has it. */
export interface Pipeline<T> {
  readonly source: Source<T>;
  readonly branches: readonly Branch<T>[];
}

/** Passes a stream through an operator. Every one of `branches` gets all of its output. */
export function through<In, Out>(
  operator: OperatorFunction<In, Out>,
  ...branches: Branch<NoInfer<Out>>[]
): Branch<In> {
  return { operator, branches: branches as Branch<unknown>[] };
}

/** Ends a stream in a sink, which the runner opens and closes. */
export function into<T>(open: () => Promise<Sink<T>>): Branch<T> {
  return { open };
}

/** Shows each record to a function, as a summary or a score needs. */
export function watch<T>(observe: (record: T) => void): Branch<T> {
  return through(tap(observe));
}
