import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Kafka } from 'kafkajs';
import { InputError, quote } from '../../records/errors.js';
import type { Logger } from '../../records/ports.js';
import { causes, connect, isKafkaError } from './client.js';
import { HEARTBEAT, Member } from './member.js';
import type { GroupNames } from './partition.js';
import { remedyFor } from './producer.js';
import type { KafkaSourceOptions } from './source.js';
import { Tenure } from './tenure.js';

/** Small segments, because only closed ones are compacted, and a restore reads all that is not. */
const COMPACTED = Object.entries({
  'cleanup.policy': 'compact',
  'segment.bytes': `${32 * 2 ** 20}`,
  'segment.ms': '600000',
  'min.cleanable.dirty.ratio': '0.1',
}).map(([name, value]) => ({ name, value }));

const MAX_BACKOFF = 15_000;

/** Something that worked in an earlier tenure does not answer now. It is waited for, as a lost broker is. */
export class Outage extends Error {}

export function throwUnlessPassing(error: unknown, group: string): void {
  if (error instanceof Outage) return;
  const chain = causes(error);
  if (!isKafkaError(error)) throw chain.find((cause) => cause instanceof InputError) ?? error;
  const remedy = remedyFor(error);
  if (remedy)
    throw new InputError(`Kafka refused the group ${quote(group)} (${chain[0].message}); ${remedy}`);
}

/** What a group's own topics are named after. Two groups never share it, as they would then share their state. */
export function topicStem(group: string): string {
  const legal = group.replace(/[^\w.-]/g, '_').slice(0, 200);
  return legal === group
    ? group
    : `${legal}-${createHash('sha256').update(group).digest('hex').slice(0, 12)}`;
}

async function ensureTopics(
  kafka: Kafka,
  { stateTopic, sitesTopic }: GroupNames,
  partitions: number,
): Promise<void> {
  const admin = kafka.admin();
  await admin.connect();
  try {
    const existing = await admin.listTopics();
    for (const [topic, numPartitions] of [
      [stateTopic, partitions],
      [sitesTopic, 1],
    ] as const) {
      if (existing.includes(topic)) continue;
      const topics = [{ topic, numPartitions, replicationFactor: -1, configEntries: COMPACTED }];
      await admin.createTopics({ topics, waitForLeaders: false }).catch((error: Error) => {
        const remedy = `create it with ${numPartitions} partitions and cleanup.policy=compact`;
        throw new InputError(`cannot create the Kafka topic ${topic} (${error.message}); ${remedy}`);
      });
    }
    if (!existing.includes(stateTopic)) return;
    const [state] = (await admin.fetchTopicMetadata({ topics: [stateTopic] })).topics;
    if (state.partitions.length < partitions)
      await admin.createPartitions({ topicPartitions: [{ topic: stateTopic, count: partitions }] });
  } finally {
    await admin.disconnect();
  }
}

/**
 * Takes part in a consumer group until stopped, and calls `work` for each tenure, once its state is restored.
 * After a fault of Kafka's, such as a lost broker or being fenced, nothing in memory is trusted: the next tenure
 * starts from what was committed.
 *
 * @param work must end soon after its signal is aborted
 */
export async function takePart(
  options: KafkaSourceOptions,
  pipeline: string,
  { log, stop }: { log: Logger; stop: AbortSignal },
  work: (tenure: Tenure, ended: AbortSignal) => Promise<void>,
): Promise<void> {
  const { topic, group = pipeline, sessionTimeout } = options;
  const stem = topicStem(group);
  const names = { group, topic, stateTopic: `${stem}.state`, sitesTopic: `${stem}.sites` };
  const { kafka, partitions: count } = await connect(options, log);
  await ensureTopics(kafka, names, count);
  let member: Member | undefined;
  try {
    for (let faults = 0; !stop.aborted;) {
      let [tenure, ended]: [Tenure | undefined, AbortSignal] = [undefined, stop];
      try {
        if (!member) await (member = new Member(kafka, names, sessionTimeout, log)).join();
        const { partitions, lost } = await member.assignment(stop);
        ended = AbortSignal.any([stop, lost]);
        if (partitions.some((partition) => partition >= count))
          await ensureTopics(kafka, names, Math.max(...partitions) + 1);
        tenure = new Tenure(kafka, names, member, partitions);
        await tenure.restore(log, ended);
        log.info({ group, partitions, sites: tenure.homes.size }, 'partitions restored');
        await work(tenure, ended);
        faults = 0;
      } catch (error) {
        const interrupted = ended.aborted && error instanceof Error && error.name === 'AbortError';
        if (interrupted) continue;
        throwUnlessPassing(error, group);
        log.warn(
          { cause: (error as Error).message },
          'lost hold of the partitions; going back to the last commit',
        );
        if (!tenure) member = await member?.leave().then(() => undefined);
        member?.rest();
        // Long enough for a heartbeat to tell a process that was frozen that its partitions have gone.
        await sleep(Math.min(2.5 * HEARTBEAT * 1.5 ** Math.min(faults++, 10), MAX_BACKOFF), undefined, {
          signal: ended,
        }).catch(() => undefined);
      } finally {
        await tenure?.close();
      }
    }
  } finally {
    await member?.leave();
  }
}
