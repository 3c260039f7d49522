import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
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
    `Site, Station ID ,Timestamp,Count,memo\n\ns,007,${DAY},2.5,\ns,NA,${DAY}T01:00+01:00,0,x\n`,
  );
  const { records, layout, hasSite, notes } = await read(source);
  expect([layout, hasSite]).toEqual(['long', true]);
  expect(records).toEqual([
    { time, offset: 0, zone: '007', count: 2.5, site: 's', place: { source, line: 3 } },
    { time, offset: 60, zone: 'NA', count: 0, site: 's', place: { source, line: 4 } },
  ]);
  expect(notes.join('\n')).toMatch(/"Station ID" was read as the zone[^]*not used: "memo"[^]*taken as UTC/);
});

test('reads a wide file', async () => {
  const { records, layout, hasSite } = await read(file(`a,time,A,\n0,${DAY},,\n-1,${DAY} 01:00,4,\n`));
  expect([layout, hasSite]).toEqual(['wide', false]);
  expect(records).toMatchObject([
    { time, zone: 'a', count: 0 },
    { time, zone: 'A', count: null },
    { zone: 'a', count: null },
    { zone: 'A', count: 4 },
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
  [`time,count\n${DAY},1`, /line 1: missing column "zone"/],
  [`time,count\n${DAY},1\n${DAY},2`, /line 1: missing column "zone"/],
  [`time,x,n\n${DAY},1,5\n${DAY},2,6`, /line 3: .*"x" .* contradicts the 1 of .*line 2.*--zone-column/],
  [long(`2024-02-01,a,1\n${DAY},a,2`), /line 4: .* contradicts the 1 of .*line 2/],
  [`Date,00:00,01:00,02:00\n${DAY},1,2,3`, /columns are named by times, as in "00:00"/],
  [
    `time,station,bikes\n${DAY} 01:00,7,1\n${DAY} 01:01,8,2`,
    /"station" could name the zones or hold the counts/,
  ],
  [
    ['time,carpark,count', ...[1, 2, 3, 4].map((i) => `${DAY} 0${i}:00,${'ab'[i % 2]},${i}`)].join('\n'),
    /"carpark" could name the zones or describe the one counter/,
  ],
  ['zone,count\na,1', /line 1: missing column "time"/],
  [`time\n${DAY}`, /line 1: missing columns/],
  [`time,zone,count,Count\n${DAY},a,1,2`, /line 1: .*appears twice/],
  [`time,a,outside\n${DAY},1,2`, /line 1: .*"outside"/],
  [`time,a,b\n${DAY},1,2\n${DAY} 01:00,1,x`, /line 3: the count in column "b" is not a number/],
  [long(`${DAY},b,-2`), /line 3: the count is negative/],
  [`time,a,\n${DAY},1,5`, /line 2: column 3 .* has no name/],
  [`time,station,in,out\n${DAY},a,1,2\n${DAY},b,1,2`, /could be in "in", "out"; choose with --count-column/],
  [`time,counter,way,count\n${DAY},a,N,2\n${DAY},a,S,3\n${DAY},b,N,4`, /--zone-column "counter,way"/],
  [long(`${DAY},b,0x10`), /line 3: the count is not a number/],
  [long(`${DAY},b,Infinity`), /line 3: the count is not a number/],
  [long(`${DAY},b,1e13`), /line 3: the count must be between/],
  [long(`${DAY},,1`), /line 3: the zone is empty/],
  [long(`${DAY},outside,1`), /line 3: .*"outside"/],

  [long(`${DAY},b,1,5`), /line 3: the row has 4 cells/],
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

  const night = ['01:30', '02:00', '02:30', '02:00', '02:30', '03:00'].map(
    (clock, i) => `2024-10-27 ${clock},${i}`,
  );
  const stepsOf = async (rows, given = options) =>
    (await read(file(['time,a', ...rows].join('\n')), given)).records.map(
      ({ time, count }) => `${(time - start) / 1_800_000 - 1}:${count}`,
    );

  test.each([
    ['newest first', night.toReversed()],
    ['by the text of the time', night.toSorted()],
    ['twice over', [...night, ...night]],
  ])('the repeated hour is told apart: %s', async (_, rows) => {
    expect([...new Set(await stepsOf(rows))]).toEqual(['0:0', '1:1', '2:2', '3:3', '4:4', '5:5']);
  });

  test('an hour that is given once is the first, and one without its zone is averaged', async () => {
    expect(await stepsOf(night.toSpliced(3, 2).reverse())).toEqual(['0:0', '1:1', '2:2', '5:5']);
    expect([...new Set(await stepsOf(night, {}))]).toEqual(['4:0', '5:2', '6:3', '7:5']);
  });

  test('refuses a third pass, and leaves out a skipped hour', async () => {
    await expect(stepsOf([1, 2, 3].map((count) => `2024-10-27 02:00,${count}`))).rejects.toThrow(
      /a clock change/,
    );
    const { records, notes } = await read(file('time,a\n2024-03-31 01:30,1\n2024-03-31 02:30,2'), options);
    expect([records.length, notes.join()]).toEqual([1, expect.stringContaining('though they hold counts')]);
  });
});

describe('files as publishers lay them out', () => {
  const readings = Array.from({ length: 12 }, (_, hour) => [
    { hour, zone: 'A', id: '07', count: 3 + hour * hour },
    { hour, zone: 'B', id: '08', count: 50 - hour },
  ]);
  const at = (hour) => `${DAY} ${String(hour).padStart(2, '0')}:00`;
  const long = (row) => readings.flat().map((one, i) => row({ ...one, t: at(one.hour), i }));
  const wide = (row) => readings.map(([a, b], hour) => row({ a: a.count, b: b.count, t: at(hour), hour }));

  test.each([
    ['Zeitpunkt,Zählstelle,Anzahl (Stück)', long((r) => `${r.t},${r.zone},${r.count}`)],
    ['when,what,how many', long((r) => `${r.t},${r.zone},${r.count}`)],
    ['Date,site,hourly_counts', long((r) => `${r.t},${r.zone},${r.count}`)],
    ['Date,SiteName,LocationName,TotalCount,Year', long((r) => `${r.t},York,${r.zone},${r.count},2024`)],
    [
      'id,date_time,day,time,sensor_name,hourly_counts',
      long((r) => `${r.i},${r.t},Friday,${r.hour},${r.zone},${r.count}`),
    ],
    [
      'sensing_date,hourday,location_id,direction_1,total_of_directions',
      long((r) => `${DAY},${r.hour},${r.zone},1,${r.count}`),
    ],
    [
      'Year,Month,Mdate,Day,Time,station,num_bikes_available,num_docks_available',
      long((r) => `2024,March,1,Friday,${r.hour},${r.zone},${r.count},9`),
    ],
    [
      "Identifiant du compteur,Nom du site de comptage,Date d'installation,Comptage horaire,Date et heure de comptage",
      long((r) => `${r.zone},Rue,2019-01-01,${r.count},${r.t}`),
    ],
    [
      'Location_ID,Sensing_Date,HourDay,Total_of_Directions,Location',
      long((r) => `${r.zone},${DAY},${r.hour},${r.count},"-37.8${r.id}, 144.9"`),
    ],
    [
      'station_id,num_bikes_available,last_reported,last_updated',
      long((r) => `${r.zone},${r.count},${time / 1000 - 7},${Date.parse(`${r.t}Z`) / 1000}`),
    ],
    ['Yr,M,D,HH,MM,count_point_id,Vol', long((r) => `2024,3,1,${r.hour},0,${r.zone},${r.count}`)],
    ['Zählstelle Inbetriebnahme,A,B', wide((r) => `${r.t},${r.a},${r.b}`)],
    ['Date,Hour Ending,A,B,A as %', wide((r) => `${DAY},${r.hour},${r.a},${r.b},0.5`)],
    ['period,A,B', wide((r) => `${r.t}Z/${DAY}T23:00Z,${r.a},${r.b}`)],
    ['Date,Time,A,B', wide((r) => `${r.t.replace(' ', ',')},${r.a},${r.b}`)],
    ['Date,Bridge,A,B,A-status,C', wide((r) => `${r.t},${r.a + r.b},${r.a},${r.b},0,-1`)],
    [
      ',Date,Day,High Temp (°F),Notes,A,B,Total,C',
      wide((r) => `${r.hour},${r.t},Friday,60,dry,${r.a},${r.b},1,`),
    ],
    ['t0,x,A,B', wide((r) => `${r.t},1,${r.a},${r.b}`), { timeColumn: '1', ignoreColumns: 'X' }],
    [
      'time,zone,k,"n, in",out',
      long((r) => `${r.t},x,${r.zone},${r.count},1`),
      { zoneColumn: 'k', countColumn: 'n, in' },
    ],
  ])('%s', async (header, rows, options = {}) => {
    const expected = readings
      .flat()
      .map(({ hour, zone, count }) => ({ time: time + hour * 3_600_000, zone, count }));
    const shuffled = rows.map((_, i) => rows[(i * 7) % rows.length]);
    for (const order of [rows, shuffled]) {
      const { records, hasSite } = await read(file([header, ...order].join('\n')), options);
      expect(records).toMatchObject(expected);
      expect(hasSite).toBe(false);
    }
  });

  test.each([
    ['time,"Main\nNorth",b', (r) => [r.a, r.b], 'Main North,b'],
    ['date,count', (r) => [r.a], 'count'],
    ['time,temp,hum,traffic_volume', (r) => [-3, r.b, r.a], 'traffic_volume'],
    ['time,AK,AL,AR,AZ,HH', (r) => [r.a, r.b, r.a, r.b, r.hour], 'AK,AL,AR,AZ,HH'],
    ['time,Wind,Room,x', (r) => [r.a, r.b, 1], 'Wind,Room', { countColumn: 'Wind,Room' }],
    ['time,a,b,c', (r) => [r.a, 2 * r.a, 3 * r.a], 'a,b,c'],
    ['time,a,b,c', (r) => [10, r.a, r.a + 10], 'a,b,c'],
    ['time,a,b,c', (r) => [r.hour === 2 || r.hour === 5, r.hour === 2, r.hour === 5].map(Number), 'a,b,c'],
    ['time,Total Wine,b,c', (r) => [1, Number(r.hour > 3), 0], 'Total Wine,b,c'],
  ])('finds the zones of %s', async (header, cells, expected, options = {}) => {
    const { zones } = await read(file([header, ...wide((r) => `${r.t},${cells(r)}`)].join('\n')), options);
    expect([...zones.keys()].join()).toBe(expected);
  });

  test('zones that report at their own moments stay apart', async () => {
    const rows = long((r) => `${r.zone},99,${r.count},${r.t}:${r.id}`);
    const { zones } = await read(
      file(['SystemCodeNumber,Capacity,Occupancy,LastUpdated', ...rows].join('\n')),
    );
    expect([...zones.keys()]).toEqual(['A', 'B']);
  });

  test('rows that differ only in the weather are repeats', async () => {
    const rows = wide((r) => `${r.t},Rain,${r.a}\n${r.t},Mist,${r.a}`);
    const { zones } = await read(file(['date_time,weather_main,traffic_volume', ...rows].join('\n')));
    expect([...zones.keys()]).toEqual(['traffic_volume']);
  });

  test('zones that are named alike, or like a role, stay zones', async () => {
    const { zones } = await read(
      file(['time,Room,Rain Street,Room', ...wide((r) => `${r.t},${r.a},${r.a},${r.b}`)].join('\n')),
    );
    expect([...zones.keys()]).toEqual(['Room', 'Rain Street', 'Room (column 4)']);
  });
});

describe('a file of many chunks', () => {
  const path = file(`time,zone,count\n${`${DAY},a,1\n`.repeat(30_000)}`);

  test('arrives in bounded batches, with true lines and positions', async () => {
    const { batches, records } = await read(path);
    expect(Math.max(...batches.map((batch) => batch.records.length))).toBeLessThan(5000);
    expect(records.at(-1).place.line).toBe(30_001);
    expect(batches.at(-1)).toMatchObject({ position: statSync(path).size, progress: 1 });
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
