import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import kafkajs, { type Admin, type Kafka } from 'kafkajs';
import { simulateCity } from '../../models/simulators/city.js';
import { startKafka } from '../../ops/services/index.js';
import { formatTime } from '../../records/time-text.js';
import { COMMAND, inScratchFolder } from '../command.js';
import { atLeast, duration, type Suite, times } from '../report.js';

const [PARTITIONS, SITES, ZONES] = [6, 12, 50];
/** Steps a site: for windows alone, and with the filter. */
const [LONG, SHORT] = [2000, 500];

/** The open step and the lag, which a live run holds back. */
const HELD = 7;

interface Rig {
  readonly kafka: Kafka;
  readonly admin: Admin;
  readonly broker: string;
  readonly folder: string;
  readonly children: ChildProcess[];
}

async function fill({ kafka, admin }: Rig, topic: string, steps: number): Promise<void> {
  await admin.createTopics({ topics: [{ topic, numPartitions: PARTITIONS }], waitForLeaders: false });
  const producer = kafka.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
  await producer.connect();
  const { zones, frames } = simulateCity({ zones: ZONES, steps, population: 1000 });
  for (const frame of frames()) {
    const time = formatTime(frame);
    const values = zones.map(({ zone }, i) => JSON.stringify({ time, zone, count: frame.counts[i] }));
    const messages = Array.from({ length: SITES }, (_, site) =>
      values.map((value) => ({ key: `site ${site}`, partition: site % PARTITIONS, value })),
    );
    await producer.send({ topic, messages: messages.flat() });
  }
  await producer.disconnect();
}

/** Messages a second between the first tenth of a topic and its end, so that start-up is left out. */
async function rateOf(total: number, progress: () => Promise<number>): Promise<number> {
  let from: { at: number; done: number } | undefined;
  for (;;) {
    const done = await progress();
    if (done >= total && from) return (1000 * (done - from.done)) / (performance.now() - from.at);
    if (done >= total) throw new Error('The topic was read too fast to time.');
    if (done >= total / 10) from ??= { at: performance.now(), done };
    await sleep(50);
  }
}

async function bareRate({ kafka }: Rig, topic: string, total: number): Promise<number> {
  const consumer = kafka.consumer({ groupId: 'bare' });
  let parsed = 0;
  await consumer.connect();
  await consumer.subscribe({ topic, fromBeginning: true });
  await consumer.run({
    async eachBatch({ batch }) {
      for (const { value } of batch.messages) if (JSON.parse(String(value))) parsed++;
    },
  });
  return rateOf(total, async () => parsed).finally(() => consumer.disconnect());
}

/** Starts copies of a pipeline, and gives a way to ask how many messages their group has committed. */
function startCopies(rig: Rig, group: string, topic: string, copies: number): () => Promise<number> {
  const filter = topic === 'short' ? ', crowd: { type: collectiveFilter, from: steps }' : '';
  const where = `type: kafka, brokers: ['${rig.broker}']`;
  const pipeline = `name: ${group}
state: ${group}
workers: 1
sources: { counts: { ${where}, topic: ${topic} } }
operators: { steps: { type: stepWindow, from: counts, step: 1h }${filter} }
sinks: { out: { ${where}, topic: out, from: ${filter ? 'crowd.occupancy' : 'deadLetters'} } }`;
  writeFileSync(join(rig.folder, `${group}.yaml`), pipeline);
  const args = [COMMAND, 'run', `${group}.yaml`, '--log-level', 'error'];
  for (let copy = 0; copy < copies; copy++)
    rig.children.push(
      spawn(process.execPath, args, { cwd: rig.folder, stdio: ['ignore', 'ignore', 'inherit'] }),
    );
  return async () => {
    const [{ partitions }] = await rig.admin.fetchOffsets({ groupId: group, topics: [topic] });
    return partitions.reduce((sum, { offset }) => sum + Math.max(0, Number(offset)), 0);
  };
}

async function stopCopies({ children }: Rig): Promise<void> {
  await Promise.all(
    children.splice(0).map((child) => (child.kill('SIGKILL') ? once(child, 'exit') : undefined)),
  );
}

async function ourRate(rig: Rig, topic: string, steps: number, copies: number): Promise<number> {
  const written = async (): Promise<number> => Number((await rig.admin.fetchTopicOffsets('out'))[0].high);
  const [before, read] = [await written(), startCopies(rig, `${topic}-${copies}`, topic, copies)];
  // Offsets run ahead of the filter, as waiting records are committed with its state, so its output is timed.
  const rate =
    topic === 'short'
      ? rateOf((steps - HELD) * SITES * ZONES, async () => (await written()) - before)
      : rateOf(steps * SITES * ZONES, read);
  return rate.finally(() => stopCopies(rig));
}

/** From killing one of two copies until every partition has committed again. */
async function recovery(rig: Rig): Promise<number> {
  const progress = startCopies(rig, 'killed', 'short', 2);
  const offsets = async (): Promise<number[]> => {
    const [{ partitions }] = await rig.admin.fetchOffsets({ groupId: 'killed', topics: ['short'] });
    return partitions.sort((a, b) => a.partition - b.partition).map(({ offset }) => Number(offset));
  };
  while ((await progress()) < (SHORT * SITES * ZONES) / 10) await sleep(50);
  rig.children[0].kill('SIGKILL');
  const [start, end] = [performance.now(), (SHORT * SITES * ZONES) / PARTITIONS];
  await sleep(500);
  const before = await offsets();
  while (!(await offsets()).every((offset, k) => offset > before[k] || offset === end)) await sleep(100);
  return (performance.now() - start) / 1000;
}

export const kafka: Suite = () =>
  inScratchFolder(async (folder) => {
    const server = await startKafka();
    const client = new kafkajs.Kafka({ brokers: [server.broker], logLevel: kafkajs.logLevel.NOTHING });
    const rig: Rig = { kafka: client, admin: client.admin(), broker: server.broker, folder, children: [] };
    try {
      await rig.admin.connect();
      await rig.admin.createTopics({ topics: [{ topic: 'out', numPartitions: 1 }], waitForLeaders: false });
      await fill(rig, 'long', LONG);
      await fill(rig, 'short', SHORT);
      const [bare, windowed] = [
        await bareRate(rig, 'long', LONG * SITES * ZONES),
        await ourRate(rig, 'long', LONG, 1),
      ];
      const [one, two] = [await ourRate(rig, 'short', SHORT, 1), await ourRate(rig, 'short', SHORT, 2)];
      const rate = (value: number): string => Number(value.toPrecision(3)).toLocaleString('en');
      return {
        about: `${SITES} sites of ${ZONES} zones on ${PARTITIONS} partitions. The broker shares the cores.`,
        rows: [
          {
            Measure: 'Records a second: a bare consumer that parses, then windows with transactions',
            From: rate(bare),
            To: rate(windowed),
            Ratio: atLeast(0.5, windowed / bare),
          },
          {
            Measure: 'Records a second through the filter: one process, then two',
            From: rate(one),
            To: rate(two),
            Ratio: times(two / one),
          },
          {
            Measure: 'From a kill to the next commit of every partition',
            From: '',
            To: duration(await recovery(rig)),
            Ratio: '',
          },
        ],
      };
    } finally {
      await stopCopies(rig);
      await rig.admin.disconnect();
      await server.close();
    }
  });
