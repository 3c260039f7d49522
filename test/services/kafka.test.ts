import { readFileSync, writeFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import formats from 'ajv-formats';
import { afterAll, describe, expect, it, vi } from 'vitest';
import { connect } from '../../connectors/kafka/client.js';
import { kafkaSink } from '../../connectors/kafka/sink.js';
import { freePort } from '../../ops/services/server.js';
import { loadPipeline } from '../../pipelines/file/load.js';
import { runPlan } from '../../pipelines/run.js';
import { InputError } from '../../records/errors.js';
import { ROW_KINDS } from '../../records/streams.js';
import { consume, createTopic, kcatLog, produce } from './kcat.js';
import { INFLUX, KAFKA, SECURE } from './servers.js';

const folder = await mkdtemp(join(tmpdir(), 'tallyflow-kafka-'));
afterAll(() => rm(folder, { recursive: true }));

const sasl = { mechanism: 'plain', username: SECURE.username, password: SECURE.password };
const secure = { brokers: [SECURE.broker], tls: { ca: SECURE.ca }, sasl };
const closed = `127.0.0.1:${await freePort()}`;
const row = (count, more = {}) => ({ time: 0, zone: 'hall', count, lower: 0, upper: 9, ...more });
const values = async (topic) => (await consume(topic)).map(({ value }) => JSON.parse(value));

function recorder() {
  const lines: string[] = [];
  const note = (...parts) => void lines.push(JSON.stringify(parts));
  return { lines, log: { debug: note, info: note, warn: note, error: note } };
}

async function openSink(options, context = {}) {
  const [{ lines, log }, reject] = [recorder(), vi.fn()];
  const streams = new Map([
    ['rows', 'occupancy'],
    ['deadLetters', 'deadLetters'],
  ]);
  const parsed = kafkaSink.options.parse({ brokers: [KAFKA], ...options });
  const sink = await kafkaSink.open(parsed, { log, streams, reject, ...context } as never);
  return { sink, reject, lines };
}

describe('the sink', () => {
  it.each(['none', 'gzip', 'snappy', 'lz4', 'zstd'])(
    'delivers by the checkpoint, in %s',
    async (compression) => {
      const topic = await createTopic('codec');
      const { sink } = await openSink({ topic, compression });
      // These are more than one request can hold.
      const counts = [...Array(12_000).keys()];
      await sink.write(
        counts.map((count) => row(count)),
        'rows',
      );
      await sink.prepare!();
      expect((await values(topic)).map(({ count }) => count)).toEqual(counts);
      expect(await kcatLog(topic)).toMatch(
        new RegExp(`fetch queue .*, ${compression.replace('none', 'uncompressed')}\\)`),
      );
      await sink.finish();
    },
  );

  it('keeps awkward names, and puts each site where other clients put its key', async () => {
    const names = ['a b', 'a,b', '"a"', "a'", 'a\\', 'a\nb', '\r', '🎪', '\0', '=1+1', '__proto__', '}'];
    const [topic, theirs] = [await createTopic('names', 6), await createTopic('theirs', 6)];
    const { sink } = await openSink({ topic });
    const sites = names.filter((name) => name !== '\0');
    await sink.write(
      sites.flatMap((site) => names.map((zone) => row(1, { site, zone }))),
      'rows',
    );
    await sink.finish();
    await produce(
      theirs,
      sites.map((key) => ({ key, value: '1' })),
    );
    const [messages, expected] = [await consume(topic), await consume(theirs)];
    expect(expected).toHaveLength(sites.length);
    expect(messages).toHaveLength(sites.length * names.length);
    for (const { key, partition } of expected) {
      const own = messages.filter((message) => message.key === key && message.partition === partition);
      expect(own.map(({ value }) => JSON.parse(value))).toMatchObject(
        names.map((zone) => ({ site: key, zone })),
      );
    }
  });

  it('refuses a row that is too large or not a number, but makes no dead letter of a dead letter', async () => {
    const topic = await createTopic('large');
    const { sink, reject } = await openSink({ topic });
    const zone = 'é'.repeat(128 * 1024);
    await sink.write([row(1), row(2, { zone }), row(NaN), row(4, { zone: zone.slice(100) })], 'rows');
    await sink.write([{ time: 0, reason: zone }], 'deadLetters');
    await sink.finish();
    expect(reject.mock.calls.map(([{ kind }]) => kind)).toEqual(['limit', 'undeliverable']);
    expect((await values(topic)).map(({ count }) => count)).toEqual([1, 4]);
  });

  it('fails with the remedy, and commits nothing, if the topic takes only small messages', async () => {
    const { sink } = await openSink({ topic: await createTopic('small', 1, { 'max.message.bytes': '200' }) });
    await sink.write([row(1, { zone: 'a'.repeat(500) })], 'rows');
    await expect(sink.prepare!()).rejects.toThrow(/raise the topic's max.message.bytes/);
    await expect(sink.prepare!()).rejects.toThrow(InputError);
    await sink.abort();
  });

  it.each([
    [KAFKA, 1, 0],
    [closed, 0, 1],
  ])(
    "leaves sending to the source's transaction only on the same brokers (%#)",
    async (broker, passed, sent) => {
      const [topic, send] = [await createTopic('transaction'), vi.fn()];
      const { sink } = await openSink({ topic }, { transaction: { brokers: [broker], send } });
      await sink.write([row(1)], 'rows');
      await sink.finish();
      expect([send.mock.calls.length, (await consume(topic)).length]).toEqual([passed, sent]);
    },
  );

  it('works over TLS with SASL, past a listed broker that is down, and logs no password', async () => {
    const topic = await createTopic('secure');
    const { sink, lines } = await openSink({ ...secure, brokers: [closed, SECURE.broker], topic });
    await sink.write([row(7)], 'rows');
    await sink.finish();
    expect(await values(topic)).toMatchObject([{ count: 7 }]);
    expect(lines.join()).toContain(closed);
    expect(lines.join()).not.toContain(SECURE.password);
  });

  it("sends every kind of row as the file sink writes it, and as the kind's schema says", async () => {
    const venue = (name) => new URL(`../../pipelines/examples/venue/${name}`, import.meta.url).pathname;
    // The last readings are a surprise, and then a dead letter.
    const lines = readFileSync(venue('counts.csv'), 'utf8').trim().split('\n');
    lines.push(lines.pop()!.replace(/,\d+$/, ',900'), lines[1].replace(/^[^,]+/, 'never'));
    writeFileSync(join(folder, 'counts.csv'), `${lines.join('\n')}\n`);
    const own = {
      records: 'counts',
      alerts: 'watch',
      deadLetters: 'deadLetters',
      classes: 'kinds.classes',
      versions: 'kinds.versions',
      causes: 'why',
    };
    const sinks = {};
    for (const kind of ROW_KINDS) {
      const from = own[kind] ?? `crowd.${kind}`;
      sinks[`${kind}Topic`] = { type: 'kafka', from, brokers: [KAFKA], topic: await createTopic(kind) };
      sinks[`${kind}File`] = { type: 'file', from, path: `${kind}.jsonl` };
    }
    const operators = {
      steps: { type: 'stepWindow', from: 'counts', step: '5m' },
      crowd: {
        type: 'collectiveFilter',
        from: 'steps',
        zones: venue('zones.csv'),
        lag: 2,
        warmUp: 12,
        learn: false,
      },
      kinds: { type: 'nodeClassifier', from: ['nodes', 'edges'], method: 'diffusion' },
      why: { type: 'diagnose', from: 'readings', model: venue('../cold-store/model.yaml') },
      watch: { type: 'alerts', from: 'crowd', rules: { full: { when: 'occupancy', above: '100%' } } },
    };
    const sources = {
      counts: { type: 'file', path: 'counts.csv' },
      nodes: { type: 'file', path: venue('../shops/nodes.csv') },
      edges: { type: 'file', path: venue('../shops/edges.csv') },
      readings: { type: 'file', path: venue('../cold-store/readings.csv') },
    };
    writeFileSync(join(folder, 'kinds.yaml'), JSON.stringify({ sources, operators, sinks }));
    await runPlan(await loadPipeline(join(folder, 'kinds.yaml'), {}), {});

    const ajv = formats.default(new Ajv({ allowUnionTypes: true }));
    for (const kind of ROW_KINDS) {
      const schema = JSON.parse(
        readFileSync(new URL(`../../schemas/${kind}.schema.json`, import.meta.url), 'utf8'),
      );
      const messages = await values(sinks[`${kind}Topic`].topic);
      const file = readFileSync(join(folder, `${kind}.jsonl`), 'utf8')
        .split('\n')
        .slice(0, -1);
      expect(messages.length, kind).toBeGreaterThan(0);
      expect(messages).toEqual(file.map((line) => ({ ...JSON.parse(line), site: 'default' })));
      // The published schemas allow further fields, but should name all that there are now.
      const valid = ajv.compile({ ...schema, additionalProperties: kind === 'records' });
      expect(messages.filter((message) => !valid(message))).toEqual([]);
    }
  });
});

describe('a wrong setting', () => {
  const notPem = new URL(import.meta.url).pathname.replace('kafka.test', 'servers');
  it.each([
    ['a closed port', { brokers: [closed] }, /no broker answers .*ECONNREFUSED/],
    ["another service's port", { brokers: [new URL(INFLUX).host] }, /no answer came in Kafka's protocol/],
    ['a missing topic', { brokers: [KAFKA] }, /there is no topic "absent"; create it/],
    [
      'a password',
      { ...secure, sasl: { ...sasl, password: `${sasl.password}!` } },
      /refused the user "tallyflow"/,
    ],
    ['a mechanism', { ...secure, sasl: { ...sasl, mechanism: 'scram-sha-512' } }, /correct sasl.mechanism/],
    ['an untrusted certificate', { ...secure, tls: true }, /not trusted .* tls\.ca/],
    ['a missing certificate', { ...secure, tls: { ca: join(folder, 'ca.pem') } }, /ca\.pem: .* no such file/],
    ['a file that is no certificate', { ...secure, tls: { ca: notPem } }, /not a PEM file/],
    ['a key that is none', { ...secure, tls: { cert: SECURE.ca, key: SECURE.ca } }, /give a matching pair/],
    ['no tls', { ...secure, tls: undefined }, /needs tls/],
    ['no sasl', { ...secure, sasl: undefined }, /needs sasl/],
    ['needless tls', { brokers: [KAFKA], tls: true }, /does not use tls/],
    ['needless sasl', { brokers: [KAFKA], sasl }, /does not use SASL/],
  ])('gives one clear message with no secret: %s', async (_, options, expected) => {
    const { lines, log } = recorder();
    const error = await connect({ topic: 'absent', ...options } as never, log).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(expected);
    expect(error.message).not.toContain('\n');
    expect(error.stack + lines.join()).not.toContain(SECURE.password);
  });
});
