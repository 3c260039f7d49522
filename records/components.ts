import { z } from 'zod';
import type { DeviceChoice, Wait } from './devices.js';
import { parseDuration } from './duration.js';
import type { Logger, Machine, Outbox, Sink, Source } from './ports.js';
import type { Aside, Rejection, Row, RowKind, StreamKind } from './streams.js';
import type { Zone } from './zones.js';

/** A duration such as `30s`, `5m` or `7d`, as milliseconds. Give it a default with `.prefault('5m')`. */
export const durationOption = z
  .union([z.string(), z.literal(0)], 'must be a duration with a unit, such as 30s, 5m or 7d')
  .transform((text) => (text === 0 || text === '0' ? 0 : parseDuration(text)))
  .pipe(z.number('must be a duration with a unit, such as 30s, 5m or 7d'));

/** A path that the pipeline reads or writes. A component is given it resolved against the pipeline's folder. */
export const pathOption = (use: 'reads' | 'writes'): z.ZodString => z.string().min(1).meta({ path: use });

/** Text that must not appear in any log, message or dead letter. */
export const secretOption = (): z.ZodString => z.string().min(1).meta({ secret: true });

/** All that is said of a component, in one place. Validation, the JSON Schema and the reference come from it. */
interface Declaration<Type extends string, Options extends z.ZodType> {
  readonly type: Type;
  /** One or two sentences. */
  readonly summary: string;
  /** A strict object, without `type` and `from`. Each option has a `describe`, and its output is plain data. */
  readonly options: Options;
  /** Its entry in a pipeline file, as one line of YAML. */
  readonly example: string;
  /**
   * Plain data that saved state depends on. If it changes, that state is dropped, so it must stay the same from
   * release to release. Without it, the key is the options that differ from their defaults.
   */
  stateKey?(options: z.output<Options>): unknown;
}

export interface Context {
  /** The component's name in the pipeline. */
  readonly name: string;
  readonly log: Logger;
}

export interface SourceContext extends Context {
  /** The position in the last checkpoint, if there is one. */
  readonly saved: unknown;
  /** With a dashboard: takes all that the source knows of its zones, for the map. */
  readonly describe?: (zones: readonly Zone[]) => void;
}

/** Its stream is of the kind `records`. */
export interface SourceComponent<
  Type extends string = string,
  Options extends z.ZodType = z.ZodType,
> extends Declaration<Type, Options> {
  /** What it may lose or repeat in a crash. */
  readonly delivery: string;
  open(options: z.output<Options>, context: SourceContext): Promise<Source<Row>>;
}

export interface OperatorContext extends Context {
  /** The outputs that anything reads. The main one is '', and a dashboard wants FRAMES. */
  readonly wanted: ReadonlySet<string>;
  /** The pipeline's, for an operator that names none. */
  readonly device?: DeviceChoice;
}

/** A further stream, named `operator.output`, that is drawn from each record of the main one. */
export interface Output<Out> {
  readonly kind: RowKind;
  readonly summary: string;
  rows(record: Out): Row[];
}

export interface OperatorComponent<
  Type extends string = string,
  Options extends z.ZodType = z.ZodType,
  In = never,
  Out = unknown,
> extends Declaration<Type, Options> {
  readonly accepts: readonly StreamKind[];
  /** The kind of its main stream. `same` is the kind that its inputs share, or `records` if they differ. */
  readonly gives: StreamKind | 'same';
  readonly outputs?: Readonly<Record<string, Output<Out>>>;
  /** Why streams of these kinds, each of which it accepts, do not suit these options, if they do not. */
  misfit?(options: z.output<Options>, kinds: readonly StreamKind[]): string | undefined;
  /** Reads any files, once on each thread. The result makes one site's machine, from its saved state if any. */
  prepare(
    options: z.output<Options>,
    context: OperatorContext,
  ): Promise<(site: string, saved: unknown) => Machine<In, Out | Aside | Wait>>;
}

export interface SinkContext extends Context {
  readonly pipeline: string;
  /** What `prepare` gave for the last checkpoint, if there is one. */
  readonly saved: unknown;
  /** The kind of each stream that it is given, by name. */
  readonly streams: ReadonlyMap<string, RowKind>;
  readonly outbox: Outbox;
  /** Makes a dead letter, which goes into the next checkpoint. It may be called at any time. */
  reject(rejection: Rejection): void;
  /** Aborted when the process is told to stop. A sink that is waiting out an outage must then give up and throw. */
  readonly stop?: AbortSignal;
  /** With a Kafka source: adds a message to the transaction that commits the state which the row came of. */
  readonly transaction?: {
    readonly brokers: readonly string[];
    send(row: Row, message: { topic: string; key: string; value: string; compression: number }): void;
  };
}

export interface SinkComponent<
  Type extends string = string,
  Options extends z.ZodType = z.ZodType,
> extends Declaration<Type, Options> {
  readonly accepts: readonly RowKind[];
  /** Why streams of these kinds, each of which it accepts, do not suit these options, if they do not. */
  misfit?(options: z.output<Options>, kinds: readonly StreamKind[]): string | undefined;
  /** What it may lose or repeat in a crash. */
  readonly delivery: string;
  open(options: z.output<Options>, context: SinkContext): Promise<Sink<Row>>;
}

/** These only infer types. The kinds of stream are kept exact, so that the builder can check its wiring. */
export const defineSource = <const Type extends string, Options extends z.ZodType>(
  component: SourceComponent<Type, Options>,
): SourceComponent<Type, Options> => component;

export const defineOperator = <
  const Type extends string,
  Options extends z.ZodType,
  In,
  Out,
  Accepts extends StreamKind = StreamKind,
  Gives extends StreamKind | 'same' = StreamKind | 'same',
  Kinds extends Record<keyof Kinds, RowKind> = Record<never, RowKind>,
>(
  component: OperatorComponent<Type, Options, In, Out> & Wiring<Accepts, Gives, Kinds>,
): OperatorComponent<Type, Options, In, Out> & Wiring<Accepts, Gives, Kinds> => component;

export const defineSink = <
  const Type extends string,
  Options extends z.ZodType,
  Accepts extends RowKind = RowKind,
>(
  component: SinkComponent<Type, Options> & { readonly accepts: readonly Accepts[] },
): SinkComponent<Type, Options> & { readonly accepts: readonly Accepts[] } => component;

/** What an operator takes and gives, as types. `Kinds` has the kind of each named output. */
export interface Wiring<Accepts, Gives, Kinds> {
  readonly accepts: readonly Accepts[];
  readonly gives: Gives;
  readonly outputs?: { readonly [Name in keyof Kinds]: { readonly kind: Kinds[Name] } };
}
