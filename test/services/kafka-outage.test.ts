import { afterAll, expect, it, vi } from 'vitest';
import { kafkaSink } from '../../connectors/kafka/sink.js';
import { startKafka } from '../../ops/services/index.js';
import { lay, start } from '../pipelines.js';
import { scratchFiles } from '../scratch-files.js';
import { consume, createTopic, produce } from './kcat.js';

// This broker is killed, so it is not the shared one.
const server = await startKafka();
afterAll(() => server.close());
const { folder } = scratchFiles();

/** A dashboard before, during and after the outage. A restart is slow, so it shares the sinks' one. */
async function* dashboardStages() {
  const topic = await createTopic('shown', 2, {}, server.broker);
  const pipeline = `dashboard: { port: 0, kafka: { brokers: ['${server.broker}'], topics: [${topic}] } }`;
  const [patient, stopped] = [0, 1].map(() => start(lay(folder(), { rows: [], zones: '' }, pipeline)));
  const get = async (path, { printed } = patient) =>
    (await fetch(new URL(path, /"url":"(.*?)"/.exec(printed.text)[1]))).json();
  const eventually = (check) => vi.waitFor(check, { timeout: 90_000, interval: 300 });
  const shows = (counts) =>
    eventually(async () =>
      expect((await get('/api/history')).rows.map(({ count }) => count)).toEqual(counts),
    );
  const send = (count) => {
    const value = JSON.stringify({ time: `2025-01-0${count}`, zone: 'a', count, lower: 0, upper: 9 });
    return produce(topic, [{ key: 's', value }], ['-b', server.broker]);
  };
  await Promise.all([send(1), stopped.running]);
  await shows([1]);

  yield;
  for (const viewer of [patient, stopped])
    await eventually(async () => expect((await get('/healthz', viewer)).status).toBe('degraded'));
  expect((await get('/api/pipeline')).sites[0].failure).toMatch(/Kafka has not answered/);
  await shows([1]);
  stopped.child.kill('SIGTERM');
  expect((await stopped.ended).code).toBe(0);

  yield;
  await send(2);
  await shows([1, 2]);
  expect((await get('/healthz')).status).toBe('ok');
}

it('sinks and a dashboard wait out the crash of a broker and lose nothing, unless told to stop', async () => {
  const dashboard = dashboardStages();
  await dashboard.next();
  const topic = await createTopic('outage', 1, {}, server.broker);
  const open = async () => {
    const [log, stop] = [{ debug() {}, info: vi.fn(), warn: vi.fn() }, new AbortController()];
    const options = kafkaSink.options.parse({ brokers: [server.broker], topic });
    const sink = await kafkaSink.open(options, { log, stop: stop.signal, streams: new Map() } as never);
    const send = (count) => sink.write([{ time: 0, count }], 'rows').then(sink.prepare);
    return { sink, log, stop, send };
  };
  // The last of these makes its first connection during the outage.
  const [patient, stopped, fresh] = [await open(), await open(), await open()];
  await patient.send(1);
  await stopped.send(2);
  await server.stop('SIGKILL');

  const waiting = Promise.all([patient.send(3), fresh.send(4)]);
  const failing = stopped.send(99).catch((error) => error.message);
  await vi.waitUntil(() => stopped.log.warn.mock.calls.length > 0, { timeout: 60_000 });
  stopped.stop.abort();
  expect(await failing).toMatch(/stopped while Kafka was not taking messages/);
  await stopped.sink.abort();
  await dashboard.next();

  await server.start();
  await waiting;
  await patient.send(5);
  await Promise.all([patient.sink.finish(), fresh.sink.finish()]);
  const counts = (await consume(topic, ['-b', server.broker])).map(({ value }) => JSON.parse(value).count);
  expect(counts.sort()).toEqual([1, 2, 3, 4, 5]);
  expect(patient.log.info).toHaveBeenCalledOnce();
  expect((await dashboard.next()).done).toBe(true);
});
