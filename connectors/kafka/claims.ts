import { type Kafka, Partitioners } from 'kafkajs';
import { readLog } from './log-reader.js';
import { type GroupNames, otherTopic } from './partition.js';

/**
 * Settles which partition each site belongs to, among all members of a group. A partition claims a site by writing
 * to a topic of one partition, and the first claim there wins. So no site is ever estimated in two places.
 *
 * @param homes gains the winning partition of each wanted site
 */
export async function claimSites(
  kafka: Kafka,
  names: GroupNames,
  wanted: ReadonlyMap<string, number>,
  homes: Map<string, number>,
  stop: AbortSignal,
): Promise<void> {
  const topic = names.sitesTopic;
  const producer = kafka.producer({
    allowAutoTopicCreation: false,
    createPartitioner: Partitioners.DefaultPartitioner,
  });
  let end = 0n;
  try {
    await producer.connect();
    // Each claim has a key of its own, or compaction would let a later one replace the first.
    const at = Date.now();
    const claims = [...wanted].map(([site, partition]) => ({
      partition: 0,
      key: JSON.stringify([site, partition, at]),
      value: names.topic,
    }));
    for (let first = 0; first < claims.length; first += 200) {
      const messages = claims.slice(first, first + 200);
      const [{ baseOffset = '0' }] = await producer.send({ topic, messages });
      end = BigInt(baseOffset) + BigInt(messages.length - 1);
    }
  } finally {
    await producer.disconnect();
  }
  const visit = (_: number, { key, value }: { key: Buffer | null; value: Buffer | null }): void => {
    if (!value) return;
    if (String(value) !== names.topic) throw otherTopic(names, String(value));
    const [site, partition] = JSON.parse(String(key)) as [string, number];
    if (!homes.has(site)) homes.set(site, partition);
  };
  await readLog(kafka, topic, new Map([[0, end]]), visit, stop);
}
