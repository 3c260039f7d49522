import { appendFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createRandom } from '../models/random.js';
import { scratchFiles } from './scratch-files.js';
import { openCounts } from '../connectors/files/counts.js';
import { fileSource } from '../connectors/files/source.js';

const { file } = scratchFiles();
const DAY = '2024-03-01';
const range = (length, first = 0) => Array.from({ length }, (_, i) => first + i);

async function read(content, options = {}) {
  const counts = await openCounts(file(content), options);
  const records = [];
  for await (const batch of counts.batches()) records.push(...batch.records);
  return {
    zones: [...counts.zones.keys()].join(),
    notes: counts.notes.join('\n'),
    counts: records.map(({ count }) => count),
    times: [...new Set(records.map(({ time }) => new Date(time).toISOString().slice(0, 13)))],
  };
}

function source(options) {
  const [records, stop] = [[], new AbortController()];
  const log = { debug() {}, info() {}, error() {}, warn() {} };
  const done = (async () => {
    const opened = await fileSource.open(fileSource.options.parse(options), { name: 'in', log });
    for await (const batch of opened.batches(stop.signal)) records.push(...batch.records);
    return records;
  })();
  return { records, done, stop: () => (stop.abort(), done) };
}

describe('totals', () => {
  const wide = (header, cells) => {
    const random = createRandom(1);
    const draw = (most = 40) => Math.floor(random.uniform() * most);
    const rows = range(60).map((i) => {
      const [a, b, c, d] = range(4).map(() => draw());
      return [new Date(Date.parse(DAY) + i * 3_600_000).toISOString(), ...cells({ a, b, c, d, i, draw })];
    });
    return [`time,${header}`, ...rows].join('\n');
  };

  test.each([
    ['A,B,a,b,c,d', ({ a, b, c, d }) => [a + b, c + d, a, b, c, d], 'a,b,c,d', /sums.*"A", "B"/],
    ['A,B,a,c,b,d', ({ a, b, c, d }) => [a + b, c + d, a, c, b, d], 'a,c,b,d', /sums.*"A", "B"/],
    ['a,b,c,d,A', ({ a, b, c, d }) => [a, b, c, d, a + b + c], 'a,b,c,d', /sums.*"A"/],
    ['A,a,b', ({ a, b, i }) => [a + b, ...(i < 30 ? ['', ''] : [a, b])], 'a,b', /"A" also counted while/],
    ['A,a,b', ({ a, b, i }) => [a + b, ...(i < 30 ? [0, 0] : [a, b])], 'a,b', /"A" also counted while/],
    ['Quay,Quay in,Quay out', ({ a }) => [a, 0, a], 'Quay in,Quay out', /sums.*"Quay"/],
    [
      '100020113 (Q),101020113 (N),102020113 (S)',
      ({ a }) => [a, a, 0],
      '101020113 (N),102020113 (S)',
      /sums/,
    ],
    ['Q,Q in,Q out', () => [3, 1, 2], 'Q,Q in,Q out', /kept, though named like totals.*"Q"/],
    ['x,y,z', ({ a }) => [a, a, 0], 'x,y,z', /"x" and "y" hold the same counts/],
  ])('among %s', async (header, cells, zones, note) => {
    expect(await read(wide(header, cells))).toMatchObject({ zones, notes: expect.stringMatching(note) });
  });

  test('none is found among many quiet zones', async () => {
    const names = range(200).map((i) => `z${i}`);
    const { zones, notes } = await read(wide(names, ({ draw }) => names.map((_, i) => draw(2 + (i % 12)))));
    expect([zones, notes]).toEqual([names.join(), '']);
  });
});

describe('columns that are no zones', () => {
  const table = (header, cells) =>
    [header, ...range(4).map((i) => cells(i, `${DAY} 0${i}:00`).join())].join('\n');

  test.each(['ACMEYear', 'ACMEWeekNum', 'time_day_encoded', 'hour_sin', 'public_holiday'])(
    '%s is calendar',
    async (name) => {
      const content = table(`time,Latin Quarter,b,${name}`, (i, time) => [time, 7 - i, 2, 1]);
      expect((await read(content)).zones).toBe('Latin Quarter,b');
    },
  );

  test.each([
    ['Number', (i) => i + 1, 'a'],
    ['#', (i) => i + 1, 'a'],
    ['Number', (i) => 5 + (i % 2), 'Number,a'],
  ])('%s numbers the rows only if it counts up: %#', async (name, cell, zones) => {
    expect((await read(table(`${name},time,a`, (i, time) => [cell(i), time, 3]))).zones).toBe(zones);
  });

  test('an id holds no counts', async () => {
    const withId = (id) => table('time,a,b,JobID', (i, time) => [time, 1, 2, id(i)]);
    for (const id of [() => 70, (i) => 70 + i]) expect((await read(withId(id))).zones).toBe('a,b');
    await expect(read(withId((i) => 70 + (i % 2)))).rejects.toThrow(/"JobID" could name the zones/);
    const roads = table('time,JobID,Vol,SegmentID,Direction', (i) => [DAY, 7, i, 50 + (i >> 1), 'EW'[i % 2]]);
    expect(await read(roads)).toMatchObject({ zones: '50 E,50 W,51 E,51 W', counts: range(4) });
  });

  test("a portal's _id names no zone, even at a single time", async () => {
    expect((await read(table('_id,time,garage,count', (i) => [i, DAY, `g${i}`, 3]))).zones).toBe(
      'g0,g1,g2,g3',
    );
  });

  test.each([1, 2])(
    'an id goes before a name that two counters share on one day, of %i places',
    async (n) => {
      const rows = range(20, 10).flatMap((day) => range(n).map((i) => `2024-03-${day},P${i},${i},5`));
      const content = ['date,location_name,location_dir_id,volume', ...rows, '2024-03-10,P0,9,6'].join('\n');
      expect((await read(content)).zones.split(',').sort()).toEqual([...range(n), 9].map(String));
    },
  );
});

describe('missing', () => {
  const long = (...counts) =>
    ['time,zone,count', ...counts.map((n, i) => `${DAY} 0${i}:00,a,${n}`)].join('\n');

  test('is named by a refusal, and counts the cells', async () => {
    for (const content of [long(1, -999), `time,a,b\n${DAY},1,-999`])
      await expect(read(content)).rejects.toThrow(/"-999"; .* --missing negative \(missing in a pipeline\)$/);
    expect(await read(long(1, '-999.0', 'Off', 9999), { missing: '-999, off,9999' })).toMatchObject({
      counts: [1, null, null, null],
      notes: expect.stringContaining('as --missing asks: 3'),
    });
    expect((await read(long(0, -3, -8), { missing: 'negative' })).counts).toEqual([0, null, null]);
    await expect(read(long(-999, -3), { missing: '-999' })).rejects.toThrow(/line 3: the count is negative/);
  });

  test('keeps a zone that is mostly a listed word', async () => {
    const content = `time,a,b\n${DAY},1,off\n${DAY} 01:00,2,off\n${DAY} 02:00,3,4`;
    expect((await read(content, { missing: 'off' })).zones).toBe('a,b');
  });

  test('settles different counts of one zone and time, in a pipeline too', async () => {
    const content = `${long(5, 1)}\n${DAY} 01:00,a,\n${DAY} 01:00,a,2`;
    await expect(read(content)).rejects.toThrow(/line 5: .*line 3.*--missing conflicting/);
    const options = { path: file(content), missing: 'conflicting' };
    const { counts, notes } = await read(content, options);
    expect([counts, notes]).toEqual([[5, null, null, null], expect.stringMatching(/one zone and time: 2/)]);
    expect((await source(options).done).map(({ count }) => count)).toEqual(counts);
    await expect(source({ ...options, follow: true }).done).rejects.toThrow(/cannot go with follow/);
  });
});

describe('times', () => {
  const across = (names, times) => [['Date', ...names], ...times.map((t) => [t, ...range(24)])].join('\n');

  test.each([
    [range(24)],
    [range(24, 1)],
    [range(24).map((hour) => `H${hour}`)],
    [range(24).map((hour) => `${hour}:00`.padStart(5, '0'))],
  ])('hours across are refused: %#', async (names) => {
    await expect(read(across(names, [DAY, '2024-03-02']))).rejects.toThrow(/columns are named by times/);
  });

  test('24 numbered zones are not hours if the rows have clocks, or they are listed', async () => {
    const names = range(24, 1);
    expect((await read(across(names, [`${DAY} 00:00`, `${DAY} 01:00`]))).zones).toBe(names.join());
    expect((await read(across(names, [DAY]), { countColumn: names.join() })).zones).toBe(names.join());
  });

  test.each(['-', '_', 'T'])('a clock may have dashes, after %s', async (mark) => {
    const { times } = await read(`,a\n${DAY}${mark}09-00-00,1\n${DAY}${mark}10-00-00,2`);
    expect(times).toEqual([`${DAY}T09`, `${DAY}T10`]);
  });

  test('opening hours are no clock', async () => {
    const content = `Date,Hours,a\n${DAY},8,1\n2024-03-02,6,2`;
    await expect(read(content)).rejects.toThrow(/"Hours" has one value a day.*"Date" or as "Date,Hours"/);
    expect(await read(content, { timeColumn: 'Date' })).toMatchObject({
      zones: 'a',
      times: [`${DAY}T00`, '2024-03-02T00'],
    });
    expect((await read(`Date,Hours,a\n${DAY},8,1\n${DAY},9,2`)).times).toEqual([`${DAY}T08`, `${DAY}T09`]);
  });

  test.each([{}, { timeColumn: 'Year,Month' }])('a month starts on its first day: %j', async (options) => {
    const { times } = await read('Year,Month,a,b\n2023,December,1,2\n2024,1,3,4', options);
    expect(times).toEqual(['2023-12-01T00', '2024-01-01T00']);
  });

  test.each([',people,people', 'yyyy-mm-dd,[1/h],[1/h]'])('the units %s are left out', async (units) => {
    expect(await read(`time,a,b\n${units}\n${DAY},1,2`)).toMatchObject({
      counts: [1, 2],
      notes: expect.stringContaining('line 2 was left out'),
    });
  });
});

test('a first row of counts is no header', async () => {
  const rows = `${DAY},38\n2024-03-02,5\n2024-03-03,6`;
  await expect(read(rows)).rejects.toThrow(/line 1: .*looks like a row of counts.*--time-column/);
  expect(await read(rows, { timeColumn: '1' })).toMatchObject({ zones: '38', counts: [5, 6] });
  expect(await read(`,Quay\n${rows}`)).toMatchObject({ zones: 'Quay', counts: [38, 5, 6] });
});

test('only a refusal that another header could mend suggests one', async () => {
  await expect(read('a,b\nx,y')).rejects.toThrow(/missing column "time".*--header-line/);
  await expect(read(`when,a\n${DAY},1`, { ignoreColumns: 'q' })).rejects.toThrow(/are "when", "a"$/);
});

test.each([
  ['long', `time,zone,count\n${DAY},a,1\n`, `2024-03-02,a,-999\n`, { missing: -999 }, [1, null]],
  ['with statuses', `Datetime,a,a-status\n${DAY} 00:00,1,0\n`, '2024-03-02 00:00,2,4\n', {}, [1, 2]],
  ['day first', 'Datum;a\n29/02/2024;1,5\n', '02/03/2024;2\n', { delimiter: ';', decimal: ',' }, [1.5, 2]],
])('a followed file of counts goes on as it began: %s', async (_, first, more, options, counts) => {
  const path = file(first);
  const { records, stop } = source({ path, follow: true, every: '2ms', ...options });
  onTestFinished(async () => void (await stop()));
  const sees = (length) =>
    vi.waitFor(() => expect(records).toHaveLength(length), { interval: 3, timeout: 10_000 });
  await sees(1);
  appendFileSync(path, more);
  await sees(2);
  expect(records).toMatchObject(counts.map((count) => ({ zone: 'a', count })));
  expect(records[1].time).toBe(Date.parse('2024-03-02'));
});
