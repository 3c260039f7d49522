import { randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { DATA, fileOf } from '../data/cases.js';
import { outputsOf, start } from '../pipelines.js';
import { scratchFiles } from '../scratch-files.js';
import { consume, createTopic, produce } from './kcat.js';
import { INFLUX, KAFKA } from './servers.js';

const { folder: newFolder } = scratchFiles();
const textOf = ({ time, zone, count }) => `${Date.parse(time)} ${zone} ${count}`;

test.skipIf(!DATA)(
  'bay-area through Kafka gives the occupancy of the file run, in the topic and in InfluxDB',
  async () => {
    const [input, output, name] = [
      await createTopic('bay'),
      await createTopic('bay-out'),
      `bay${randomUUID().slice(0, 8)}`,
    ];
    const run = (source, sinks) => {
      const folder = newFolder();
      const pipeline = `name: ${name}
sources: { counts: ${source} }
operators:
  steps: { type: stepWindow, from: counts, step: 1h }
  crowd: { type: collectiveFilter, from: steps, zones: ${JSON.stringify(fileOf('bay-area', 'zones.csv'))} }
sinks: { ${sinks} }`;
      writeFileSync(join(folder, 'pipeline.yaml'), pipeline);
      return { folder, ...start(folder) };
    };
    const counts = fileOf('bay-area', 'counts.csv');
    const rows = readFileSync(counts, 'utf8')
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => line.split(','));
    await produce(
      input,
      rows.map(([time, zone, count]) => ({
        key: 'bay',
        value: JSON.stringify({ time, zone, count: Number(count) }),
      })),
    );

    const kafka = `type: kafka, brokers: ['${KAFKA}']`;
    const live = run(
      `{ ${kafka}, topic: ${input} }`,
      `out: { ${kafka}, from: crowd.occupancy, topic: ${output} }, series: { type: influx, from: crowd.occupancy, url: '${INFLUX}', database: ${name} }`,
    );
    const file = run(
      `{ type: file, path: ${JSON.stringify(counts)} }`,
      'out: { type: file, from: crowd.occupancy, path: out/all.jsonl }',
    );
    expect((await file.ended).code).toBe(0);
    // A live run holds back its open step and the lag.
    const lines = outputsOf(file.folder)['all.jsonl'].trim().split('\n');
    const expected = lines.slice(0, -7 * 70).map((line) => textOf(JSON.parse(line)));
    expect(lines).toHaveLength(rows.length);

    await vi.waitFor(async () => expect((await consume(output)).length).toBe(expected.length), {
      timeout: 120_000,
      interval: 2000,
    });
    live.child.kill('SIGTERM');
    expect((await live.ended).code).toBe(0);
    expect((await consume(output)).map(({ value }) => textOf(JSON.parse(value)))).toEqual(expected);
    const query = new URLSearchParams({ db: name, q: 'SELECT "zone", "count" FROM occupancy' });
    const { results } = await (await fetch(`${INFLUX}/query?${query}`)).json();
    expect(
      results[0].series[0].values.map(([time, zone, count]) => textOf({ time, zone, count })).sort(),
    ).toEqual(expected.sort());
  },
);
