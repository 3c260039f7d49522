import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { Webhook } from 'standardwebhooks';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { runCommand } from '../cli/program.js';
import { simulateBirds } from '../models/simulators/birds.js';
import { scratchFiles } from './scratch-files.js';

const scratch = scratchFiles();
afterEach(() => vi.unstubAllEnvs());

async function tallyflow(args, signal = undefined) {
  let [stdout, stderr] = ['', ''];
  const code = await runCommand(args, {
    stdout: { write: (text) => (stdout += text) },
    stderr: { write: (text) => (stderr += text) },
    signal,
  });
  return { code, stdout, stderr };
}

function project(folder) {
  const text = (name) => readFileSync(join(folder, name), 'utf8');
  return {
    folder,
    file: join(folder, 'pipeline.yaml'),
    text,
    rows: (name) => parse(text(name), { columns: true }),
    edit: (name, change) => writeFileSync(join(folder, name), change(text(name))),
  };
}

function example(name) {
  const folder = scratch.folder();
  const filter = (path) => !/[\\/](out|state)$/.test(path);
  cpSync(new URL(`../pipelines/examples/${name}`, import.meta.url), folder, { recursive: true, filter });
  return project(folder);
}

async function succeeds(command, file) {
  const { code, stderr } = await tallyflow([command, file]);
  expect(code, stderr).toBe(0);
  return stderr;
}

/** Starts a loopback server that answers with JSON, and gives its address. */
async function mock(answer) {
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    response.setHeader('content-type', 'application/json').end(JSON.stringify(answer(request, body)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

const total = (rows) => rows.reduce((sum, { count }) => sum + Number(count), 0);

describe('the examples', () => {
  it('venue: the bar is over capacity in the interval, and the stewards are told', async () => {
    const { file, text, rows, edit } = example('venue');
    await succeeds('check', file);
    const received = [];
    const secret = `whsec_${Buffer.alloc(32, 7).toString('base64')}`;
    vi.stubEnv('WEBHOOK_SECRET', secret);
    vi.stubEnv('WEBHOOK_URL', await mock(({ headers }, body) => received.push({ headers, body })));
    edit('pipeline.yaml', (yaml) => yaml.replace('# stewards:', 'stewards:'));
    const log = await succeeds('run', file);

    const alerts = text('out/alerts.jsonl')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    // The bar's counts pass its capacity of 160 at 21:00, and fall below 80% of it at 21:30.
    expect(alerts.filter(({ rule }) => rule === 'full')).toMatchObject([
      { zone: 'bar', status: 'firing', time: expect.stringMatching(/T21:0[05]/) },
      { zone: 'bar', status: 'resolved', time: expect.stringMatching(/T21:(25|30|35)/) },
    ]);
    expect(alerts).toContainEqual(
      expect.objectContaining({ rule: 'filling', zone: 'bar', status: 'firing' }),
    );
    const sent = received.map(({ headers, body }) => new Webhook(secret).verify(body, headers).data);
    const events = (list) => list.map(({ id, status }) => `${id} ${status}`).sort();
    expect(events(sent)).toEqual(events(alerts));

    const doors = new Set(rows('doors.csv').flatMap(({ from, to }) => [`${from} ${to}`, `${to} ${from}`]));
    const moves = rows('out/flows.csv').filter(({ from, to }) => from !== to);
    expect(total(moves.filter(({ from, to }) => from === 'hall' && to === 'bar'))).toBeGreaterThan(200);
    // As the hall empties, the filter puts a few moves where there is no door, and warns of it.
    expect(log).toMatch(/no link allows/);
    expect(total(moves.filter(({ from, to }) => !doors.has(`${from} ${to}`)))).toBeLessThan(
      total(moves) / 20,
    );
    expect(rows('out/occupancy.csv')).toHaveLength(60 * 5);
    expect(rows('out/refused.csv')).toEqual([]);
  });

  it('birds: the flock keeps its size, flies north-east, and is placed better than by its counts', async () => {
    const { file, rows } = example('birds');
    await succeeds('check', file);
    await succeeds('run', file);
    const { zones, frames } = simulateBirds({ seed: 1, side: 5, steps: 14, population: 1000 });
    const [occupancy, surveys] = [rows('out/occupancy.csv'), rows('counts.csv')];
    let [ours, raw] = [0, 0];
    for (const [week, { time, truth, counts }] of [...frames()].entries()) {
      expect(zones.map(({ zone }) => Number(surveys[week][zone]))).toEqual([...counts]);
      const estimates = occupancy.filter((row) => Date.parse(row.time) === time);
      expect(total(estimates)).toBeCloseTo(1000, -1);
      zones.forEach(({ zone }, i) => {
        ours += Math.abs(estimates.find((row) => row.zone === zone).count - truth[i]);
        raw += Math.abs(counts[i] - truth[i]);
      });
    }
    expect(ours).toBeLessThan(raw);
    const along = new Map(zones.map(({ zone, x, y }) => [zone, x + y]));
    const flown = (moves, sign) =>
      total(moves.filter(({ from, to }) => sign * (along.get(to) - along.get(from)) > 0));
    const [flows, moves] = [
      rows('out/flows.csv'),
      [...frames()].slice(0, -1).flatMap((frame) => frame.moves),
    ];
    expect(Math.abs(flown(flows, 1) / flown(moves, 1) - 1)).toBeLessThan(0.15);
    expect(flown(flows, 1)).toBeGreaterThan(2 * flown(flows, -1));
  });

  it('gbfs-city: bikes that leave one station for another are seen as a flow', async () => {
    const { file, rows } = example('gbfs-city');
    // Each poll finds the feed ten minutes on, with two more bikes ridden from the hill to the quay.
    const start = Date.UTC(2025, 5, 2, 6) / 1000;
    const bikes = (poll) => ({ hill: 40 - 2 * poll, park: 9, quay: 2 * poll });
    let polls = 0;
    const url = await mock((request) => {
      const feed = (data, poll = 0) => ({ last_updated: start + 600 * poll, ttl: 0, version: '2.3', data });
      if (request.url === '/station_status') {
        const poll = Math.min(polls++, 20);
        const stations = Object.entries(bikes(poll)).map(([station_id, num_bikes_available]) => ({
          station_id,
          num_bikes_available,
          is_installed: true,
          is_renting: true,
          last_reported: start + 600 * poll,
        }));
        return feed({ stations }, poll);
      }
      if (request.url === '/station_information') {
        const stations = Object.keys(bikes(0)).map((name, i) => ({
          station_id: name,
          name,
          lat: 50,
          lon: i / 100,
        }));
        return feed({ stations });
      }
      const feeds = ['station_information', 'station_status'].map((name) => ({
        name,
        url: `${url}/${name}`,
      }));
      return feed({ en: { feeds } });
    });
    vi.stubEnv('GBFS_URL', `${url}/gbfs.json`);
    vi.stubEnv('GBFS_EVERY', '20ms');
    vi.stubEnv('DASHBOARD_PORT', '0');
    await succeeds('check', file);
    expect(polls).toBe(0);

    const stop = new AbortController();
    const run = tallyflow(['run', file], stop.signal);
    const fed = vi.waitUntil(() => polls > 22 || stop.signal.aborted, { timeout: 120_000 });
    await Promise.race([fed, run]).finally(() => stop.abort());
    const { code, stderr } = await run;
    expect(code, stderr).toBe(0);

    const occupancy = rows('out/occupancy.csv');
    expect(occupancy.length).toBeGreaterThanOrEqual(12 * 3);
    for (const { time, zone, count } of occupancy) {
      expect(Number(count)).toBe(bikes((Date.parse(time) / 1000 - start) / 600)[zone]);
    }
    const flow = (a, b) => total(rows('out/flows.csv').filter(({ from, to }) => from === a && to === b));
    expect(flow('hill', 'quay')).toBeGreaterThan(flow('quay', 'hill'));
    expect(rows('out/refused.csv')).toEqual([]);
  });
});

describe('init and check', () => {
  async function started() {
    const folder = join(scratch.folder(), 'new', 'town');
    const { code, stdout } = await tallyflow(['init', folder]);
    expect([code, stdout]).toEqual([0, expect.stringContaining('tallyflow run ')]);
    return project(folder);
  }

  it('init writes a pipeline that passes check untouched, and runs to its end', async () => {
    const { folder, file, rows, text } = await started();
    const before = readdirSync(folder);
    const stdout = expect.stringContaining('crowd (collectiveFilter) from steps');
    expect(await tallyflow(['check', file])).toEqual({ code: 0, stdout, stderr: '' });
    expect(readdirSync(folder)).toEqual(before);
    expect(JSON.parse(text('pipeline.schema.json'))).toEqual(
      JSON.parse(readFileSync(new URL('../pipeline.schema.json', import.meta.url), 'utf8')),
    );
    await succeeds('run', file);
    expect(rows('out/occupancy.csv')).toHaveLength(rows('counts.csv').length);
    expect(new Set(rows('out/alerts.csv').map(({ status }) => status))).toEqual(
      new Set(['firing', 'resolved']),
    );
  });

  it('init writes nothing beside a file that it would replace', async () => {
    const { folder, text } = project(scratch.folder());
    writeFileSync(join(folder, 'zones.csv'), 'mine');
    expect(await tallyflow(['init', folder])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('exists'),
    });
    expect([readdirSync(folder), text('zones.csv')]).toEqual([['zones.csv'], 'mine']);
  });

  it('check prints one problem a line', async () => {
    const { file, edit } = example('venue');
    edit('pipeline.yaml', (yaml) => yaml.replace('lag:', 'lga:').replace('when: capacity', 'when: capasity'));
    expect(await tallyflow(['check', file])).toEqual({
      code: 2,
      stdout: '',
      stderr:
        `error: ${file}, line 16: operators.crowd.lga: unknown option; did you mean lag?\n` +
        `error: ${file}, line 22: operators.watch.rules.filling.when: cannot be "capasity"; did you mean capacity?\n`,
    });
  });

  it("check finds a bad table at its operator's line, and hides a path from the environment", async () => {
    const { file, edit } = example('venue');
    vi.stubEnv('ZONES', './zones.csv');
    edit('pipeline.yaml', (yaml) => yaml.replace('zones.csv', '${ZONES}'));
    edit('zones.csv', (csv) => csv.replace('160', 'many'));
    const { code, stderr } = await tallyflow(['check', file]);
    expect([code, stderr]).toEqual([
      2,
      expect.stringMatching(/line 11: operators.crowd: \$\{ZONES\}, line 4: .*many/),
    ]);
  });

  it('check warns of a stream that nothing reads', async () => {
    const { file, edit } = example('venue');
    edit('pipeline.yaml', (yaml) => yaml.replace('  alerts: {', '  # alerts: {'));
    const stderr = `warning: ${file}, line 18: operators.watch: nothing reads this stream\n`;
    expect(await tallyflow(['check', file])).toMatchObject({ code: 0, stderr });
  });
});
