import { EventEmitter, once } from 'node:events';
import type { Consumer, EachBatchPayload, Kafka, KafkaMessage } from 'kafkajs';
import type { Logger } from '../../records/ports.js';
import type { GroupNames } from './partition.js';

export const HEARTBEAT = 1000;

/** Past this many fetched messages that the runner has not taken, fetching pauses. Heartbeats go on. */
const MAX_QUEUED = 20_000;
/** A paused consumer sleeps a whole second, so a handler first waits this many milliseconds for room. */
const GRACE = 400;

export interface Fetched {
  readonly partition: number;
  readonly messages: readonly KafkaMessage[];
}

/** The partitions of one generation of the group. */
export interface Assignment {
  readonly partitions: readonly number[];
  /** Aborted when the group rebalances, or this member falls out of it. */
  readonly lost: AbortSignal;
}

/**
 * This process's place in a consumer group. kafkajs sends no heartbeats while a handler runs, so the handler queues
 * and soon returns, and partitions stay paused until their state is restored.
 */
export class Member {
  private readonly consumer: Consumer;
  private readonly events = new EventEmitter();
  private generation?: Assignment & { end(): void };
  private failure?: Error;
  /** While reading: the next offset wanted of each partition. */
  private next?: Map<number, bigint>;
  private queue: Fetched[] = [];
  queued = 0;

  constructor(
    kafka: Kafka,
    private readonly names: Pick<GroupNames, 'group' | 'topic'>,
    sessionTimeout: number,
    log: Logger,
  ) {
    const consumer = (this.consumer = kafka.consumer({
      groupId: names.group,
      sessionTimeout,
      rebalanceTimeout: Math.max(sessionTimeout, 20_000),
      heartbeatInterval: HEARTBEAT,
      maxWaitTimeInMs: HEARTBEAT,
      maxBytesPerPartition: 2 ** 18,
      allowAutoTopicCreation: false,
    }));
    consumer.on(consumer.events.REBALANCING, () => this.lose());
    consumer.on(consumer.events.CRASH, ({ payload }) => {
      if (payload.restart)
        log.warn({ cause: payload.error.message }, 'lost touch with Kafka; joining the group again');
      else this.failure = payload.error;
      this.lose();
    });
    consumer.on(consumer.events.GROUP_JOIN, ({ payload }) => {
      this.lose();
      consumer.pause([{ topic: names.topic }]);
      const lost = new AbortController();
      const partitions = (payload.memberAssignment[names.topic] ?? []).toSorted((a, b) => a - b);
      this.generation = { partitions, lost: lost.signal, end: () => lost.abort() };
      this.events.emit('change');
    });
  }

  async join(): Promise<void> {
    await this.consumer.connect();
    await this.consumer.subscribe({ topic: this.names.topic, fromBeginning: true });
    await this.consumer.run({
      autoCommit: false,
      eachBatchAutoResolve: false,
      eachBatch: (payload) => this.receive(payload),
    });
  }

  /** Waits for a generation. It throws if the consumer has given up, when a new Member is needed. */
  async assignment(stop: AbortSignal): Promise<Assignment> {
    while (!this.generation && !this.failure) await once(this.events, 'change', { signal: stop });
    if (!this.generation) throw this.failure;
    return this.generation;
  }

  /** Starts fetching these partitions from these offsets. */
  read(offsets: ReadonlyMap<number, string>): void {
    this.next = new Map([...offsets].map(([partition, offset]) => [partition, BigInt(offset)]));
    for (const [partition, offset] of offsets)
      this.consumer.seek({ topic: this.names.topic, partition, offset });
    this.resume();
  }

  /** Drops what is queued, and fetches nothing until the next `read`. */
  rest(): void {
    if (this.next && this.generation) this.consumer.pause([{ topic: this.names.topic }]);
    [this.next, this.queue, this.queued] = [undefined, [], 0];
  }

  /** Waits for messages, and gives about `limit` of them, or none once stopped. */
  async take(limit: number, stop: AbortSignal): Promise<Fetched[]> {
    while (this.queue.length === 0 && !stop.aborted)
      await once(this.events, 'messages', { signal: stop }).catch(() => undefined);
    let [count, size] = [0, 0];
    while (!stop.aborted && count < this.queue.length && size < limit)
      size += this.queue[count++].messages.length;
    if (this.queued >= MAX_QUEUED && this.queued - size < MAX_QUEUED) {
      this.resume();
      this.events.emit('room');
    }
    this.queued -= size;
    return this.queue.splice(0, count);
  }

  async leave(): Promise<void> {
    this.lose();
    await this.consumer.disconnect().catch(() => undefined);
  }

  private resume(): void {
    if (this.next?.size)
      this.consumer.resume([{ topic: this.names.topic, partitions: [...this.next.keys()] }]);
  }

  private lose(): void {
    const { generation } = this;
    this.generation = undefined;
    this.rest();
    generation?.end();
    this.events.emit('change');
  }

  private async receive({ batch, resolveOffset, isStale }: EachBatchPayload): Promise<void> {
    const { partition } = batch;
    const wanted = this.next?.get(partition);
    if (wanted === undefined || isStale()) return;
    const last = batch.messages[batch.messages.length - 1].offset;
    const messages =
      BigInt(batch.messages[0].offset) >= wanted
        ? batch.messages
        : batch.messages.filter(({ offset }) => BigInt(offset) >= wanted);
    resolveOffset(last);
    if (messages.length === 0) return;
    this.next?.set(partition, BigInt(last) + 1n);
    this.queue.push({ partition, messages });
    this.queued += messages.length;
    this.events.emit('messages');
    if (this.queued < MAX_QUEUED) return;
    await once(this.events, 'room', { signal: AbortSignal.timeout(GRACE) }).catch(() => undefined);
    if (this.queued >= MAX_QUEUED && this.generation) this.consumer.pause([{ topic: this.names.topic }]);
  }
}
