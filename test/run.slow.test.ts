import { appendFileSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parse } from 'csv-parse/sync';
import { describe, expect, test, vi } from 'vitest';
import { runCommand } from '../cli/program.js';
import { createRandom } from '../models/random.js';
import { cities, countsFile, lay, outputsOf, PIPELINE, runWithKills, start } from './pipelines.js';
import { scratchFiles } from './scratch-files.js';

const { folder: newFolder } = scratchFiles();
const ONE_THREAD = PIPELINE.replace('workers: 2', 'workers: 1');
const city = cities({ steps: 60 });
const RXJS = `import rxjs from ${JSON.stringify(pathToFileURL(createRequire(import.meta.url).resolve('rxjs')))};`;
const rowsOf = (text) => parse(text, { columns: true });
const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 50 });

async function command(...args) {
  let text = '';
  const output = { write: (part) => (text += part) };
  return { code: await runCommand(args, { stdout: output, stderr: output }), text };
}

async function run(folder, expectedCode = 0) {
  const { code, text } = await command('run', join(folder, 'pipeline.yaml'));
  expect(code, text).toBe(expectedCode);
  return { text, files: outputsOf(folder) };
}

describe('the same results', async () => {
  const folder = lay(newFolder(), city, ONE_THREAD);
  const { files: plain } = await run(folder);
  const results = (files) => ({ ...files, 'dead.csv': undefined });

  test('as from flows', async () => {
    const out = newFolder();
    await command('flows', join(folder, 'counts.csv'), '--zones', join(folder, 'zones.csv'), '--out', out);
    for (const name of ['occupancy.csv', 'flows.csv'])
      expect(plain[name]).toBe(readFileSync(join(out, name), 'utf8'));
    expect(rowsOf(plain['occupancy.csv'])).toHaveLength(city.rows.length);
    expect(rowsOf(plain['alerts.csv']).length).toBeGreaterThan(1);
  });

  test('from input shuffled within the lateness', async () => {
    const random = createRandom(1);
    const rows = city.rows
      .map((row) => [Date.parse(row.split(',')[0]) + random.uniform(0, 3 * 3_600_000), row])
      .sort((a, b) => a[0] - b[0]);
    expect(
      (await run(lay(newFolder(), { ...city, rows: rows.map(([, row]) => row) }, ONE_THREAD))).files,
    ).toEqual(plain);
  });

  test('from input sent twice', async () => {
    for (const rows of [city.rows.flatMap((row) => [row, row]), [...city.rows, ...city.rows]]) {
      expect(results((await run(lay(newFolder(), { ...city, rows }, ONE_THREAD))).files)).toEqual(
        results(plain),
      );
    }
  });

  test('with bad, late and far-future records among them, each of which is a dead letter', async () => {
    const strays = [
      'yesterday,x,1,a',
      city.rows[0].replace(/,\d+,a$/, ',-2,a'),
      city.rows[1],
      city.rows[2].replace('2025', '2052'),
    ];
    const { files, text } = await run(
      lay(newFolder(), { ...city, rows: city.rows.toSpliced(200, 0, ...strays) }, ONE_THREAD),
    );
    expect(results(files)).toEqual(results(plain));
    expect(rowsOf(files['dead.csv']).map(({ kind }) => kind)).toEqual([
      'invalid',
      'invalid',
      'late',
      'future',
    ]);
    expect(text).toContain('4, as dead letters');
  });

  test('after running again, also from a folder that was moved', async () => {
    const moved = join(newFolder(), 'moved');
    renameSync(lay(newFolder(), city, ONE_THREAD), moved);
    await run(moved);
    renameSync(moved, `${moved} again`);
    const { files, text } = await run(`${moved} again`);
    expect(files).toEqual(plain);
    expect(text).not.toContain('is dropped');
  });
});

test('a changed pipeline keeps the state that fits, and names the rest', async () => {
  const folder = lay(newFolder(), { ...city, rows: city.rows.slice(0, 300) }, ONE_THREAD);
  await run(folder);
  appendFileSync(join(folder, 'counts.csv'), `${city.rows.slice(300).join('\n')}\n`);
  writeFileSync(
    join(folder, 'pipeline.yaml'),
    ONE_THREAD.replace('lag: 6', 'lag: 2')
      .replace('lateness: 3h', 'lateness: 1h')
      .replace(/ {2}forecasts: .*\n/, ''),
  );
  const { files, text } = await run(folder);
  expect([...text.matchAll(/state of \\"(\w+)\\" is dropped/g)].map(([, name]) => name)).toEqual([
    'crowd',
    'forecasts',
  ]);
  expect(
    rowsOf(files['occupancy.csv'])
      .map(({ time, zone }) => time + zone)
      .sort(),
  ).toEqual(city.rows.map((row) => row.split(',', 2).join('')).sort());
});

test('a start that fails after an edit leaves the state as it was', async () => {
  const folder = lay(newFolder(), city, ONE_THREAD);
  await run(folder);
  await run(
    lay(folder, { ...city, zones: 'zone,lat,lon\nx,north,0' }, ONE_THREAD.replace('step: 1h', 'step: 1m')),
    2,
  );
  const { text } = await run(lay(folder, city, ONE_THREAD));
  expect(text).toContain('nothing new to read');
  expect(text).not.toContain('is dropped');
});

test("one site's failure leaves the others whole, and its records in the dead letters", async () => {
  const three = cities({ sites: ['a', 'b', 'c'], steps: 20 });
  const pipeline = ONE_THREAD.replace('from: counts, step', 'from: own, step').replace(
    'operators:',
    'operators:\n  own: { type: module, from: counts, path: own.mjs }',
  );
  const folder = lay(newFolder(), three, pipeline);
  const operator = `${RXJS}
    export default (_, site) => rxjs.map((row, seen) => {
      if (site === 'b' && seen === 60) throw new Error('no good');
      return row;
    });`;
  writeFileSync(join(folder, 'own.mjs'), operator);
  const { files, text } = await run(folder, 1);
  const count = (name, site) => rowsOf(files[name]).filter((row) => row.site === site).length;
  expect(['a', 'b', 'c'].map((site) => [count('occupancy.csv', site), count('dead.csv', site)])).toEqual([
    [120, 0],
    [60, 60],
    [120, 0],
  ]);
  expect(text).toMatch(/failed at 1 site, first at "b": .*no good/);
});

describe('as a process', () => {
  test('a run that is killed again and again writes what an undisturbed one does, on any number of threads', async () => {
    const data = cities({ sites: ['a', 'b', 'c'], zones: 12, steps: 400 });
    data.rows.splice(5000, 0, 'nonsense', data.rows[0]);
    const [calm, killed] = [lay(newFolder(), data, ONE_THREAD), lay(newFolder(), data)];
    const [{ code }, kills] = await Promise.all([start(calm).ended, runWithKills(killed, 5, 1500, 1)]);
    expect(code).toBe(0);
    expect(kills).toBeGreaterThanOrEqual(2);
    const [expected, actual] = [outputsOf(calm), outputsOf(killed)];
    for (const name of Object.keys(expected)) expect(actual[name] === expected[name], name).toBe(true);
  });

  test('SIGTERM drains, a second process is refused, and the next run goes on', async () => {
    const following = PIPELINE.replace('path: counts.csv', 'path: counts.csv, follow: true');
    const folder = lay(newFolder(), { ...city, rows: city.rows.slice(0, 330) }, following);
    const first = start(folder);
    await eventually(() => expect(outputsOf(folder)['occupancy.csv'].length).toBeGreaterThan(1000));
    expect(await command('run', join(folder, 'pipeline.yaml'))).toMatchObject({
      code: 2,
      text: expect.stringMatching(/another run is using this state/),
    });
    first.child.kill('SIGTERM');
    expect(await first.ended).toMatchObject({
      code: 0,
      text: expect.stringContaining('the next run goes on from here'),
    });

    writeFileSync(join(folder, 'counts.csv'), countsFile(city.rows));
    writeFileSync(join(folder, 'pipeline.yaml'), ONE_THREAD);
    expect((await run(folder)).files).toEqual((await run(lay(newFolder(), city, ONE_THREAD))).files);
  });

  test('a site whose step never ends holds up neither another thread nor the drain, and its records wait', async () => {
    const pipeline = `
workers: 2
sources: { posted: { type: http, port: 0 } }
operators: { own: { type: module, from: posted, path: own.mjs } }
sinks: { all: { type: file, from: own, path: out/all.csv } }`;
    const folder = lay(newFolder(), city, pipeline);
    const operator = (hangs) =>
      `${RXJS} export default (_, site) => rxjs.tap(() => { while (${hangs} && site === 'slow'); });`;
    writeFileSync(join(folder, 'own.mjs'), operator(true));
    const first = start(folder);
    await first.running;
    for (const [count, site] of ['slow', 'fast', 'slow', 'fast'].entries()) {
      const body = JSON.stringify({ time: '2025-01-01T00:00:00Z', zone: 'a', count, site });
      const [url] = first.printed.text.match(/http:\/\/127[^"]+/);
      expect(
        (await fetch(url, { method: 'POST', body, headers: { 'content-type': 'application/json' } })).status,
      ).toBe(200);
    }
    const counts = () => rowsOf(outputsOf(folder)['all.csv']).map(({ count }) => Number(count));
    await eventually(() => expect(counts()).toEqual([1, 3]));
    first.child.kill('SIGTERM');
    expect((await first.ended).code).toBe(0);

    writeFileSync(join(folder, 'own.mjs'), operator(false));
    start(folder);
    await eventually(() => expect(counts()).toEqual([1, 3, 0, 2]));
  });

  test('a full disk stops the run with the cause, and it goes on once there is room', async () => {
    const folder = lay(newFolder(), city, ONE_THREAD);
    const { code, text } = await start(folder, "trap '' XFSZ; ulimit -f 90").ended;
    expect(code, text).toBe(1);
    expect(text).toMatch(/^error: .*(full|largest size)/im);
    expect(text).not.toContain('    at ');
    expect((await run(folder)).files).toEqual((await run(lay(newFolder(), city, ONE_THREAD))).files);
  });

  test('a record that was acknowledged over HTTP survives a kill', async () => {
    const folder = lay(
      newFolder(),
      city,
      `
sources: { posted: { type: http, port: 0 } }
sinks: { all: { type: file, from: posted, path: out/all.jsonl } }
`,
    );
    const acknowledged = [];
    for (const life of [0, 1]) {
      const { child, running, ended, printed } = start(folder);
      await running;
      const [url] = printed.text.match(/http:\/\/127[^"]+/);
      const post = async (count) => {
        const body = JSON.stringify({ time: '2025-01-01T00:00:00Z', zone: 'a', count });
        const reply = await fetch(url, {
          method: 'POST',
          body,
          headers: { 'content-type': 'application/json' },
        }).catch(() => undefined);
        if (reply?.ok && acknowledged.push(count) === 20 * life + 20) child.kill('SIGKILL');
      };
      for (let k = 0; k < 10; k++) await Promise.all([0, 1, 2].map((i) => post(100 * life + 3 * k + i)));
      child.kill('SIGKILL');
      await ended;
    }
    const last = start(folder);
    await last.running;
    last.child.kill('SIGTERM');
    await last.ended;
    const { 'all.jsonl': lines } = outputsOf(folder);
    const written = lines
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).count);
    expect(acknowledged.length).toBeGreaterThanOrEqual(40);
    expect(written).toEqual(expect.arrayContaining(acknowledged));
    expect(new Set(written).size).toBe(written.length);
  });
});
