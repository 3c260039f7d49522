import { type Kafka, type Message, Partitioners, type Producer } from 'kafkajs';
import { InputError, quote } from '../../records/errors.js';
import { CHUNK_BYTES, type PartitionState, StateRecords } from './state-records.js';

/** The names that a group's members share. */
export interface GroupNames {
  readonly group: string;
  readonly topic: string;
  readonly stateTopic: string;
  readonly sitesTopic: string;
}

export interface OutputMessage {
  readonly topic: string;
  readonly key: string;
  readonly value: string;
  readonly compression: number;
}

export function otherTopic({ group, topic }: GroupNames, earlier: string): InputError {
  return new InputError(
    `the group ${quote(group)} has state from the topic ${quote(earlier)}, not ${quote(topic)}; give the source a new group`,
  );
}

const OFFSET = '$offset';
const OWNER = '$owner';
/** What a message costs in a batch besides its key and value. */
const OVERHEAD = 200;

/** Runs of messages that each fit one request. */
function* requestsOf(messages: readonly Message[]): Generator<Message[]> {
  let [run, size]: [Message[], number] = [[], 0];
  for (const message of messages) {
    const own = OVERHEAD + Buffer.byteLength(message.key ?? '') + Buffer.byteLength(message.value ?? '');
    if (run.length > 0 && size + own > CHUNK_BYTES) {
      yield run;
      [run, size] = [[], 0];
    }
    run.push(message);
    size += own;
  }
  if (run.length > 0) yield run;
}

/**
 * One input partition, as its owner has it. Its transactional id is the partition's own, so taking it over fences
 * whoever had it before: their open transaction is aborted, and they can commit no other.
 */
export class Partition {
  readonly records: StateRecords;
  /** The next offset to read, as of the last commit. */
  offset?: string;
  private readonly producer: Producer;
  private output: OutputMessage[] = [];

  constructor(
    kafka: Kafka,
    private readonly names: GroupNames,
    readonly index: number,
  ) {
    this.records = new StateRecords(names.stateTopic, index);
    this.producer = kafka.producer({
      transactionalId: `${names.group}.${names.topic}.${index}`,
      idempotent: true,
      maxInFlightRequests: 1,
      allowAutoTopicCreation: false,
      createPartitioner: Partitioners.DefaultPartitioner,
      retry: { retries: 8, initialRetryTime: 25, maxRetryTime: 2000 },
    });
  }

  /** Fences the last owner, and returns the offset of a mark after all that they committed. */
  async takeOver(): Promise<bigint> {
    await this.producer.connect();
    const transaction = await this.producer.transaction();
    const messages = this.records.encode({
      component: OWNER,
      site: '',
      fits: '',
      bytes: Buffer.from(new Date().toISOString()),
    });
    const [{ baseOffset = '0' }] = await transaction.send({ topic: this.names.stateTopic, messages });
    await transaction.commit();
    return BigInt(baseOffset);
  }

  /** Once `records` has taken the log up to the mark. */
  restore(): Required<PartitionState>[] {
    const states = this.records.decode();
    const saved = states.find(({ component }) => component === OFFSET);
    if (saved && saved.fits !== this.names.topic) throw otherTopic(this.names, saved.fits);
    if (saved) this.offset = Buffer.from(saved.bytes).toString();
    return states.filter(({ component }) => component !== OFFSET && component !== OWNER);
  }

  /** Adds to the next commit. */
  send(message: OutputMessage): void {
    this.output.push(message);
  }

  /** Output, state and offset, in one transaction. After a failure the partition must be taken over afresh. */
  async commit(states: readonly PartitionState[], offset = this.offset): Promise<void> {
    const { names, output, index } = this;
    const moved = offset !== undefined && offset !== this.offset;
    if (output.length + states.length === 0 && !moved) return;
    this.output = [];
    const position = moved
      ? [{ component: OFFSET, site: '', fits: names.topic, bytes: Buffer.from(offset) }]
      : [];
    const transaction = await this.producer.transaction();
    for (const topic of new Set(output.map((message) => message.topic))) {
      const own = output.filter((message) => message.topic === topic);
      for (const messages of requestsOf(own))
        await transaction.send({ topic, messages, compression: own[0].compression });
    }
    for (const messages of requestsOf(
      [...states, ...position].flatMap((state) => this.records.encode(state)),
    )) {
      await transaction.send({ topic: names.stateTopic, messages });
    }
    // The group's own offsets are only for tools that watch lag. The ones that count are beside the state.
    if (moved)
      await transaction.sendOffsets({
        consumerGroupId: names.group,
        topics: [{ topic: names.topic, partitions: [{ partition: index, offset }] }],
      });
    await transaction.commit();
    this.offset = offset;
  }

  close(): Promise<void> {
    return this.producer.disconnect().catch(() => undefined);
  }
}
