import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { Kafka, logLevel } from 'kafkajs';
import { expect, onTestFinished, test } from 'vitest';
import { startInflux } from '../../ops/services/index.js';
import { KAFKA, SECURE } from './servers.js';

const kcat = (...args: string[]) => execFileSync('kcat', args, { encoding: 'utf8', stdio: 'pipe' });

test('kafkajs joins a group and commits a transaction that kcat reads', async () => {
  const kafka = new Kafka({ brokers: [KAFKA], logLevel: logLevel.NOTHING, retry: { retries: 10 } });
  const topic = `servers-${randomUUID()}`;
  const admin = kafka.admin();
  const producer = kafka.producer({ transactionalId: topic, idempotent: true, maxInFlightRequests: 1 });
  const consumer = kafka.consumer({ groupId: topic, maxWaitTimeInMs: 100 });
  onTestFinished(
    async () => void (await Promise.all([admin, producer, consumer].map((c) => c.disconnect()))),
  );
  await admin.createTopics({ topics: [{ topic, numPartitions: 1 }], waitForLeaders: false });
  await consumer.subscribe({ topic, fromBeginning: true });
  const read: string[] = [];
  await consumer.run({
    autoCommit: false,
    eachMessage: async ({ message }) => void read.push(String(message.value)),
  });
  await producer.connect();
  for (const end of ['abort', 'commit'] as const) {
    const transaction = await producer.transaction();
    await transaction.send({ topic, messages: [{ value: end }] });
    await transaction.sendOffsets({
      consumerGroupId: topic,
      topics: [{ topic, partitions: [{ partition: 0, offset: '1' }] }],
    });
    await transaction[end]();
  }

  await expect.poll(() => read, { timeout: 60_000 }).toEqual(['commit']);
  expect(kcat('-b', KAFKA, '-C', '-e', '-t', topic)).toBe('commit\n');
  const [{ partitions }] = await admin.fetchOffsets({ groupId: topic, topics: [topic] });
  expect(partitions[0].offset).toBe('1');
});

test('the secure listener takes its password and no other', () => {
  const list = (password: string) =>
    kcat(
      ...['-L', '-m', '3', '-b', SECURE.broker],
      ...[
        'security.protocol=SASL_SSL',
        'sasl.mechanism=PLAIN',
        `ssl.ca.location=${SECURE.ca}`,
        `sasl.username=${SECURE.username}`,
        `sasl.password=${password}`,
      ].flatMap((setting) => ['-X', setting]),
    );
  expect(list(SECURE.password)).toContain(`broker 1 at ${SECURE.broker}`);
  expect(() => list('wrong')).toThrow(/Authentication failed/);
});

test('a second InfluxDB keeps its port and data through a crash', async () => {
  const influx = await startInflux();
  onTestFinished(influx.close);
  const query = async (q: string) =>
    (await fetch(`${influx.url}/query`, { method: 'POST', body: new URLSearchParams({ q }) })).text();
  await query('CREATE DATABASE kept');
  await expect(startInflux({ port: Number(new URL(influx.url).port) })).rejects.toThrow(/another port/);
  await influx.stop('SIGKILL');
  await expect(query('SHOW DATABASES')).rejects.toThrow();
  await influx.start();
  expect(await query('SHOW DATABASES')).toContain('kept');
});
