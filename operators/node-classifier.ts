import { Observable, type OperatorFunction, takeWhile } from 'rxjs';
import type { z } from 'zod';
import type { Rollback } from '../models/graphs/live/events.js';
import type { ClassifierMachine, Said } from '../models/graphs/live/machine.js';
import { classifierOptions } from '../models/graphs/live/options.js';
import { MAX_SITES } from '../models/steps/window.js';
import { DEFAULT_SITE } from '../records/counts.js';
import { InputError, quote } from '../records/errors.js';
import type { ClassChange, GraphEvent, ModelVersion } from '../records/graphs.js';
import { Rejection, type Row } from '../records/streams.js';
import { checkOptions } from './checks.js';
import { refuse } from './stateful.js';
import { trainingOn } from './training/devices.js';

/** Milliseconds between looks at the trainers. */
const TICK = 100;
/** The most events that wait while TensorFlow.js loads. */
const MAX_EARLY = 20_000_000;

/** Without a time, an event has that of its arrival; or with `repeatable`, that of the one before. */
export type NodeClassifierInput = (GraphEvent | Rollback) & Partial<Pick<Row, 'time' | 'site'>>;

export type NodeClassifierOptions = z.input<typeof classifierOptions> & {
  /** Makes the output depend on the events alone. The price is that this thread blocks while a model trains. */
  readonly repeatable?: boolean;
  /** Told the outcome of each training, and each rollback. */
  readonly onVersion?: (version: ModelVersion) => void;
  /** Takes each event that cannot be used. Without it, the first is the stream's error. */
  readonly onReject?: (rejection: Rejection) => void;
  /** Told of a training that failed or cannot begin, and of a lost device. By default it is a process warning. */
  readonly onWarning?: (message: string, site: string) => void;
};

/**
 * Keeps a graph for each site, and sends a node's class whenever that or `suspect` changes.
 *
 * A changed node is predicted at once; those of a synchronous burst are predicted together, just after it. Models
 * train on other threads. When the source completes, a last one is trained, and then the stream completes.
 *
 * @example
 * events$ // { id: 'a', features: [0.3, 12], label: 'home' }, { source: 'a', target: 'b' }, ...
 *   .pipe(nodeClassifier({ changes: 500 }))
 *   .subscribe(({ id, label, suspect }) => console.log(id, label, suspect));
 *
 * @throws InputError at once, if an option is wrong. One among a method's own `options`, or a missing
 * `device`, is the stream's error.
 */
export function nodeClassifier({
  repeatable,
  onVersion,
  onReject = refuse,
  onWarning = (message, site) => process.emitWarning(`Site ${quote(site)}: ${message}`),
  ...options
}: NodeClassifierOptions = {}): OperatorFunction<NodeClassifierInput, ClassChange> {
  const settings = checkOptions(classifierOptions, options);

  return (source) =>
    new Observable<ClassChange>((subscriber) => {
      const sites = new Map<string, { machine: ClassifierMachine; heardAt: number }>();
      let engine: typeof import('../models/graphs/live/machine.js') | undefined;
      let train: ReturnType<typeof trainingOn>;
      let [time, ended, inBurst, busy] = [0, false, false, false];
      /** Events wait here for the engine, and so do those that a subscriber sends while it is being told something. */
      let waiting: Row[] = [];

      const emit = (all: Iterable<Said | Rejection>): void => {
        for (const said of subscriber.closed ? [] : all) {
          if (said instanceof Rejection) onReject(said);
          else if (engine?.isVersion(said)) onVersion?.(said);
          else subscriber.next(said as ClassChange);
          if (subscriber.closed) return;
        }
      };
      const push = (row: Row, { ClassifierMachine }: NonNullable<typeof engine>): void => {
        const { site = DEFAULT_SITE } = row;
        if (!sites.has(site) && sites.size >= MAX_SITES)
          return emit([new Rejection('limit', `there may be at most ${MAX_SITES} sites`, row)]);
        const warn = (message: string): void => onWarning(message, site);
        const machine =
          sites.get(site)?.machine ??
          new ClassifierMachine(settings, site, { train: (job) => train(job, warn), warn });
        sites.set(site, { machine, heardAt: Date.now() });
        if (!repeatable) machine.goLive();
        emit(machine.push(row));
        if (repeatable || inBurst) return;
        inBurst = true;
        emit(machine.settle());
        queueMicrotask(() => {
          inBurst = false;
          work(() => sites.forEach((each) => emit(each.machine.settle())));
        });
      };
      const work = (last?: () => void): void => {
        if (!engine || busy) return;
        busy = true;
        try {
          do {
            while (waiting.length > 0) {
              const rows = waiting;
              waiting = [];
              for (const row of rows) if (!subscriber.closed) push(row, engine);
            }
            last?.();
          } while (waiting.length > 0);
        } catch (error) {
          subscriber.error(error);
        }
        busy = false;
      };
      const tick = (): void => {
        for (const [site, { machine, heardAt }] of sites) {
          if (ended) emit(machine.flush(repeatable === true));
          else if (!repeatable) emit(machine.idle(Date.now() - heardAt));
          if (ended && !machine.training) sites.delete(site);
        }
        if (ended && sites.size === 0) subscriber.complete();
        // Only a training keeps the process alive.
        timer[ended || [...sites.values()].some(({ machine }) => machine.training) ? 'ref' : 'unref']();
      };

      const timer = setInterval(() => work(tick), TICK);
      subscriber.add(() => {
        clearInterval(timer);
        for (const { machine } of sites.values()) machine.close();
      });
      import('../models/graphs/live/machine.js')
        .then(async (loaded) => {
          loaded.checkMethod(settings);
          train = trainingOn(settings.device ?? 'auto', settings.timeout);
          await loaded.readyTensors();
          engine = loaded;
          work();
        })
        .catch((error: unknown) => subscriber.error(error));

      return source.pipe(takeWhile(() => !subscriber.closed)).subscribe({
        next(event) {
          time = event?.time ?? (repeatable ? time : Date.now());
          if (!Number.isFinite(time))
            subscriber.error(new InputError('a time must be milliseconds since 1970'));
          if (waiting.push({ ...event, time }) > MAX_EARLY)
            subscriber.error(
              new InputError(`over ${MAX_EARLY} events came before the classifier had loaded`),
            );
          timer.ref();
          work();
        },
        error: (error: unknown) => subscriber.error(error),
        complete() {
          ended = true;
          timer.ref();
        },
      });
    });
}
