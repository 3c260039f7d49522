import type { LocalTime } from '../../records/counts.js';
import type { Place } from '../../records/errors.js';
import type { Rejection } from '../../records/streams.js';

/** A checked record, as plain data. */
export interface Timed extends LocalTime {
  readonly place?: Place;
}

/** One step: its start, and when the next starts. */
export interface Span extends LocalTime {
  readonly end: number;
}

/** What an operator makes of the records of a step. Event time decides which step that is, and when it closes. */
export interface Collector<In extends Timed, Out> {
  /** Takes a record of the open step. The result of `close` must not depend on the order of these calls. */
  add(record: In): Rejection | 'repeat' | undefined;
  /** Gives the open step's results, and empties it. It is called for every step, also one without records. */
  close(span: Span): Iterable<Out | Rejection>;
  /** How many records it holds. */
  held(): number;
  /** The record as the subject of a sentence. */
  describe(record: In): string;
  /** What a dead letter may show of the record. */
  show(record: In): unknown;
}

/** The most records in an open step. They are kept so as to notice repeats. */
export const MAX_OPEN_READINGS = 2_000_000;

export const NOTHING: readonly never[] = [];
