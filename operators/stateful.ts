import { Observable, type OperatorFunction, Subject, takeWhile } from 'rxjs';
import { Wait } from '../records/devices.js';
import { InputError } from '../records/errors.js';
import type { Machine } from '../records/ports.js';
import { Rejection } from '../records/streams.js';

export type { Machine };

export function refuse({ reason, place }: Rejection): never {
  throw new InputError(reason, place);
}

/**
 * Runs a fresh machine for each subscriber. What the machine throws becomes the stream's error, and so does a
 * record that it rejects, unless `onReject` is there to take it.
 */
export function stateful<In, Out>(
  create: () => Machine<In, Out | Wait>,
  onReject: (rejection: Rejection) => void = refuse,
): OperatorFunction<In, Out> {
  return (source) =>
    new Observable<Out>((subscriber) => {
      const machine = create();
      subscriber.add(() => machine.close?.());
      const emit = (produce: () => Iterable<Out | Wait | Rejection>): void => {
        if (subscriber.closed) return;
        try {
          for (const output of produce()) {
            if (output instanceof Rejection) onReject(output);
            else if (!(output instanceof Wait)) subscriber.next(output);
            if (subscriber.closed) return;
          }
        } catch (error) {
          subscriber.error(error);
        }
      };
      // A synchronous source is still inside `subscribe`, where no teardown can reach it.
      return source.pipe(takeWhile(() => !subscriber.closed)).subscribe({
        next: (input) => emit(() => machine.push(input)),
        error: (error: unknown) => subscriber.error(error),
        complete: () => {
          emit(() => machine.flush());
          subscriber.complete();
        },
      });
    });
}

/** The reverse: a synchronous RxJS operator as a machine. Its state is its own, and cannot be saved. */
export function machineOf<In, Out>(operator: OperatorFunction<In, Out>): Machine<In, Out> {
  const input = new Subject<In>();
  const made: Out[] = [];
  let failure: { error: unknown } | undefined;
  let completed = false;
  input.pipe(operator).subscribe({
    next: (record) => made.push(record),
    error: (error: unknown) => (failure = { error }),
    complete: () => (completed = true),
  });
  const drain = (): Out[] => {
    if (failure) throw failure.error;
    return made.splice(0);
  };
  return {
    push(record) {
      input.next(record);
      return drain();
    },
    flush() {
      input.complete();
      if (!completed && !failure)
        throw new Error('the operator was still at work when its input ended; it must be synchronous');
      return drain();
    },
  };
}
