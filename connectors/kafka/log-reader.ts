import { randomUUID } from 'node:crypto';
import type { Kafka, KafkaMessage } from 'kafkajs';

/**
 * Reads the committed messages of some partitions from their start. kafkajs can only read as a member of a group,
 * so this makes a group of one, which commits nothing and is forgotten.
 *
 * @param ends by partition, the offset of a message that the caller has just written. Transaction markers leave
 * gaps, so the end of a log cannot be told in any other way.
 */
export async function readLog(
  kafka: Kafka,
  topic: string,
  ends: ReadonlyMap<number, bigint>,
  visit: (partition: number, message: KafkaMessage) => void,
  stop: AbortSignal,
): Promise<void> {
  const consumer = kafka.consumer({
    groupId: `${topic}.reader-${randomUUID()}`,
    allowAutoTopicCreation: false,
    maxWaitTimeInMs: 100,
    maxBytesPerPartition: 8 * 2 ** 20,
    maxBytes: 32 * 2 ** 20,
    retry: { restartOnFailure: async () => false },
  });
  const unread = new Set(ends.keys());
  let giveUp = (): void => undefined;
  try {
    await consumer.connect();
    await consumer.subscribe({ topic, fromBeginning: true });
    await new Promise<void>((resolve, reject) => {
      giveUp = () => reject(stop.reason);
      stop.throwIfAborted();
      stop.addEventListener('abort', giveUp);
      consumer.on(consumer.events.CRASH, ({ payload }) => reject(payload.error));
      consumer.on(consumer.events.GROUP_JOIN, ({ payload }) => {
        const others = (payload.memberAssignment[topic] ?? []).filter((partition) => !ends.has(partition));
        if (others.length > 0) consumer.pause([{ topic, partitions: others }]);
      });
      const eachBatch = async ({
        batch,
      }: {
        batch: { partition: number; messages: KafkaMessage[] };
      }): Promise<void> => {
        const { partition, messages } = batch;
        try {
          for (const message of unread.has(partition) ? messages : []) {
            visit(partition, message);
            if (BigInt(message.offset) < (ends.get(partition) ?? 0n)) continue;
            unread.delete(partition);
            break;
          }
        } catch (error) {
          reject(error);
        }
        if (unread.size === 0) resolve();
      };
      consumer.run({ autoCommit: false, eachBatch }).catch(reject);
    });
  } finally {
    stop.removeEventListener('abort', giveUp);
    await consumer.disconnect().catch(() => undefined);
  }
}
