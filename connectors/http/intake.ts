import { refusal } from '../../records/access.js';
import type { Batch } from '../../records/ports.js';
import type { Rejection, Row } from '../../records/streams.js';
import { MAX_BODY_RECORDS } from './body.js';

/** Of all the requests that wait for a checkpoint, whether or not the runner has taken them. */
export const MAX_WAITING_RECORDS = 50_000;
const MAX_WAITING_BYTES = 16 * 2 ** 20;

interface Request {
  readonly records: readonly (Row | Rejection)[];
  /** Answers the sender. Only the first call counts. */
  settle(failure?: Error): void;
}

/** The queue between senders and the runner. */
export interface Intake {
  /** Throws the refusal that a request of this size would get now, if any. */
  check(records: number, bytes: number): void;
  /** Resolves once the records are in a checkpoint. */
  add(records: Request['records'], bytes: number): Promise<void>;
  batches(stop?: AbortSignal): AsyncIterable<Batch<Row>>;
  queued(): number;
  /** Refuses all that is not committed. */
  close(): void;
}

export function createIntake(): Intake {
  const untaken: Request[] = [];
  const unanswered = new Set<Request>();
  const waiting = { records: 0, bytes: 0 };
  let draining = false;
  let wake: (() => void) | undefined;

  const drain = (): void => {
    draining = true;
    wake?.();
  };
  const check = (records: number, bytes: number): void => {
    if (draining) throw refusal(503, 'the pipeline is stopping; send these records again', 5);
    if (waiting.records + records > MAX_WAITING_RECORDS || waiting.bytes + bytes > MAX_WAITING_BYTES) {
      throw refusal(429, 'the queue is full; send these records again', 1);
    }
  };

  /** Whole requests, so that each is committed all or nothing. */
  const take = (): Batch<Row> => {
    let count = 1;
    let size = untaken[0].records.length;
    while (count < untaken.length && (size += untaken[count].records.length) <= MAX_BODY_RECORDS) count++;
    const requests = untaken.splice(0, count);
    return {
      records: requests.flatMap(({ records }) => records),
      position: null,
      committed: () => requests.forEach((request) => request.settle()),
    };
  };

  return {
    check,
    add: (records, bytes) =>
      new Promise((resolve, reject) => {
        check(records.length, bytes);
        const request: Request = {
          records,
          settle(failure) {
            if (!unanswered.delete(request)) return;
            waiting.records -= records.length;
            waiting.bytes -= bytes;
            if (failure) reject(failure);
            else resolve();
          },
        };
        waiting.records += records.length;
        waiting.bytes += bytes;
        unanswered.add(request);
        untaken.push(request);
        // After this turn of the event loop, so that requests that arrived in it share the batch.
        if (untaken.length === 1) setImmediate(() => wake?.());
      }),

    async *batches(stop) {
      if (stop?.aborted) drain();
      stop?.addEventListener('abort', drain);
      try {
        while (untaken.length > 0 || !draining) {
          if (untaken.length > 0) yield take();
          else await new Promise<void>((resolve) => (wake = resolve));
        }
      } finally {
        stop?.removeEventListener('abort', drain);
        drain();
      }
    },

    queued: () => untaken.reduce((sum, { records }) => sum + records.length, 0),

    close() {
      untaken.length = 0;
      drain();
      const failure = refusal(503, 'the pipeline stopped before it saved these records; send them again', 5);
      for (const request of unanswered) request.settle(failure);
    },
  };
}
