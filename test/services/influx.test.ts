import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { decodeName } from '../../connectors/influx/names.js';
import { influxSink } from '../../connectors/influx/sink.js';
import { influxSource } from '../../connectors/influx/source.js';
import { startInflux } from '../../ops/services/influx.js';
import { freePort } from '../../ops/services/server.js';
import { loadPipeline } from '../../pipelines/file/load.js';
import { runPlan } from '../../pipelines/run.js';
import { InputError } from '../../records/errors.js';
import { Rejection } from '../../records/streams.js';
import { keys, NAMES, openSink, openSource, readings, START } from '../contract/harness.js';
import { scratchFiles } from '../scratch-files.js';
import { database } from './influx.js';
import { INFLUX } from './servers.js';

const scratch = scratchFiles();
const time = START;
const zones = (count: number) => Array.from({ length: count }, (_, i) => `z${i}`);
const until = (check: () => unknown) => vi.waitUntil(check, { timeout: 30_000 });
const readAll = async (options: object, saved?: unknown) =>
  (await openSource(influxSource, options, saved)).take();

async function ownServer(options = {}) {
  const server = await startInflux(options);
  onTestFinished(() => server.close());
  return server;
}

describe('the sink', () => {
  it('keeps every change of a class at one time, in order, and its names as text', async () => {
    const db = database(INFLUX);
    const run = await openSink(influxSink, db.options, { streams: { in: 'classes', models: 'versions' } });
    const change = { time, id: '0 7,a=b', confidence: 0.5, suspect: false, modelVersion: 1, graphVersion: 1 };
    const labels = ['1', 'true', '"x", y=1'];
    await run.write(labels.map((label) => ({ ...change, label })));
    await run.write(
      [1, 2].map((version) => ({ time, version, promoted: true })),
      'models',
    );
    await run.end();
    expect(run.rejected).toEqual([]);
    expect(await db.query('SELECT * FROM classes')).toMatchObject(
      labels.map((label) => ({ id: change.id, label })),
    );
    expect(await db.query('SELECT * FROM versions')).toMatchObject([{ version: 1 }, { version: 2 }]);
  });

  it('gives each kind its measurement, tags and fields, and keeps provisional values apart', async () => {
    const db = database(INFLUX);
    const alert = { id: 'a/full', rule: 'full', severity: 'info', value: 2, threshold: 1, since: time };
    const rows = {
      occupancy: [{ time, site: 's', zone: 'a', count: 1, lower: 0, upper: 2.5 }],
      flows: [{ time, site: 's', from: 'a', to: 'b', count: 3 }],
      forecasts: ['1', '2'].map((horizon) => ({ time, site: 's', horizon, zone: 'a', count: 1e21 })),
      surprises: [{ time, site: 's', zone: 'a', count: 9, expected: 1, score: -4, probability: 1e-9 }],
      alerts: ['firing', 'resolved'].map((status) => ({
        time,
        site: 's',
        ...alert,
        status,
        message: '"9%", a=b',
      })),
      doors: [{ time, site: 's', zone: 'a', open: true, note: 'x y' }],
    };
    const streams = Object.fromEntries(
      Object.keys(rows).map((name) => [name, name === 'doors' ? 'records' : name]),
    );
    const run = await openSink(influxSink, db.options, { streams });
    for (const [stream, list] of Object.entries(rows)) await run.write(list, stream);
    await run.write([{ time, site: 's', zone: 'a', count: 7, final: false }], 'occupancy');
    await run.end();
    for (const [name, list] of Object.entries(rows))
      expect(await db.query(`SELECT * FROM ${name}`)).toEqual(list);
    expect((await db.query('SHOW SERIES')).map(({ key }) => key).sort()).toEqual([
      'alerts,rule=full,severity=info,site=s,status=firing',
      'alerts,rule=full,severity=info,site=s,status=resolved',
      'doors,site=s,zone=a',
      'flows,from=a,site=s,to=b',
      'forecasts,horizon=1,site=s,zone=a',
      'forecasts,horizon=2,site=s,zone=a',
      'occupancy,site=s,zone=a',
      'occupancy_provisional,site=s,zone=a',
      'surprises,site=s,zone=a',
    ]);
  });

  it('keeps random hostile names, as tags, field names and text, and the source reads them back', async () => {
    const db = database(INFLUX);
    const unit = fc.constantFrom(...' ,="\'\\\n\r\t\0#%5C0A2n🚲\u2028', '\ud800', '%25');
    const names = [
      ...new Set([...NAMES, ...fc.sample(fc.string({ unit, minLength: 1, maxLength: 6 }), 600)]),
    ];
    const run = await openSink(influxSink, db.options, { streams: { in: 'occupancy', raw: 'records' } });
    await run.write(readings(0, names).map((row) => ({ ...row, site: row.zone })));
    const records = names.slice(0, 200).map((name, i) => ({ time: time + i, [name]: name }));
    await run.write(records, 'raw');
    await run.end();
    expect(run.rejected).toEqual([]);
    const back = (await readAll({ ...db.options, measurement: 'occupancy' })).records;
    expect(keys(back)).toEqual(keys(readings(0, names)));
    expect(back.filter((row) => row.site !== row.zone)).toEqual([]);
    const stored = (await db.query('SELECT *::field FROM raw')).map(({ time, ...fields }) => ({
      time,
      ...Object.fromEntries(
        Object.entries(fields).flatMap((pair) => (pair[1] === null ? [] : [pair.map(decodeName)])),
      ),
    }));
    expect(stored).toEqual(records);
  });

  it('finds the refused points of a partial write', async () => {
    const db = database(INFLUX);
    await db.write([`in,site=default,zone=old count=1 ${time}`]);
    const rows = readings(0, zones(50)).map((row, i) => (i % 20 === 3 ? { ...row, count: 'many' } : row));
    const streams = { in: 'records' } as const;
    const run = await openSink(influxSink, db.options, { streams });
    await run.write(rows);
    await run.commit();
    expect(run.rejected.map(({ record }) => record)).toEqual([rows[3], rows[23], rows[43]]);
    expect(run.rejected[0].reason).toContain('field type conflict');
    expect(await db.query('SELECT * FROM "in"')).toHaveLength(48);
  });

  it('bounds the series of flows at each site, across a restart', async () => {
    const db = database(INFLUX);
    const [options, streams] = [{ ...db.options, maxFlowSeries: 2, minFlow: 1 }, { in: 'flows' } as const];
    const flow = (site: string, to: string, count = 1) => ({ time, site, from: 'a', to, count });
    const first = await openSink(influxSink, options, { streams });
    await first.write([flow('s', 'tiny', 0.9), flow('s', 'a'), flow('s', 'b')]);
    await first.end();
    const second = await openSink(influxSink, options, { streams, store: first.store });
    await second.write([flow('s', 'c'), flow('s', 'd'), flow('s', 'b', 5), flow('t', 'c')]);
    await second.end();
    expect(await db.query('SELECT * FROM flows GROUP BY *')).toEqual([
      flow('s', 'a'),
      flow('s', 'b', 5),
      flow('t', 'c'),
    ]);
    expect(second.rejected).toMatchObject(['c', 'd'].map((to) => ({ kind: 'limit', record: { to } })));
    expect(second.logs).toEqual([expect.stringContaining('maxFlowSeries')]);
  });
});

describe('the source', () => {
  it('gives one order for any page size, and resumes from any batch, to the nanosecond', async () => {
    const db = database(INFLUX);
    const nanoseconds = [0n, 1n, 2n, 1_000_000_000n, 86_400_000_000_000n * 30n];
    const lines = nanoseconds.flatMap((ns, i) =>
      zones(1 + ((i * 3) % 5)).map((zone) => `m,zone=${zone} count=${i}i ${BigInt(time) * 1_000_000n + ns}`),
    );
    await db.write(lines, 'n');
    const options = { ...db.options, measurement: 'm' };
    const whole = (await readAll(options)).records;
    expect(whole.map(({ zone, count }) => `m,zone=${zone} count=${count}i`)).toEqual(
      lines.map((line) => line.replace(/ \d+$/, '')),
    );
    for (const pageSize of [1, 3, 5]) {
      const found = [];
      for (let position, part; !part || part.records.length > 0; position = part.position) {
        part = await (await openSource(influxSource, { ...options, pageSize }, position)).take(1);
        found.push(...part.records);
      }
      expect(found).toEqual(whole);
    }
  });

  it('quotes identifiers, keeps to its times, and rejects what is not a count', async () => {
    const db = database(INFLUX);
    const line = (value: string, hour: number) =>
      `a";\\ DROP\\ x,the\\ "room"=r,it's=s n\\ ow=${value} ${time + hour * 3_600_000}`;
    await db.write([line('"1"', 0), line('"2"', 1), line('"many"', 2), line('"4"', 3)]);
    const { records } = await readAll({
      ...db.options,
      ...{ measurement: 'a"; DROP x', zoneTag: 'the "room"', siteTag: "it's", field: 'n ow' },
      ...{ since: '2024-01-01 02:00', until: '2024-01-01T03:00:00Z', timezone: 'Europe/Oslo' },
    });
    expect(records).toMatchObject([
      { time: time + 3_600_000, offset: 60, zone: 'r', site: 's', count: 2 },
      expect.any(Rejection),
    ]);
  });

  it('names a missing database, and warns of an empty measurement or a missing siteTag', async () => {
    const db = database(INFLUX);
    const options = { ...db.options, measurement: 'm' };
    await expect(readAll(options)).rejects.toThrow(`has no database "${db.name}"`);
    await db.write(['other count=1']);
    expect((await openSource(influxSource, options)).logs).toEqual([expect.stringContaining('has no point')]);
    await db.write(['m,zone=a count=1']);
    expect((await openSource(influxSource, options)).logs).toEqual([]);
    expect((await openSource(influxSource, { ...options, siteTag: 'town' })).logs).toEqual([
      expect.stringContaining('first point has no tag'),
    ]);
  });
});

it('a pipeline from InfluxDB to InfluxDB stores the occupancy that it writes to a file', async () => {
  const [db, folder] = [database(INFLUX), scratch.folder()];
  await db.write(
    [...Array(24).keys()].flatMap((step) =>
      [0, 1, 2].map(
        (zone) => `people,zone=z${zone} count=${20 + ((step + zone) % 3) * 5} ${time + step * 3_600_000}`,
      ),
    ),
  );
  const server = `url: '${INFLUX}', database: ${db.name}`;
  writeFileSync(
    join(folder, 'pipeline.yaml'),
    `
sources:
  counts: { type: influx, ${server}, measurement: people, pageSize: 10 }
operators:
  steps: { type: stepWindow, from: counts, step: 1h }
  crowd: { type: collectiveFilter, from: steps, noise: poisson, lag: 2, warmUp: 4, learn: false }
sinks:
  archive: { type: file, from: crowd.occupancy, path: occupancy.csv }
  series: { type: influx, from: [crowd.occupancy, crowd.flows, crowd.forecasts, crowd.surprises], ${server} }
`,
  );
  await runPlan(await loadPipeline(join(folder, 'pipeline.yaml')), {});
  const filed = parse(readFileSync(join(folder, 'occupancy.csv')), { columns: true });
  expect(filed).toHaveLength(72);
  const stored = await db.query('SELECT * FROM occupancy');
  expect(stored.sort((a, b) => a.time - b.time || a.zone.localeCompare(b.zone))).toMatchObject(
    filed.map((row) => ({
      time: Date.parse(row.time),
      zone: row.zone,
      count: expect.closeTo(Number(row.count), 2),
    })),
  );
  expect((await db.query('SELECT * FROM flows')).length).toBeGreaterThan(23);
});

it('an outage holds up both connectors and loses nothing, and a stop ends the wait', async () => {
  const server = await ownServer();
  const db = database(server.url);
  const options = { ...db.options, maxBackoff: '200ms' };
  const run = await openSink(influxSink, options);
  const stopped = await openSink(influxSink, { ...options, maxBackoff: '1h' });
  await run.write(readings(0));
  await run.commit();
  const reading = { ...options, measurement: 'occupancy', until: '2024-01-01T00:01:00Z' };
  const [reader, stoppedReader] = [
    await openSource(influxSource, reading),
    await openSource(influxSource, reading),
  ];
  await server.stop('SIGKILL');

  const restarted = await openSink(influxSink, options, { store: structuredClone(run.store) });
  const [many, done] = [readings(1, zones(6000)), vi.fn()];
  const waiting = Promise.all([
    reader.take().finally(done),
    run.write(many).finally(done).then(run.end),
    restarted.write(readings(2)).then(restarted.end).finally(done),
  ]);
  const failing = stopped.write(readings(3)).then(stopped.commit);
  const nothing = stoppedReader.take();
  await until(() => [run, stopped, restarted, reader].every(({ logs }) => logs.length > 0));
  await sleep(500);
  expect(done).not.toHaveBeenCalled();
  stopped.stop.abort();
  stoppedReader.stop.abort();
  await expect(failing).rejects.toThrow('stopped while InfluxDB');
  await expect(stopped.commit()).rejects.toThrow('stopped while InfluxDB');
  expect((await nothing).records).toEqual([]);

  await server.start();
  expect(keys((await waiting)[0].records)).toEqual(keys(readings(0)));
  const stored = (await db.query('SELECT * FROM occupancy')).map((row) => ({
    ...row,
    zone: decodeName(row.zone),
  }));
  expect(keys(stored)).toEqual(keys([...readings(0), ...many, ...readings(2)]));
  expect([...run.rejected, ...restarted.rejected]).toEqual([]);
});

it('a wrong address, password or right gives one message without the secret', async () => {
  const { url } = await ownServer({ auth: true });
  const db = database(url, { u: 'admin', p: 'admin-secret' });
  await db.query("CREATE USER admin WITH PASSWORD 'admin-secret' WITH ALL PRIVILEGES");
  await db.query("CREATE USER writer WITH PASSWORD 'wr:ter-secret'");
  const writer = { username: 'writer', password: 'wr:ter-secret' };
  const refused = async (opening: Promise<unknown>, message: RegExp) => {
    const error = await opening.catch((error) => error);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
    expect(error.message).not.toMatch(/secret|\n/);
  };
  const wrong: [object, RegExp][] = [
    [{ ...writer, url: `http://127.0.0.1:${await freePort()}` }, /ECONNREFUSED.*check "url"/],
    [{ ...writer, url: `${url}/elsewhere` }, /404.*check "url"/],
    [{ ...writer, password: 'wrong-secret' }, /refused access.*401/],
    [{ token: 'token-secret' }, /refused access.*401/],
    [{}, /refused access.*401/],
  ];
  for (const [options, message] of wrong) {
    await refused(openSink(influxSink, { ...db.options, ...options }), message);
    await refused(readAll({ ...db.options, ...options, measurement: 'm' }), message);
  }
  await refused(openSink(influxSink, { ...db.options, ...writer }), /has no database/);
  await openSink(influxSink, { ...db.options, username: 'admin', password: 'admin-secret' });
  await refused(openSink(influxSink, { ...db.options, ...writer }), /refused access.*403/);

  await db.query(`GRANT WRITE ON ${db.name} TO writer`);
  const run = await openSink(influxSink, { ...db.options, ...writer });
  await run.write(readings(0));
  await run.end();
  expect(await db.query('SELECT * FROM occupancy')).toHaveLength(NAMES.length);
});

it('SIGTERM in an outage ends the process, and the next run writes what it could not', async () => {
  const [server, folder] = [await ownServer(), scratch.folder()];
  const db = database(server.url);
  const [path, rows] = [join(folder, 'pipeline.yaml'), [0, 1].map((minute) => readings(minute, zones(5)))];
  const supply = (records: object[]) =>
    appendFileSync(join(folder, 'in.jsonl'), records.map((record) => `${JSON.stringify(record)}\n`).join(''));
  const lay = (follow: boolean) =>
    writeFileSync(
      path,
      `sources: { people: { type: file, path: in.jsonl, follow: ${follow} } }
sinks: { series: { type: influx, from: people, url: '${server.url}', database: ${db.name} } }`,
    );
  const stored = () => db.query('SELECT * FROM people').catch(() => []);
  lay(true);
  supply(rows[0]);
  const child = spawn(process.execPath, ['--import', 'tsx', 'cli/main.ts', 'run', path]);
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const ended = once(child, 'close');
  await until(async () => (await stored()).length === 5);

  await server.stop();
  supply(rows[1]);
  await until(() => output.includes('The pipeline waits'));
  child.kill('SIGTERM');
  await until(() => child.exitCode !== null);
  expect(await ended).toEqual([143, null]);
  expect(output).toContain('stopped while InfluxDB');

  await server.start();
  lay(false);
  await runPlan(await loadPipeline(path), {});
  expect(keys(await stored())).toEqual(keys(rows.flat()));
});
