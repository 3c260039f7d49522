import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import kafkajs from 'kafkajs';
import { expect, it, vi } from 'vitest';
import { MAX_UNPACKED_BYTES } from '../../connectors/kafka/codecs.js';
import { start } from '../pipelines.js';
import { scratchFiles } from '../scratch-files.js';
import { consume, createTopic, kcatLog, produce } from './kcat.js';
import { KAFKA, SECURE } from './servers.js';

const { folder: newFolder } = scratchFiles();
const eventually = (check) => vi.waitFor(check, { timeout: 45_000, interval: 300 });
const values = async (topic) => (await consume(topic)).map(({ value }) => JSON.parse(value));
const sasl = { mechanism: 'plain', username: SECURE.username, password: SECURE.password };
const secure = { brokers: [SECURE.broker], tls: { ca: SECURE.ca }, sasl };
// The padding is there because librdkafka leaves a batch as it is unless compression makes it smaller.
const reading = (zone) => ({
  key: 'mall',
  value: JSON.stringify({ ts: '2025-01-06T08:00:00Z', zone, count: 1 }).padEnd(1000),
});

/** A pipeline that copies one new topic to another, with a third for its dead letters. */
async function relay(connection = { brokers: [KAFKA] }, source = {}) {
  const [input, output, refused] = await Promise.all(
    ['in', 'out', 'refused'].map((name) => createTopic(name)),
  );
  const folder = newFolder();
  const kafka = (topic, more) => ({ type: 'kafka', ...connection, topic, ...more });
  const pipeline = {
    name: `relay-${input}`,
    workers: 1,
    sources: { counts: kafka(input, { fields: { time: 'ts' }, ...source }) },
    sinks: {
      out: kafka(output, { from: 'counts', compression: 'zstd' }),
      refused: kafka(refused, { from: 'deadLetters' }),
    },
  };
  writeFileSync(join(folder, 'pipeline.yaml'), JSON.stringify(pipeline));
  const run = () => {
    const { child, ended, printed } = start(folder);
    return {
      ended,
      shows: (zones) =>
        eventually(async () =>
          expect(
            (await values(output)).map(({ zone }) => zone),
            printed.text,
          ).toEqual(zones),
        ),
      async stop() {
        child.kill('SIGTERM');
        expect((await ended).code, printed.text).toBe(0);
        expect(printed.text).not.toContain(SECURE.password);
      },
    };
  };
  return { input, refused, run };
}

/** kcat cannot be told to abort, so kafkajs does. */
async function abortTransaction(topic, messages) {
  const kafka = new kafkajs.Kafka({ brokers: [KAFKA], logLevel: kafkajs.logLevel.NOTHING });
  const producer = kafka.producer({ transactionalId: `abort-${topic}` });
  await producer.connect();
  const transaction = await producer.transaction();
  await transaction.send({ topic, messages });
  await transaction.abort();
  await producer.disconnect();
}

it('passes each codec and any zone name, and makes dead letters of the rest, over TLS with SASL', async () => {
  const { input, refused, run } = await relay(secure);
  const codecs = ['gzip', 'snappy', 'lz4', 'zstd'];
  const names = ['a b', 'a,b', '"a"', 'a\\', 'a\nb', '🎪'];
  const bad = ['{"ts":', '', '[1]', 'null', '{"ts":"noon"}'];
  // Each batch is of several blocks.
  for (const codec of codecs)
    await produce(input, Array(200).fill(reading(codec)), ['-z', codec, '-X', 'linger.ms=100']);
  await produce(
    input,
    bad.map((value) => ({ key: 'mall', value })),
  );
  // With -Z an empty value is sent as null.
  await produce(input, [{ key: 'mall', value: '' }, ...names.map(reading)], ['-Z']);
  for (const [k, codec] of codecs.entries()) expect(await kcatLog(input, 200 * k)).toContain(`, ${codec})`);

  const running = run();
  await running.shows([...codecs.flatMap((codec) => Array(200).fill(codec)), ...names]);
  await running.stop();
  expect(await values(refused)).toMatchObject(
    [...bad, ''].map((record, k) => ({
      kind: 'invalid',
      record,
      origin: `${input}, partition 0, offset ${800 + k}`,
    })),
  );
});

it('reads only committed transactions, and goes on past their markers, across a restart', async () => {
  const { input, refused, run } = await relay();
  const commit = (zone) => produce(input, [reading(zone)], ['-X', `transactional.id=commit-${input}`]);
  await abortTransaction(input, [reading('aborted')]);
  await commit('first');
  // This is more than one fetch holds, so some fetches give nothing at all.
  await abortTransaction(input, Array(600).fill(reading('aborted')));
  await commit('second');
  await abortTransaction(input, [reading('aborted')]);
  expect(await consume(input, ['-X', 'isolation.level=read_uncommitted'])).toHaveLength(604);

  const first = run();
  await first.shows(['first', 'second']);
  await commit('third');
  await abortTransaction(input, [reading('aborted')]);
  await first.shows(['first', 'second', 'third']);
  await first.stop();

  const second = run();
  await commit('fourth');
  await second.shows(['first', 'second', 'third', 'fourth']);
  await second.stop();
  expect(await consume(refused)).toEqual([]);
});

it('reads nothing of two aborted transactions that overlap across fetches', async () => {
  const { input, run } = await relay();
  const kafka = new kafkajs.Kafka({ brokers: [KAFKA], logLevel: kafkajs.logLevel.NOTHING });
  const producers = ['a', 'b'].map((name) => kafka.producer({ transactionalId: `${name}-${input}` }));
  await Promise.all(producers.map((producer) => producer.connect()));
  const open = await Promise.all(producers.map((producer) => producer.transaction()));
  // Batches of over half a fetch, so that fetches start in each producer's turn while both are open.
  for (const k of [0, 1, 0, 1, 1, 0])
    await open[k].send({ topic: input, messages: Array(160).fill(reading('aborted')) });
  for (const transaction of open) await transaction.abort();
  await Promise.all(producers.map((producer) => producer.disconnect()));
  await produce(input, [reading('kept')]);
  const running = run();
  await running.shows(['kept']);
  await running.stop();
});

it('exits 2 on a wrong password, with one message and no secret', async () => {
  const { run } = await relay({ ...secure, sasl: { ...sasl, password: `${sasl.password}!` } } as never);
  const { code, text } = await run().ended;
  expect([code, text.trim().split('\n')]).toEqual([2, [expect.stringContaining('refused the user')]]);
  expect(text).not.toContain(SECURE.password);
});

it('exits 2 if the broker refuses its sessionTimeout', async () => {
  const { code, text } = await (await relay(undefined, { sessionTimeout: '1h' })).run().ended;
  expect([code, text]).toEqual([2, expect.stringContaining('correct sessionTimeout')]);
});

it('stops with the cause, and does not stall, at a batch that unpacks to more than the limit', async () => {
  const { input, run } = await relay();
  const limits = ['message.max.bytes', 'batch.size'].flatMap((name) => [
    '-X',
    `${name}=${2 * MAX_UNPACKED_BYTES}`,
  ]);
  const messages = Array(65).fill({ value: ' '.repeat(2 ** 20) });
  await produce(input, messages, [
    '-z',
    'zstd',
    '-X',
    'batch.num.messages=65',
    '-X',
    'linger.ms=20000',
    ...limits,
  ]);
  const { code, text } = await run().ended;
  expect(text).toMatch(/zstd messages in Kafka unpacks to over 64 MiB/);
  expect(code).toBeGreaterThan(0);
}, 60_000);
