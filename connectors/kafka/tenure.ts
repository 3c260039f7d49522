import type { Kafka } from 'kafkajs';
import { DEFAULT_SITE } from '../../records/counts.js';
import { quote } from '../../records/errors.js';
import type { Batch, Logger, Source } from '../../records/ports.js';
import { Rejection, type Row } from '../../records/streams.js';
import type { FieldOptions } from '../fields.js';
import { claimSites } from './claims.js';
import { readLog } from './log-reader.js';
import type { Fetched, Member } from './member.js';
import { messageMapper } from './message-rows.js';
import { type GroupNames, type OutputMessage, Partition } from './partition.js';
import type { PartitionState } from './state-records.js';

export const BATCH_MESSAGES = 4096;
/** The most sites that a group may claim, over all its members. */
const MAX_CLAIMED = 200_000;

/** The next offset to read, by partition. */
export type Offsets = ReadonlyMap<number, string>;

/** The saved offset, or the partition's earliest if there is none or the topic no longer has it. */
export function startOf(
  partition: number,
  saved: string | undefined,
  bounds: readonly { partition: number; low: string; high: string }[],
  log: Logger,
): string {
  const { low = '0', high = '0' } = bounds.find((bound) => bound.partition === partition) ?? {};
  const offset = saved ?? low;
  if (BigInt(offset) >= BigInt(low) && BigInt(offset) <= BigInt(high)) return offset;
  log.warn(
    { partition, offset, earliest: low },
    'the topic no longer has the saved offset; reading from its earliest',
  );
  return low;
}

/** The time for which this process owns some partitions: from fencing their last owner to the next rebalance or fault. */
export class Tenure {
  readonly partitions: ReadonlyMap<number, Partition>;
  /** The restored states, by partition. */
  readonly states = new Map<number, Required<PartitionState>[]>();
  /** The partition that each site belongs to. */
  readonly homes = new Map<string, number>();
  private readonly starts = new Map<number, string>();

  constructor(
    private readonly kafka: Kafka,
    private readonly names: GroupNames,
    private readonly member: Member,
    indices: readonly number[],
  ) {
    this.partitions = new Map(indices.map((index) => [index, new Partition(kafka, names, index)]));
  }

  async restore(log: Logger, stop: AbortSignal): Promise<void> {
    const { kafka, names, partitions } = this;
    if (partitions.size === 0) return;
    const marks = await allOf(
      [...partitions].map(async ([index, partition]) => [index, await partition.takeOver()] as const),
    );
    await readLog(
      kafka,
      names.stateTopic,
      new Map(marks),
      (index, message) => partitions.get(index)?.records.take(message),
      stop,
    );
    const admin = kafka.admin();
    await admin.connect();
    const bounds = await admin.fetchTopicOffsets(names.topic).finally(() => admin.disconnect());
    for (const [index, partition] of partitions) {
      const states = partition.restore();
      this.states.set(index, states);
      for (const { site } of states) if (site !== '') this.homes.set(site, index);
      this.starts.set(index, startOf(index, partition.offset, bounds, log));
    }
  }

  source(options: FieldOptions): Source<Row> {
    return {
      live: true,
      batches: (stop = new AbortController().signal) => this.batches(options, stop),
      queued: () => this.member.queued,
    };
  }

  /** Adds a message to the transaction of the partition that its row came of. */
  send(row: Row, message: OutputMessage): void {
    const origin = /partition (\d+), offset \d+$/.exec(String(row.origin));
    const index = origin ? Number(origin[1]) : this.homes.get(row.site ?? DEFAULT_SITE);
    const [first] = this.partitions.values();
    (this.partitions.get(index ?? -1) ?? first).send(message);
  }

  /** One transaction for each partition that has anything new. A site's state is whole within its own. */
  async commit(states: ReadonlyMap<number, readonly PartitionState[]>, offsets?: Offsets): Promise<void> {
    await allOf(
      [...this.partitions].map(([index, partition]) =>
        partition.commit(states.get(index) ?? [], offsets?.get(index)),
      ),
    );
  }

  async close(): Promise<void> {
    this.member.rest();
    await Promise.all([...this.partitions.values()].map((partition) => partition.close()));
  }

  private async *batches(options: FieldOptions, stop: AbortSignal): AsyncGenerator<Batch<Row>> {
    const [parse, offsets] = [messageMapper(options), new Map<number, string>()];
    if (!stop.aborted) this.member.read(this.starts);
    while (!stop.aborted) {
      const fetched = await this.member.take(BATCH_MESSAGES, stop);
      const parsed = fetched.map(({ partition, messages }) => {
        const source = `${this.names.topic}, partition ${partition}`;
        return messages.map((message) => parse(message, { source, offset: Number(message.offset) }));
      });
      await this.claim(fetched, parsed, stop);
      if (stop.aborted) return;
      for (const { partition, messages } of fetched)
        offsets.set(partition, `${BigInt(messages[messages.length - 1].offset) + 1n}`);
      const records = fetched.flatMap(({ partition }, k) =>
        parsed[k].map((record) => this.checkHome(record, partition)),
      );
      yield { records, position: new Map(offsets) satisfies Offsets };
    }
  }

  private async claim(
    fetched: readonly Fetched[],
    parsed: readonly (Row | Rejection)[][],
    stop: AbortSignal,
  ): Promise<void> {
    const wanted = new Map<string, number>();
    fetched.forEach(({ partition }, k) => {
      for (const record of parsed[k]) {
        const site = record instanceof Rejection ? undefined : (record.site ?? DEFAULT_SITE);
        if (site !== undefined && !this.homes.has(site) && !wanted.has(site)) wanted.set(site, partition);
      }
    });
    if (wanted.size === 0 || this.homes.size >= MAX_CLAIMED) return;
    await claimSites(this.kafka, this.names, wanted, this.homes, stop).catch((error: unknown) => {
      if (!stop.aborted) throw error;
    });
  }

  private checkHome(record: Row | Rejection, partition: number): Row | Rejection {
    if (record instanceof Rejection) return record;
    const site = record.site ?? DEFAULT_SITE;
    const home = this.homes.get(site);
    if (home === partition) return record;
    if (home === undefined)
      return new Rejection(
        'limit',
        `a group may have at most ${MAX_CLAIMED} sites; check the site field`,
        record,
        record.place,
      );
    const reason =
      `site ${quote(site)} belongs to partition ${home}, so its estimates lack the records on this one; ` +
      'key every message by its site, with one partitioner, or use a topic of one partition, and then read it with a new group';
    return new Rejection('conflict', reason, record, record.place);
  }
}

/** Like Promise.all, but nothing is still running when it throws. */
async function allOf<T>(promises: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}
