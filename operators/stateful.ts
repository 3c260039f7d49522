import { Observable, type OperatorFunction } from 'rxjs';

/** A synchronous state machine: what an operator is, without the RxJS. */
export interface Machine<In, Out> {
  push(input: In): Iterable<Out>;
  /** Called once, when the input ends. */
  flush(): Iterable<Out>;
}

/** Runs a fresh machine for each subscriber. What the machine throws becomes the stream's error. */
export function stateful<In, Out>(create: () => Machine<In, Out>): OperatorFunction<In, Out> {
  return (source) =>
    new Observable<Out>((subscriber) => {
      const machine = create();
      const emit = (produce: () => Iterable<Out>): void => {
        if (subscriber.closed) return;
        try {
          for (const output of produce()) {
            subscriber.next(output);
            if (subscriber.closed) return;
          }
        } catch (error) {
          subscriber.error(error);
        }
      };
      return source.subscribe({
        next: (input) => emit(() => machine.push(input)),
        error: (error: unknown) => subscriber.error(error),
        complete: () => {
          emit(() => machine.flush());
          subscriber.complete();
        },
      });
    });
}
