import { type Kafka, type KafkaMessage, type Message, Partitioners } from 'kafkajs';
import { InputError } from '../../records/errors.js';
import { readLog } from './log-reader.js';
import { type GroupNames, otherTopic } from './partition.js';

const CLAIM_VERSION = 1;

/** Each claim has a key of its own, or compaction would let a later one replace the first. */
export function claimMessage({ topic }: GroupNames, site: string, partition: number, at: number): Message {
  const key = JSON.stringify([site, partition, at]);
  return { partition: 0, key, value: topic, headers: { version: `${CLAIM_VERSION}` } };
}

export function readClaim(
  names: GroupNames,
  { key, value, headers = {} }: KafkaMessage,
): [site: string, partition: number] {
  const version = Number(headers.version);
  if (version !== CLAIM_VERSION) {
    const reason =
      version > CLAIM_VERSION
        ? `a claim has format version ${version}, from a newer Tallyflow; upgrade`
        : 'it holds a message that Tallyflow did not write; run with a new group';
    throw new InputError(reason, { source: `Kafka topic ${names.sitesTopic}` });
  }
  if (String(value) !== names.topic) throw otherTopic(names, String(value));
  const [site, partition] = JSON.parse(String(key)) as [string, number];
  return [site, partition];
}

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
    const at = Date.now();
    const claims = [...wanted].map(([site, partition]) => claimMessage(names, site, partition, at));
    for (let first = 0; first < claims.length; first += 200) {
      const messages = claims.slice(first, first + 200);
      const [{ baseOffset = '0' }] = await producer.send({ topic, messages });
      end = BigInt(baseOffset) + BigInt(messages.length - 1);
    }
  } finally {
    await producer.disconnect();
  }
  const visit = (_: number, message: KafkaMessage): void => {
    if (!message.value) return;
    const [site, partition] = readClaim(names, message);
    if (!homes.has(site)) homes.set(site, partition);
  };
  await readLog(kafka, topic, new Map([[0, end]]), visit, stop);
}
