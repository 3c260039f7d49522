import { afterAll, expect, it, vi } from 'vitest';
import { kafkaSink } from '../../connectors/kafka/sink.js';
import { startKafka } from '../../ops/services/index.js';
import { consume, createTopic } from './kcat.js';

// This broker is killed, so it is not the shared one.
const server = await startKafka();
afterAll(() => server.close());

it('waits out the crash of a broker and loses nothing, unless it is told to stop', async () => {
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

  await server.start();
  await waiting;
  await patient.send(5);
  await Promise.all([patient.sink.finish(), fresh.sink.finish()]);
  const counts = (await consume(topic, ['-b', server.broker])).map(({ value }) => JSON.parse(value).count);
  expect(counts.sort()).toEqual([1, 2, 3, 4, 5]);
  expect(patient.log.info).toHaveBeenCalledOnce();
});
