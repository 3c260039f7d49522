import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { InputError } from '../../records/errors.js';
import { scratchFiles } from '../../test/scratch-files.js';
import { openCounts } from './counts.js';

const { file, folder } = scratchFiles();
const DAY = '2024-03-01';
const time = Date.parse(DAY);

async function read(path, options = {}) {
  const counts = await openCounts(path, options);
  const batches = [];
  for await (const batch of counts.batches()) batches.push(batch);
  return { ...counts, batches, records: batches.flatMap(({ records }) => records) };
}

test('reads a long file under usual names, and says how', async () => {
  const source = file(
    `Site, Station ID ,Timestamp,Count,memo\n\ns,007,${DAY},2.5,\ns,NA,${DAY}T01:00+01:00,NA,x\n`,
  );
  const { records, layout, hasSite, notes } = await read(source);
  expect([layout, hasSite]).toEqual(['long', true]);
  expect(records).toEqual([
    { time, offset: 0, zone: '007', count: 2.5, site: 's', place: { source, line: 3 } },
    { time, offset: 60, zone: 'NA', count: null, site: 's', place: { source, line: 4 } },
  ]);
  expect(notes.join('\n')).toMatch(/"Station ID" was read as the zone[^]*not used: "memo"[^]*taken as UTC/);
});

test('reads a wide file', async () => {
  const { records, layout, hasSite } = await read(file(`a,time,A,\n0,${DAY},,\n`));
  expect([layout, hasSite]).toEqual(['wide', false]);
  expect(records).toMatchObject([
    { time, zone: 'a', count: 0 },
    { time, zone: 'A', count: null },
  ]);
});

test('points out a zone that may be a total', async () => {
  expect((await read(file(`time,zone,count\n${DAY},Total,1`))).notes.join()).toMatch(/named like a total/);
});

const long = (row) => `time,zone,count\n${DAY},a,1\n${row}\n`;
test.each([
  ['', /csv: the file is empty/],
  ['time,zone,count\n', /a header but no rows/],
  [`time,zone\n${DAY},1`, /line 1: missing column "count"/],
  [`time,zone,value2\n${DAY},1,2`, /line 1: missing column "count"/],
  [`time,count\n${DAY},1`, /line 1: missing column "zone"/],
  ['zone,count\na,1', /line 1: missing column "time"/],
  [`time\n${DAY}`, /line 1: missing columns/],
  [`time;zone;count\n${DAY};a;1,5`, /line 1: .*semicolons/],
  ['time,zone,count,Count\n', /line 1: .*appears twice/],
  ['time,a,a\n', /line 1: .*appears twice/],
  ['time,a,outside\n', /line 1: .*"outside"/],
  ['time,a,Total\n', /line 1: .*"Total" would be read as a zone/],
  ['time,a,a-status\n', /line 1: .*"a-status" would be read as a zone/],
  ['date,hour,zone,count\n', /line 1: the time is split/],
  [`,time,a\n0,${DAY},1`, /line 2: column 1 .* has no name/],
  [`time,a,b\n${DAY},1,x`, /line 2: the count in column "b" is not a number/],
  [long(`${DAY},b,-1`), /line 3: the count is negative/],
  [long(`${DAY},b,0x10`), /line 3: the count is not a number/],
  [long(`${DAY},b,Infinity`), /line 3: the count is not a number/],
  [long(`${DAY},b,1e13`), /line 3: the count must be between/],
  [long(`${DAY},,1`), /line 3: the zone is empty/],
  [long(`${DAY},outside,1`), /line 3: .*"outside"/],
  [long(`${DAY},b`), /line 3: the row has 2 cells/],
  [long(`${DAY},b,1,5`), /line 3: the row has 4 cells/],
  [long('01/02/2024,b,1'), /line 3: cannot read the time "01\/02\/2024"/],
  [long('time,zone,count'), /line 3: the header appears again/],
])('refuses %j', async (content, message) => {
  const error = await read(file(content)).catch((error) => error);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});

test('refuses a missing file, a folder and an unknown time zone', async () => {
  await expect(read(join(folder(), 'none.csv'))).rejects.toThrow(
    /none.csv: cannot read the file: there is no/,
  );
  await expect(read(folder())).rejects.toThrow(/it is a folder/);
  await expect(read(file(long('')), { timezone: 'Oslo' })).rejects.toThrow(/^unknown time zone/);
});

describe('clock changes', () => {
  const options = { timezone: 'Europe/Oslo' };
  const start = Date.parse('2024-10-26T23:00Z');

  describe.each([
    [60, ['01:00', '02:00', '02:00', '03:00']],
    [30, ['01:00', '01:30', '02:00', '02:30', '02:00', '02:30', '03:00']],
  ])('every %i minutes', (minutes, clocks) => {
    // Each count is the number of its step, so it tells which moment is right.
    const rows = (key) => clocks.map((clock, step) => `2024-10-27 ${clock},${key},${step}`);
    const interleave = (a, b) => a.flatMap((row, i) => [row, b[i]]);
    test.each([
      ['by time', ['time,zone,count', ...interleave(rows('a'), rows('b'))]],
      ['by zone', ['time,zone,count', ...rows('a'), ...rows('b')]],
      ['with a gap', ['time,zone,count', ...interleave(rows('a'), rows('b').with(60 / minutes, ''))]],
      ['wide, with sites', ['time,site,a', ...interleave(rows('s'), rows('t'))]],
    ])('the repeated hour follows row order: %s', async (_, lines) => {
      const { records } = await read(file(lines.join('\n')), options);
      expect(records).toHaveLength(lines.filter(Boolean).length - 1);
      for (const { time, count } of records) expect(time).toBe(start + count * minutes * 60_000);
    });
  });

  test('refuses a third pass and a skipped time', async () => {
    await expect(read(file(`time,a\n${'2024-10-27 02:00,1\n'.repeat(3)}`), options)).rejects.toThrow(
      /line 4: a clock change/,
    );
    await expect(read(file('time,a\n2024-03-31 02:30,1'), options)).rejects.toThrow(
      /line 2: .*does not exist/,
    );
  });
});

describe('a file of many chunks', () => {
  const path = file(`time,zone,count\n${`${DAY},a,1\n`.repeat(30_000)}`);

  test('arrives in bounded batches, with true lines and positions', async () => {
    const { batches, records, size } = await read(path);
    expect(Math.max(...batches.map((batch) => batch.records.length))).toBeLessThan(5000);
    expect(records.at(-1).place.line).toBe(30_001);
    expect(batches.at(-1)).toMatchObject({ position: size, progress: 1 });
  });

  test.skipIf(!existsSync('/proc/self/fd'))('starts afresh and closes when left early', async () => {
    const before = readdirSync('/proc/self/fd').length;
    const counts = await openCounts(path, {});
    for (let i = 0; i < 20; i++) {
      for await (const { records } of counts.batches()) {
        expect(records[0].place!.line).toBe(2);
        break;
      }
    }
    await vi.waitFor(() => expect(readdirSync('/proc/self/fd').length).toBeLessThanOrEqual(before));
  });
});

test('keeps every cell of the Oslo counts', async ({ skip }) => {
  skip(!process.env.TALLYFLOW_DATA, 'TALLYFLOW_DATA is unset');
  const path = join(process.env.TALLYFLOW_DATA!, 'flows/oslo/counts.csv');
  const lines = readFileSync(path, 'utf8').trim().split(/\r?\n/).slice(1);
  const cells = lines.flatMap((line) => line.split(',').slice(1));
  expect((await read(path)).records.map(({ count }) => count).join()).toBe(cells.join());
});
