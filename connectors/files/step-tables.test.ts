import { expect, test } from 'vitest';
import { InputError } from '../../records/errors.js';
import { scratchFiles } from '../../test/scratch-files.js';
import { readFeatures, readMoves, readWind } from './step-tables.js';

const { file } = scratchFiles();
const time = Date.parse('2024-07-01T08:00Z');
const withFeatures = (count) =>
  `from,to,${Array.from({ length: count }, (_, k) => `f${k}`)}\na,b,${Array(count).fill(1)}`;

test('moves may be negative and fractional, and keep their place', async () => {
  const source = file('time,origin,destination,trips\n2024-07-01 10:00,a,b,-1.5');
  expect(await readMoves(source, { timezone: 'Europe/Oslo' })).toStrictEqual([
    { time, offset: 120, from: 'a', to: 'b', count: -1.5, place: { source, line: 2 } },
  ]);
});

test('every other column is a feature, whatever its name', async () => {
  const rows = await readFeatures(
    file('Fare,from,to,time,site,__proto__,\n2.5,a,b,2024-07-01T08:00Z,s,-1,\n3,a,b,,,0,'),
  );
  expect(rows.map(({ time, site, values }) => [time, site, JSON.stringify(values)])).toEqual([
    [time, 's', '{"Fare":2.5,"__proto__":-1}'],
    [undefined, undefined, '{"Fare":3,"__proto__":0}'],
  ]);
  expect(Object.keys((await readFeatures(file(withFeatures(16))))[0].values)).toHaveLength(16);
});

test('reads wind', async () => {
  expect(await readWind(file('time,v,u\n2024-07-01T08:00Z,2,-3'))).toMatchObject([
    { time, east: -3, north: 2 },
  ]);
});

test.each([
  [readMoves, 'from,to,count', 'a,b,1'],
  [readFeatures, 'from,to,fare', 'a,b,1'],
  [readWind, 'east,north', '1,1'],
])('the hour that a clock change repeats follows row order (%#)', async (read, header, cells) => {
  const path = file(`time,${header}\n${`2024-10-27 02:00,${cells}\n`.repeat(2)}`);
  const rows = await read(path, { timezone: 'Europe/Oslo' });
  expect(rows.map(({ time }) => time)).toEqual(['2024-10-27T00:00Z', '2024-10-27T01:00Z'].map(Date.parse));
});

test.each([
  [/line 1: missing column "time"/, readMoves, 'from,to,count\na,b,1'],
  [/line 1: missing column "count"/, readMoves, 'time,from,to,cuont\n2024-01-01,a,b,1'],
  [/line 2: .*not a number/, readMoves, 'time,from,to,count\n2024-01-01,a,b,NaN'],
  [
    /line 3: time "2024-01-01" from "a" to "b" is already on line 2/,
    readMoves,
    'time,from,to,count\n2024-01-01T00:00Z,a,b,1\n2024-01-01,a,b,2',
  ],
  [/line 1: there is no feature/, readFeatures, 'from,to\na,b'],
  [/line 1: .*17 features.*limit of 16/, readFeatures, withFeatures(17)],
  [/line 1: the column "Fare" appears twice/, readFeatures, 'from,to,fare,Fare\na,b,1,2'],
  [/line 1: .*row numbers/, readFeatures, 'index,from,to,fare\n0,a,b,1'],
  [/line 2: column 4 holds "0" but has no name/, readFeatures, 'from,to,fare,\na,b,1,0'],
  [/line 2: the feature "mode" is not a number/, readFeatures, 'from,to,mode\na,b,bus'],
  [/line 2: the feature "fare" is empty/, readFeatures, 'from,to,fare\na,b,'],
  [/line 3: from "a" to "b" is already on line 2/, readFeatures, 'from,to,fare\na,b,1\na,b,2'],
  [/line 1: missing column "east"/, readWind, 'time,speed,direction\n2024-01-01,3,270'],
  [/line 3: time "2024-01-01" is already/, readWind, 'time,east,north\n2024-01-01,1,1\n2024-01-01,2,2'],
])('refuses with %s', async (message, read, content) => {
  const error = await read(file(content)).catch((error) => error);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});
