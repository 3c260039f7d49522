// Two faults of kafkajs 2.2.4, which has had no release since. Importing this file mends them.
import { createRequire } from 'node:module';

const prototypeOf = <T>(path: string): T =>
  (createRequire(import.meta.url)(`kafkajs/src/${path}/index.js`) as { prototype: T }).prototype;

interface RequestQueue {
  readonly pending: readonly unknown[];
  scheduleCheckPendingRequests(): void;
}

// It sets a timer to look at its waiting requests even when there are none, and that timer sets the next, so each
// idle connection wakes every millisecond. Whatever adds a waiting request sets the timer itself.
const queue = prototypeOf<RequestQueue>('network/requestQueue');
const schedule = queue.scheduleCheckPendingRequests;
queue.scheduleCheckPendingRequests = function (this: RequestQueue): void {
  if (this.pending.length > 0) schedule.call(this);
};

interface FetchedPartition {
  abortedTransactions?: { readonly producerId: string; readonly firstOffset: string }[] | null;
  readonly messages: {
    readonly offset: string;
    readonly key: Buffer | null;
    readonly batchContext: { readonly producerId: string; readonly inTransaction: boolean };
    isControlRecord: boolean;
  }[];
}

interface Broker {
  fetch(request: unknown): Promise<{ responses: { partitions: FetchedPartition[] }[] }>;
}

/** Marks the records of aborted transactions as control records, which kafkajs passes over and reads beyond. */
function hideAborted(partition: FetchedPartition): void {
  const ahead = (partition.abortedTransactions ?? []).toSorted((a, b) =>
    Number(BigInt(b.firstOffset) - BigInt(a.firstOffset)),
  );
  if (ahead.length === 0) return;
  const aborting = new Set<string>();
  for (const message of partition.messages) {
    for (
      let next = ahead.at(-1);
      next && BigInt(next.firstOffset) <= BigInt(message.offset);
      next = ahead.at(-1)
    ) {
      aborting.add(next.producerId);
      ahead.pop();
    }
    const { producerId, inTransaction } = message.batchContext;
    // A control record's key is a version and a type, and type 0 is an abort.
    if (message.isControlRecord && message.key?.readInt16BE(2) === 0) aborting.delete(producerId);
    else if (inTransaction && aborting.has(producerId)) message.isControlRecord = true;
  }
  partition.abortedTransactions = [];
}

// Its own filter opens one aborted transaction a message, so a fetch that starts inside two lets records through.
const broker = prototypeOf<Broker>('broker');
const { fetch } = broker;
broker.fetch = async function (this: Broker, request): ReturnType<Broker['fetch']> {
  const response = await fetch.call(this, request);
  for (const { partitions } of response.responses) partitions.forEach(hideAborted);
  return response;
};
