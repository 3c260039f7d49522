import { appendFileSync, copyFileSync, renameSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { InputError } from '../../records/errors.js';
import { Rejection } from '../../records/streams.js';
import { scratchFiles } from '../../test/scratch-files.js';
import { openCounts } from './counts.js';
import { fileSource } from './source.js';
import { CHUNK_BYTES, MAX_ROW_BYTES } from './text.js';

const { file, folder } = scratchFiles();
const DAY = '2024-03-01';
const time = Date.parse(DAY);
const HEADER = 'time,zone,count\n';
const rows = (...counts) => counts.map((count) => `${DAY},a,${count}\n`).join('');

function start(options, saved?) {
  const run = { batches: [] as object[], records: [] as object[], warnings: [] as string[], position: saved };
  const log = { debug() {}, info() {}, error() {}, warn: (_, message) => run.warnings.push(message) };
  const stop = new AbortController();
  const done = (async () => {
    const source = await fileSource.open(fileSource.options.parse(options), { name: 'in', log, saved });
    for await (const batch of source.batches(stop.signal)) {
      run.position = JSON.parse(JSON.stringify(batch.position));
      run.batches.push({ ...batch, position: run.position });
      run.records.push(...batch.records);
    }
    return run;
  })();
  return { run, done, stop: () => (stop.abort(), done) };
}
const read = (path, options = {}, saved?) => start({ path, ...options }, saved).done;
const brief = ({ records }) =>
  records.map((one) => (one instanceof Rejection ? `line ${one.place!.line}` : one.count));

test.each([
  `Site,Station,ts,value,memo\ns,007,${DAY},2.5,x\ns,b,${DAY},NA,\ns,b,2024-03-02,1,`,
  `time,a,b\n${DAY},1,\n`,
])('reads counts as flows does: %j', async (content) => {
  const path = file(content);
  const strict: unknown[] = [];
  for await (const { records } of (await openCounts(path)).batches()) strict.push(...records);
  const { records, batches } = await read(path);
  expect(records).toEqual(strict);
  expect(batches.at(-1).progress).toBe(1);
});

test('sorts counts, resumes among them, and starts again if those given have changed', async () => {
  const row = (i) => `${new Date(time + i * 60_000).toISOString()},a,${i}\n`;
  const newestFirst = (last) => HEADER + Array.from({ length: last + 1 }, (_, i) => row(last - i)).join('');
  const path = file(newestFirst(4199));
  const whole = await read(path);
  expect(brief(whole)).toEqual([...Array(4200).keys()]);
  writeFileSync(path, newestFirst(4200));
  const rest = await read(path, {}, whole.batches[0].position);
  expect([...brief(whole.batches[0]), ...brief(rest)]).toEqual([...Array(4201).keys()]);
  writeFileSync(path, newestFirst(2));
  const again = await read(path, {}, rest.position);
  expect([brief(again), again.warnings.length]).toEqual([[0, 1, 2], 1]);
  expect(brief(await read(path, { sort: false }))).toEqual([2, 1, 0]);
});

test('maps columns, and reads other tables as a record a row', async () => {
  const fields = { time: 'at', zone: 'door', count: 'n' };
  const counts = await read(file(`at,door,n,count\n${DAY},7,3,9`), { fields, site: 's' });
  expect(counts.records).toMatchObject([{ time, zone: '7', count: 3, site: 's' }]);
  const source = file(`timestamp,id,lat,lon,code,speed,memo,__proto__\n${DAY},7,59.9,10.7,007,1.50,,p`);
  expect((await read(source)).records).toEqual([
    {
      time,
      offset: 0,
      id: '7',
      lat: 59.9,
      lon: 10.7,
      code: '007',
      speed: 1.5,
      ['__proto__']: 'p',
      place: { source, line: 2 },
    },
  ]);
  expect((await read(file(`time,a\n${DAY},x`), { layout: 'table' })).records).toMatchObject([{ a: 'x' }]);
});

test('a bad row or cell costs only itself', async () => {
  const bad = [`${DAY},a,x`, `${DAY},a,1,2`, `${DAY},"a"b,1`, 'garbage,a,1', `${DAY},"a,1`];
  const run = await read(file(HEADER + bad.map((row, i) => `${row}\n${rows(i)}`).join('')));
  expect(brief(run)).toEqual(bad.flatMap((_, i) => [`line ${2 * i + 2}`, i]));
  expect(run.records[0]).toMatchObject({ record: bad[0], reason: expect.stringMatching(/not a number/) });
  const wide = await read(file(`time,a,b,c\n${DAY},1,x,3\n2024-03-02,4,5,6`));
  expect(brief(wide)).toEqual([1, 'line 2', 3, 4, 5, 6]);
  expect(wide.records[1].record).toMatchObject({ time, zone: 'b', count: 'x' });
});

test('reads JSON Lines, past bad and overlong lines', async () => {
  const line = (count) => JSON.stringify({ time: DAY, count });
  const text = `\uFEFF${line(1)}\r\n\r\n{"time":\n[]\n${'x'.repeat(MAX_ROW_BYTES + 9)}\r\n${line('2')}`;
  const run = await read(file(text), { format: 'jsonl' });
  expect(brief(run)).toEqual([1, 'line 3', 'line 4', 'line 5', 2]);
  expect(run.records[4].place.line).toBe(6);
  const { records } = await read(file(`{"count": NaN}\n${line(1)},\n`), { format: 'jsonl' });
  expect(records.map(({ reason }) => reason).join()).toMatch(/write null.*remove the comma/);
});

test('a bad header or a missing file is bad input', async () => {
  await expect(read(file('zone,count\na,1'))).rejects.toThrow(/line 1: missing column "time"/);
  await expect(read(file(HEADER), { fields: { zone: 'door' } })).rejects.toThrow(/missing column "door"/);
  await expect(read(file('[\n{}\n]'), { format: 'jsonl' })).rejects.toThrow(/one JSON document/);
  await expect(read(join(folder(), 'none.csv'))).rejects.toThrow(InputError);
});

test('gives the same records wherever chunks end and reading resumes', async () => {
  const zone = fc.constantFrom('a', 'é', '"b\nc"', '"d""\r\n,"', '"open', 'x"y', '');
  const row = fc.tuple(fc.constantFrom('01:30', '02:00', '02:30'), zone, fc.constantFrom('\n', '\r\n'));
  await fc.assert(
    fc.asyncProperty(fc.array(row, { minLength: 4, maxLength: 10 }), fc.nat(150), async (table, gap) => {
      const body = table.map(([clock, name, end], i) => `2024-10-27 ${clock},${name},${i}${end}`).join('');
      const options = { timezone: 'Europe/Oslo' };
      const path = file(`${HEADER}\n${body}`);
      const { records } = await read(path, options);
      writeFileSync(path, `${HEADER}${' '.repeat(CHUNK_BYTES - HEADER.length - gap)}\n${body}`);
      const { batches, ...whole } = await read(path, options);
      expect(whole.records).toEqual(records);
      const resumed = await read(path, options, batches[0].position);
      expect([...batches[0].records, ...resumed.records]).toEqual(records);
    }),
    { numRuns: 25 },
  );
});

test('goes on in a grown file, and starts again in a changed one', async () => {
  const path = file(HEADER + rows(1).trim());
  const { position } = await read(path);
  appendFileSync(path, `\n${rows(2)}`);
  const grown = await read(path, {}, position);
  expect([brief(grown), grown.warnings, grown.records[0].place.line]).toEqual([[2], [], 3]);
  for (const counts of [[7], [7, 8, 9]]) {
    writeFileSync(path, HEADER + rows(...counts));
    const changed = await read(path, {}, grown.position);
    expect([brief(changed), changed.warnings]).toEqual([
      counts,
      [expect.stringMatching(/replaced or truncated/)],
    ]);
  }
});

describe('follow', () => {
  const until = (check) => vi.waitFor(check, { interval: 3, timeout: 10_000 });
  function following(path, saved?, every = '2ms') {
    const live = start({ path, follow: true, every }, saved);
    onTestFinished(async () => void (await live.stop()));
    return { ...live, sees: (...counts) => until(() => expect(brief(live.run)).toEqual(counts)) };
  }
  const fresh = (content?) => {
    const path = join(folder(), 'counts.csv');
    if (content) writeFileSync(path, content);
    return path;
  };

  test('waits for the file and for whole rows', async () => {
    const path = fresh();
    const { sees, run } = following(path);
    await new Promise((resolve) => setTimeout(resolve, 10));
    writeFileSync(path, `${HEADER}${rows(1)}${DAY},a,2`);
    await sees(1);
    appendFileSync(path, `3\n${DAY},"a\n`);
    await until(() => expect(run.warnings.join()).toMatch(/line 4: a quote is still open/));
    appendFileSync(path, 'b",4\n');
    await sees(1, 23, 4);
  });

  test('stops without waiting out its interval', async () => {
    const { sees, stop } = following(fresh(HEADER + rows(1)), undefined, '1h');
    await sees(1);
    expect((await stop()).batches[0].progress).toBeUndefined();
  });

  const rotations = {
    rename: (path) => (renameSync(path, `${path}.1`), writeFileSync(path, HEADER + rows(3))),
    'rename to another name': (path) => (
      renameSync(path, join(path, '../old')),
      writeFileSync(path, rows(3))
    ),
    'copy and truncate': (path) => (copyFileSync(path, `${path}.1`), writeFileSync(path, rows(3))),
    'truncate under a writer that keeps its offset': (path) => {
      copyFileSync(path, `${path}.1`);
      truncateSync(path, 0);
      truncateSync(path, 46);
      appendFileSync(path, rows(3));
    },
    'a longer copy': (path) => {
      writeFileSync(`${path}.new`, HEADER + rows(1, 2, 3));
      renameSync(`${path}.new`, path);
    },
    'two renames': (path) => {
      renameSync(path, `${path}.2`);
      writeFileSync(`${path}.3`, HEADER + rows(0));
      writeFileSync(`${path}.1`, `count,zone,time\n3,a,${DAY}\n`);
      [3, 2, 1].forEach((number, i) => utimesSync(`${path}.${number}`, i + 1, i + 1));
      writeFileSync(path, '');
    },
  };
  describe.each(['running', 'down'])('while %s', (state) => {
    test.each(Object.keys(rotations))('loses and repeats nothing in %s', async (name) => {
      const path = fresh(HEADER + rows(1));
      const first = following(path);
      await first.sees(1);
      if (state === 'down') await first.stop();
      appendFileSync(path, rows(2));
      rotations[name](path);
      const live = state === 'down' ? following(path, first.run.position) : first;
      const before = state === 'down' ? [] : [1];
      await live.sees(...before, 2, 3);
      appendFileSync(path, (name === 'two renames' ? HEADER : '') + rows(4));
      await live.sees(...before, 2, 3, 4);
      expect(live.run.warnings).toEqual([]);
    });
  });

  test('a shared header does not make the new file pass for the old', async () => {
    const path = fresh(HEADER);
    const { position } = await read(path);
    appendFileSync(path, rows(2));
    rotations.rename(path);
    await following(path, position).sees(2, 3);
  });

  test('warns of a truncation that left no copy, and survives a torn first row', async () => {
    const path = fresh(HEADER + rows(1));
    const { sees, run } = following(path);
    await sees(1);
    writeFileSync(path, `a,5\n${rows(2)}`);
    await sees(1, 'line 1', 2);
    expect(run.warnings).toEqual([expect.stringMatching(/replaced or truncated/)]);
  });
});

test('an unknown encoding is a mistake in the options', () => {
  const { error } = fileSource.options.safeParse({ path: 'a.csv', encoding: 'klingon' });
  expect(error.issues).toMatchObject([
    { path: ['encoding'], message: expect.stringContaining('is not known') },
  ]);
});
