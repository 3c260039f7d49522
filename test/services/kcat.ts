// kcat is built on librdkafka, and shares no code with kafkajs.
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { promisify } from 'node:util';
import kafkajs from 'kafkajs';
import { vi } from 'vitest';
import { KAFKA } from './servers.js';

const [KEY_END, MESSAGE_END] = ['\x1f', '\x1e'];

function kcat(args: string[], input = ''): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = execFile(
      'kcat',
      args.includes('-b') ? args : ['-b', KAFKA, ...args],
      { maxBuffer: 2 ** 30 },
      (error, output) => (error ? reject(error) : resolve(output)),
    );
    child.stdin!.on('error', () => undefined).end(input);
  });
}

/** Makes a topic whose name starts with `prefix`, and gives that name. kcat cannot do this, so kafkajs does. */
export async function createTopic(
  prefix: string,
  partitions = 1,
  config: Record<string, string> = {},
  broker = KAFKA,
) {
  const topic = `${prefix}-${randomUUID().slice(0, 8)}`;
  const admin = new kafkajs.Kafka({ brokers: [broker], logLevel: kafkajs.logLevel.NOTHING }).admin();
  const configEntries = Object.entries(config).map(([name, value]) => ({ name, value }));
  await admin.connect();
  try {
    await admin.createTopics({
      waitForLeaders: false,
      topics: [{ topic, numPartitions: partitions, configEntries }],
    });
  } finally {
    await admin.disconnect();
  }
  // Reading each partition to its end waits until all have leaders. A busy broker may not know the topic at first.
  await vi.waitFor(() => consume(topic, ['-b', broker]), { timeout: 60_000, interval: 200 });
  return topic;
}

/**
 * Keys go to the partitions that Java's client would choose. `args` go to kcat: `['-z', 'lz4']`, `['-p', '2']`,
 * `['-X', 'transactional.id=a']`. An empty value needs a key.
 */
export async function produce(
  topic: string,
  messages: readonly { key?: string; value: string }[],
  args: string[] = [],
) {
  const text = messages.map(
    ({ key, value }) => (key === undefined ? '' : key + KEY_END) + value + MESSAGE_END,
  );
  const format = ['-K', KEY_END, '-D', MESSAGE_END, '-X', 'partitioner=murmur2_random'];
  await kcat(['-P', '-t', topic, ...format, ...args], text.join(''));
}

/** All the committed messages that the topic holds now, in order within each partition. */
export async function consume(topic: string, args: string[] = []) {
  const format = ['%p', '%o', '%k', '%s'].join(KEY_END) + MESSAGE_END;
  const settings = [
    '-X',
    'isolation.level=read_committed',
    '-X',
    'fetch.wait.max.ms=20',
    '-X',
    'check.crcs=true',
  ];
  const text = await kcat([
    '-C',
    '-t',
    topic,
    '-o',
    'beginning',
    '-e',
    '-q',
    '-f',
    format,
    ...settings,
    ...args,
  ]);
  return text
    .split(MESSAGE_END)
    .slice(0, -1)
    .map((message) => {
      const [partition, offset, key = '', value = ''] = message.split(KEY_END);
      return { partition: Number(partition), offset: Number(offset), key, value };
    });
}

/** What librdkafka says as it reads one message of a topic. This names the codec of what it fetched. */
export async function kcatLog(topic: string, offset = 0) {
  const args = ['-b', KAFKA, '-C', '-t', topic, '-o', String(offset), '-c', '1', '-e', '-d', 'fetch,msg'];
  // One batch at a time, since only the last codec of a fetch is named.
  args.push('-X', 'max.partition.fetch.bytes=1');
  return (await promisify(execFile)('kcat', args)).stderr;
}
