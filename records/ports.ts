import type { Rejection } from './streams.js';

export interface Batch<T> {
  /** In their order at the source, with a Rejection in the place of each that could not be read. */
  readonly records: readonly (T | Rejection)[];
  /** Plain data from which the source can be opened again just after these records. */
  readonly position: unknown;
  /** The share of the source that has been read, if it has an end. */
  readonly progress?: number;
  /** Called once these records, and all that came of them, are in a checkpoint. */
  readonly committed?: () => void;
}

/** Where records come from. The runner asks for a batch only when it has room for one. */
export interface Source<T> {
  /**
   * A live source waits for records until it is stopped, and its batches are committed whole. Any other has an
   * end, and must give the same records in the same order whenever it is opened at the same position.
   */
  readonly live?: boolean;
  /** Each batch is of bounded size. A live source ends soon after `stop`, once it has given all that it accepted. */
  batches(stop?: AbortSignal): AsyncIterable<Batch<T>>;
  /** Called last, after the final checkpoint or a failure. What is not committed by now never will be. */
  close?(): Promise<void>;
  /** How many records it holds that the runner has not taken. */
  queued?(): number;
}

/** Where records go. The runner waits for each call before it makes the next. */
export interface Sink<T> {
  /** @param stream the name of the stream that these records are from */
  write(records: T[], stream: string): Promise<void>;
  /**
   * A checkpoint is about to be committed: make all that was written durable. The result is plain data that goes
   * into the checkpoint, and is given back when the sink is opened again.
   */
  prepare?(): Promise<unknown>;
  /** The checkpoint is committed. */
  committed?(): void;
  /**
   * Nothing more will be written, and the last checkpoint is committed. Whatever can still fail, such as a last
   * flush, is done here. Once `stop` is aborted, it must not wait long for anything outside.
   */
  finish(stop?: AbortSignal): Promise<void>;
  /** Makes the output visible. It is called only once every sink of the pipeline has finished. */
  publish?(): Promise<void>;
  /** The run failed. Releases all that the sink holds, and leaves earlier output whole. */
  abort(): Promise<void>;
  /** How many records it has accepted and not yet delivered. */
  queued?(): number;
}

/** What an operator is, without the RxJS: a synchronous state machine. */
export interface Machine<In, Out> {
  /** A record that cannot be used comes back as a Rejection. Anything thrown is a failure of the whole site. */
  push(input: In): Iterable<Out | Rejection>;
  /** The input has ended, so all that is held is sent. A saved machine may later be given more all the same. */
  flush(): Iterable<Out | Rejection>;
  /** Called about once a second in a live run: the site has had no input for this many milliseconds on the clock. */
  idle?(quiet: number): Iterable<Out | Rejection>;
  /** Called before any input of a live run, where a machine must not wait for work that it has handed elsewhere. */
  goLive?(): void;
  /** Called in a live run once the site has had all the records at hand: work that was put off to be batched is due. */
  settle?(): Iterable<Out | Rejection>;
  /** The machine will not be used again, so work that it has handed elsewhere can stop. */
  close?(): void;
  /** Plain data (objects, arrays, Maps, Sets, typed arrays) from which an equal machine can be made. */
  save?(): unknown;
  /** Figures for monitoring. */
  gauges?(): Gauges;
  /** The device that it computes on now, as records/devices.ts describes one. */
  device?(): string | undefined;
}

export interface Gauges {
  /** The event time before which no more records are accepted, in milliseconds since 1970. */
  readonly watermark?: number;
  /** Records that wait inside the operator. */
  readonly held?: number;
  /** Totals since this process started. */
  readonly repeats?: number;
  readonly solverIterations?: number;
  readonly unconverged?: number;
}

export interface OutboxItem {
  /** Rises in the order of adding, and is never used twice. */
  readonly id: number;
  readonly key: string;
  readonly body: string;
}

/** A sink's undelivered output. It is committed together with the state that produced it. */
export interface Outbox {
  /** Adds to the next checkpoint. Returns false, and adds nothing, if the outbox is full. */
  add(key: string, body: string): boolean;
  /** Committed items with an id above `after`, oldest first. */
  pending(limit: number, after?: number): OutboxItem[];
  /** The item is delivered or given up. */
  remove(id: number): void;
  size(): number;
}

/** The part of pino's logger that components use. */
export type Logger = Record<'debug' | 'info' | 'warn' | 'error', (fields: object, message: string) => void>;
