import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { startServices } from '../../ops/services/index.js';
import { cities, lay, outputsOf, start } from '../pipelines.js';
import { scratchFiles } from '../scratch-files.js';

// These tests stop the servers, so they have a pair of their own.
const { folder: newFolder } = scratchFiles();
const eventually = (check) => vi.waitFor(check, { timeout: 120_000, interval: 500 });
let services, kcat;
beforeAll(async () => {
  services = await startServices();
  for (const [name, value] of Object.entries(services.variables)) vi.stubEnv(name, value);
  kcat = await import('./kcat.js');
}, 240_000);
afterAll(() => services?.close());

const OPERATORS = `
workers: 1
operators:
  steps: { type: stepWindow, from: counts, step: 1h }
  crowd: { type: collectiveFilter, from: steps, zones: zones.csv, lag: 2, warmUp: 6 }`;

const messageOf = (row) => {
  const [time, zone, count, site] = row.split(',');
  return { key: site, value: JSON.stringify({ time, zone, count: Number(count) }) };
};

test(
  'through joins, kills, a freeze and outages, final records are those of an undisturbed run',
  { timeout: 480_000 },
  async () => {
    const [sites, zones, steps, parts] = [[...'abcdefghijkl'], 4, 84, 7];
    const data = cities({ sites, zones, steps });
    const calm = lay(
      newFolder(),
      data,
      `${OPERATORS}
sources: { counts: { type: file, path: counts.csv } }
sinks: { out: { type: file, from: crowd.occupancy, path: out/occupancy.jsonl } }`,
    );
    expect((await start(calm).ended).code).toBe(0);
    // A live run holds back its open step and the lag.
    const all = outputsOf(calm)
      ['occupancy.jsonl'].trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const open = [...new Set(all.map(({ time }) => time))].slice(-3);
    const textOf = ({ site, time, zone, count }) => `${site} ${Date.parse(time)} ${zone} ${count}`;
    const expected = all
      .filter(({ time }) => !open.includes(time))
      .map(textOf)
      .sort();

    const [input, output] = [await kcat.createTopic('counts', 6), await kcat.createTopic('occupancy', 3)];
    const brokers = `brokers: ['${services.kafka.broker}']`;
    const folder = lay(
      newFolder(),
      data,
      `${OPERATORS}
name: scaled
sources: { counts: { type: kafka, ${brokers}, topic: ${input}, sessionTimeout: 4s } }
sinks:
  out: { type: kafka, from: crowd.occupancy, ${brokers}, topic: ${output} }
  series: { type: influx, from: crowd.occupancy, url: '${services.influx.url}', database: scaled }`,
    );
    let sent = 0;
    const sendPart = () =>
      kcat.produce(input, data.rows.slice(sent, (sent += data.rows.length / parts)).map(messageOf));
    const written = async () => (await kcat.consume(output)).map(({ value }) => textOf(JSON.parse(value)));
    const caughtUp = () =>
      eventually(async () =>
        expect((await written()).length).toBeGreaterThanOrEqual(sent - 3 * zones * sites.length),
      );
    const held = ({ printed }) =>
      JSON.parse([...printed.text.matchAll(/"partitions":(\[.*?\])/g)].at(-1)?.[1] ?? '[]').length;

    const copies = [start(folder)];
    await sendPart();
    await caughtUp();

    copies.push(start(folder), start(folder));
    await sendPart();
    await eventually(() => expect(copies.map(held)).toEqual([2, 2, 2]));
    await caughtUp();

    await sendPart();
    await sleep(200);
    copies.shift().child.kill('SIGKILL');
    const killedAt = performance.now();
    await caughtUp();
    console.log(`From a kill until all output had caught up: ${Math.round(performance.now() - killedAt)} ms`);

    await sendPart();
    await sleep(100);
    copies[0].child.kill('SIGSTOP');
    await eventually(() => expect(held(copies[1])).toBe(6));
    await caughtUp();
    copies[0].child.kill('SIGCONT');
    await eventually(() => expect(copies.map(held)).toEqual([3, 3]));

    await sendPart();
    await services.kafka.restart('SIGKILL');
    await caughtUp();

    await services.influx.stop();
    await sendPart();
    await sleep(3000);
    await services.influx.start();
    await sendPart();
    await caughtUp();

    for (const { child } of copies) child.kill('SIGTERM');
    for (const { code, text } of await Promise.all(copies.map(({ ended }) => ended)))
      expect(code, text).toBe(0);
    expect((await written()).sort()).toEqual(expected);
    const query = new URLSearchParams({ db: 'scaled', q: 'SELECT "site", "zone", "count" FROM occupancy' });
    const { results } = await (await fetch(`${services.influx.url}/query?${query}`)).json();
    expect(
      results[0].series[0].values
        .map(([time, site, zone, count]) => textOf({ time, site, zone, count }))
        .sort(),
    ).toEqual(expected);
  },
);

test('a site on two partitions is estimated in one, and refused in the other with the remedy', async () => {
  const data = cities({ zones: 4, steps: 12 });
  const [input, output, refused] = [
    await kcat.createTopic('split', 2),
    await kcat.createTopic('out'),
    await kcat.createTopic('dead'),
  ];
  const brokers = `brokers: ['${services.kafka.broker}']`;
  const folder = lay(newFolder(), data);
  writeFileSync(
    join(folder, 'pipeline.yaml'),
    `${OPERATORS}
name: split
sources: { counts: { type: kafka, ${brokers}, topic: ${input} } }
sinks:
  out: { type: kafka, from: crowd.occupancy, ${brokers}, topic: ${output} }
  dead: { type: kafka, from: deadLetters, ${brokers}, topic: ${refused} }`,
  );
  for (const partition of ['0', '1']) await kcat.produce(input, data.rows.map(messageOf), ['-p', partition]);
  start(folder);
  start(folder);
  await eventually(async () =>
    expect([(await kcat.consume(output)).length, (await kcat.consume(refused)).length]).toEqual([
      4 * 9,
      4 * 12,
    ]),
  );
  expect((await kcat.consume(refused))[0].value).toMatch(
    /belongs to partition [01].*key every message by its site/,
  );
});
