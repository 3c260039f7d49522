import { appendFileSync, readFileSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { InputError } from '../../records/errors.js';
import { COLUMNS } from '../../records/streams.js';
import { scratchFiles } from '../../test/scratch-files.js';
import { openCsvSink } from './csv-sink.js';
import { fileSink } from './sink.js';

const { folder } = scratchFiles();
const T = '2024-03-01T00:00:00Z';
const time = Date.parse(T);
const HEADER = 'time,from,to,count\n';
const flow = (count, more = {}) => ({ time, from: 'a', to: 'b', count, ...more });
const lines = (...counts) => HEADER + counts.map((count) => `${T},a,b,${count}\n`).join('');
const fresh = (name = 'out.csv') => join(folder(), name);
const text = (path) => readFileSync(path, 'utf8');

async function start(path, { saved, kinds = ['flows'], ...options } = {}) {
  const [warnings, rejected]: string[][] = [[], []];
  const sink = await fileSink.open(fileSink.options.parse({ path, ...options }), {
    saved: saved && JSON.parse(JSON.stringify(saved)),
    streams: new Map(kinds.map((kind) => [kind, kind])),
    log: { warn: (_, message) => warnings.push(message) },
    reject: ({ reason }) => rejected.push(reason),
  } as never);
  const write = (...rows) => sink.write(rows, kinds[0]);
  const end = async (...rows) => {
    await write(...rows);
    const state = await sink.prepare!();
    await sink.finish();
    return state;
  };
  return { sink, write, end, warnings, rejected };
}

test('writes the bytes that flows writes', async () => {
  const rows = [
    flow(1 / 3, { from: '=1', site: 's' }),
    flow(2, { to: 'x,"y"', site: 'default', offset: 60 }),
  ];
  const [path, other] = [fresh(), fresh()];
  await (await start(path)).end(...rows);
  const whole = await openCsvSink(other, [...COLUMNS.flows, 'site']);
  await whole.write([
    { ...rows[0], time: T },
    { ...rows[1], time: '2024-03-01T01:00:00+01:00' },
  ]);
  await whole.publish();
  expect(text(path)).toBe(text(other));
});

test('takes columns from the first record, and refuses rows that they cannot hold', async () => {
  const path = fresh();
  const { end, rejected } = await start(path, { kinds: ['records'] });
  const first = { lat: 59.9138688, constructor: true, time, place: { source: 'x' } };
  await end({ time, bad: NaN }, first, { time, n: 1 }, { time, site: 's' }, { time, n: null }, { time: NaN });
  expect(text(path)).toBe(`time,lat,constructor\n${T},59.9138688,true\n${T},,\n`);
  expect(rejected.join('\n')).toMatch(
    /is NaN.*\n.*no column "n".*columns.*\n.*no column "site".*\n.*a time must/,
  );
});

test('named columns are a selection, and dead letters always have room for a site', async () => {
  const [path, dead] = [fresh(), fresh()];
  await (await start(path, { columns: ['site', 'count'] })).end(flow(1), flow(2, { site: 's' }));
  expect(text(path)).toBe('site,count\ndefault,1\ns,2\n');
  await (await start(dead, { kinds: ['deadLetters'] })).end({ time }, { time, site: 's' });
  expect(text(dead)).toBe(`${COLUMNS.deadLetters},site\n${T},,,,,,default\n${T},,,,,,s\n`);
});

test('JSON Lines takes mixed kinds, and CSV does not', async () => {
  const path = fresh('out.jsonl');
  const kinds = ['alerts', 'flows'];
  await (await start(path, { kinds })).end({ time, offset: -60, since: time, value: 1 / 3, site: 's' });
  const local = '2024-02-29T23:00:00-01:00';
  expect(JSON.parse(text(path))).toEqual({ time: local, since: local, value: 1 / 3, site: 's' });
  expect(fileSink.misfit({ path: 'a.csv' }, ['alerts', 'flows'])).toMatch(/given alerts and flows/);
  await expect(start(folder())).rejects.toThrow(InputError);
});

test('a column that no row has is warned of, and a name that promises another format is refused', async () => {
  const { end, warnings } = await start(fresh(), {
    kinds: ['surprises'],
    columns: ['zone', 'cuont', 'fault'],
  });
  await end({ time, zone: 'a', count: 1 });
  expect(warnings).toEqual([expect.stringMatching(/has the field "cuont".*count/)]);
  for (const name of ['o.xlsx', 'o.parquet', 'o.csv.gz'])
    await expect(start(fresh(name))).rejects.toThrow('only plain CSV or JSON Lines');
});

test('no line is repeated or torn, wherever it is killed', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(fc.nat(2), fc.nat(2)), { maxLength: 3 }), async (runs) => {
      const path = fresh();
      let saved;
      let next = 0;
      for (const [kept, lost] of runs) {
        const { sink, write } = await start(path, { saved });
        for (let i = 0; i < kept; i++) await write(flow(next++));
        saved = await sink.prepare!();
        for (let i = 0; i < lost; i++) await write(flow(next + i));
        await sink.abort();
        if (lost) appendFileSync(path, '2024-0');
      }
      await (await start(path, { saved })).end(flow(next));
      expect(text(path)).toBe(lines(...Array(next + 1).keys()));
      expect(readdirSync(dirname(path))).not.toContain('out.csv.1');
    }),
    { numRuns: 20 },
  );
});

test('ends with a header if there are no rows, and a later run may still add a site', async () => {
  const path = fresh();
  const saved = await (await start(path)).end();
  expect(text(path)).toBe(HEADER);
  const { end, warnings } = await start(path, { saved });
  await end(flow(1, { site: 's' }));
  expect([text(path), warnings]).toEqual([`time,from,to,count,site\n${T},a,b,1,s\n`, []]);
});

test('keeps a file that it did not write', async () => {
  const path = fresh();
  writeFileSync(path, 'theirs');
  writeFileSync(`${path}.1`, 'older');
  const { end, warnings } = await start(path);
  await end(flow(1));
  expect([path, `${path}.1`, `${path}.2`].map(text)).toEqual([lines(1), 'older', 'theirs']);
  expect(warnings.join()).toMatch(/kept as .*out.csv.2/);
});

test.each([
  [/is missing/, undefined],
  [/is shorter/, HEADER],
  [/was changed/, lines(7, 8)],
])('starts a new file if the old one %s', async (warning, content) => {
  const path = fresh();
  const saved = await (await start(path)).end(flow(1));
  if (content) writeFileSync(path, content);
  else rmSync(path);
  const { end, warnings } = await start(path, { saved });
  await end(flow(2));
  expect([text(path), warnings]).toEqual([lines(2), [expect.stringMatching(warning)]]);
  if (content) expect(text(`${path}.1`)).toBe(content);
});

test('keeps what it cuts off, and notices a rotation while it runs', async () => {
  const path = fresh();
  const saved = await (await start(path)).end(flow(1));
  appendFileSync(path, 'a note');
  const { sink, write, end, warnings } = await start(path, { saved });
  expect(text(join(dirname(path), '.out.csv.cut'))).toBe('a note');
  renameSync(path, `${path}.old`);
  await write(flow(2));
  await sink.prepare!();
  await end(flow(3));
  expect([text(`${path}.old`), text(path)]).toEqual([lines(1, 2), lines(3)]);
  expect(warnings[1]).toMatch(/moved or removed/);
});

test('a full disk gives the path and the cause, and the checkpoint still holds', async () => {
  const path = fresh();
  const { sink, write } = await start(path);
  await write(flow(1));
  const saved = await sink.prepare!();
  const probe = await open(path);
  await probe.close();
  const spy = vi.spyOn(Object.getPrototypeOf(probe), 'appendFile').mockImplementationOnce(async () => {
    appendFileSync(path, '2024');
    throw Object.assign(new Error('no space'), { code: 'ENOSPC' });
  });
  onTestFinished(() => spy.mockRestore());
  const error = await write(flow(2)).catch((error) => error);
  expect(error.message).toBe(`${path}: cannot write the file: the disk is full (ENOSPC)`);
  expect(error).not.toBeInstanceOf(InputError);
  await expect(sink.prepare!()).rejects.toBe(error);
  await sink.abort();
  await (await start(path, { saved })).end(flow(2));
  expect(text(path)).toBe(lines(1, 2));
});
