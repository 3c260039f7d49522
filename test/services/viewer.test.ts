import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { cities, lay, start } from '../pipelines.js';
import { scratchFiles } from '../scratch-files.js';
import { consume, createTopic, produce } from './kcat.js';
import { KAFKA } from './servers.js';

const { folder: newFolder } = scratchFiles();
const eventually = (check) => vi.waitFor(check, { timeout: 90_000, interval: 500 });
const near = (value) => expect.closeTo(value, 1);

test('one dashboard shows the sites of two workers, and resumes after a kill', async () => {
  const [sites, zones, steps] = [[...'abcdef'], 4, 24];
  const data = cities({ sites, zones, steps });
  const [counts, occupancy, rest] = await Promise.all(
    ['counts', 'occupancy', 'rest'].map((name) => createTopic(name, 4)),
  );
  const kafka = `brokers: ['${KAFKA}']`;
  const workers = lay(
    newFolder(),
    data,
    `name: workers-${randomUUID()}
workers: 1
sources: { counts: { type: kafka, ${kafka}, topic: ${counts} } }
operators:
  steps: { type: stepWindow, from: counts, step: 1h }
  crowd: { type: collectiveFilter, from: steps, zones: zones.csv, lag: 2, warmUp: 6 }
  watch: { type: alerts, from: crowd, rules: { busy: { when: occupancy, above: 35 } } }
sinks:
  out: { type: kafka, from: crowd.occupancy, ${kafka}, topic: ${occupancy} }
  rest: { type: kafka, from: [crowd.flows, crowd.forecasts, crowd.surprises, watch], ${kafka}, topic: ${rest} }`,
  );
  const folder = lay(newFolder(), data);
  writeFileSync(
    join(folder, 'pipeline.yaml'),
    `dashboard: { port: 0, zones: zones.csv, kafka: { ${kafka}, topics: [${counts}, ${occupancy}, ${rest}] } }`,
  );
  const readings = data.rows
    .map((row) => row.split(','))
    .map(([time, zone, count, site]) => ({ time, zone, count: Number(count), site }));
  const send = (topic, rows) =>
    produce(
      topic,
      rows.map((row) => ({ key: row.site, value: JSON.stringify(row) })),
    );
  const rowsOf = async (topic) =>
    (await consume(topic)).filter(({ value }) => value !== 'junk').map(({ value }) => JSON.parse(value));

  let viewer = start(folder);
  const urlOf = (path) => new URL(`/api/${path}`, /"url":"(.*?)"/.exec(viewer.printed.text)[1]);
  const get = async (path) => (await fetch(urlOf(path))).json();
  const shows = (finalSteps) =>
    eventually(async () => {
      const last = readings[(finalSteps - 1) * sites.length * zones].time;
      const overview = await get('overview');
      expect(overview.sites.map(({ site, last }) => [site, last]).sort()).toEqual(
        sites.map((site) => [site, last]),
      );
    });
  const copies = [start(workers), start(workers)];
  const held = ({ printed }) =>
    JSON.parse([...printed.text.matchAll(/"partitions":(\[.*?\])/g)].at(-1)?.[1] ?? '[]').length;
  await eventually(() => expect(copies.map(held)).toEqual([2, 2]));

  // A live run holds back its open step and the lag.
  await send(counts, readings.slice(0, readings.length / 2));
  await shows(steps / 2 - 3);
  viewer.child.kill('SIGKILL');
  await viewer.ended;
  viewer = start(folder);
  await viewer.running;
  const events = (await fetch(urlOf('events?site=a'))).body.pipeThrough(new TextDecoderStream());
  await send(counts, readings.slice(readings.length / 2));
  let heard = '';
  for await (const text of events) if (/event: ?frame/.test((heard += text))) break;
  await shows(steps - 3);
  for (const { child } of copies) child.kill('SIGTERM');
  await Promise.all(copies.map(({ ended }) => ended));

  // Everything comes a second time, and then something unreadable.
  const [estimates, others] = [await rowsOf(occupancy), await rowsOf(rest)];
  await Promise.all([send(occupancy, estimates), send(rest, others)]);
  for (const topic of [occupancy, rest])
    await produce(
      topic,
      sites.map((key) => ({ key, value: 'junk' })),
    );
  await eventually(async () => expect((await get('pipeline')).deadLetters).toHaveLength(2 * sites.length));
  const { deadLetters, components } = await get('pipeline');
  expect(deadLetters[0]).toMatchObject({ reason: 'the message is not JSON', record: 'junk' });
  expect(components[0].records).toBeLessThan(readings.length);

  for (const site of sites) {
    const own = (rows) => rows.filter((row) => row.site === site);
    const order = (a, b) => a.time.localeCompare(b.time) || a.zone.localeCompare(b.zone);
    expect((await get(`history?site=${site}&limit=1000`)).rows.sort(order)).toEqual(
      own(estimates)
        .sort(order)
        .map(({ time, zone, count, lower, upper }) => ({
          ...{ time, zone, count: near(count), lower: near(lower), upper: near(upper), final: true },
          raw: own(readings).find((row) => row.time === time && row.zone === zone).count,
        })),
    );
    const sum = (rows) => rows.reduce((total, { count }) => total + count, 0);
    expect(sum((await get(`flows?site=${site}`)).rows)).toBeCloseTo(
      sum(own(others).filter(({ from, to }) => from !== to)),
      0,
    );
    const [{ zone, lat }] = (await get(`layout?site=${site}`)).zones;
    expect(lat).toBeTypeOf('number');
    expect((await get(`forecast?${new URLSearchParams({ site, zone })}`)).rows).toMatchObject(
      own(others)
        .filter((row) => row.horizon && row.zone === zone)
        .slice(-3)
        .map(({ time, horizon, count }) => ({ time, horizon, count: near(count) })),
    );
  }
  const changes = others.filter(({ rule }) => rule);
  expect(changes.length).toBeGreaterThan(0);
  expect((await get('results?stream=alerts&limit=1000')).rows).toHaveLength(changes.length);
  expect((await get('alerts?limit=500')).rows).toHaveLength(
    changes.filter(({ status }) => status === 'firing').length,
  );

  viewer.child.kill('SIGTERM');
  expect((await viewer.ended).code).toBe(0);
});
