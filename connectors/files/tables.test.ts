import { expect, test } from 'vitest';
import { InputError } from '../../records/errors.js';
import { scratchFiles } from '../../test/scratch-files.js';
import { readName } from './cells.js';
import { readHistory, readLinks, readMatrix, readSensors, readZones } from './tables.js';
import { readTable, required } from './whole-table.js';

const { file } = scratchFiles();

test('reads zones, which may repeat across sites', async () => {
  const source = file(
    'id,station_id,Name,Latitude,lng,capacity,site\n1,07,"A, B",59.5,-10,18,s\n2,07,,,,NA,\n',
  );
  expect(await readZones(source)).toStrictEqual([
    { zone: '07', name: 'A, B', lat: 59.5, lon: -10, capacity: 18, site: 's', place: { source, line: 2 } },
    { zone: '07', place: { source, line: 3 } },
  ]);
});

test('reads history, with or without times and counts', async () => {
  expect(await readHistory(file('origin,destination\na,b'))).toStrictEqual([
    { from: 'a', to: 'b', count: 1 },
  ]);
  expect(await readHistory(file('from,to,n\na,b,NA\nb,c,2\nc,a,-1'))).toEqual([
    { from: 'b', to: 'c', count: 2 },
  ]);
  const path = file('time,from,to,count,site\n2024-07-01T10:00Z,a,outside,3,s');
  const move = { time: Date.parse('2024-07-01T10:00Z'), from: 'a', to: 'outside', count: 3, site: 's' };
  expect(await readHistory(path)).toEqual([{ ...move, offset: 0 }]);
  expect(await readHistory(path, { timezone: 'Europe/Oslo' })).toEqual([{ ...move, offset: 120 }]);
});

test('reads links, a matrix and sensors', async () => {
  const links = await readLinks(file('from,to,One Way\na,b,TRUE\nb,outside,0\nb,c,'));
  expect(links.map(({ oneWay }) => oneWay)).toEqual([true, false, undefined]);
  expect(await readMatrix(file('from,to,probability\na,b,.25'))).toMatchObject([
    { from: 'a', to: 'b', probability: 0.25 },
  ]);
  expect(await readSensors(file('sensor,room,p\ns,a,1'))).toMatchObject([
    { sensor: 's', zone: 'a', probability: 1 },
  ]);
});

test.each([
  [/line 4: zone "a" is already on line 2/, readZones, 'zone\na\nb\na'],
  [/line 2: the position has "lat" but no "lon"/, readZones, 'zone,lat\na,1'],
  [/line 2: the position has "y" but no "x"/, readZones, 'zone,x,y\na,,1'],
  [/line 2: .*between -90 and 90/, readZones, 'zone,lat,lon\na,121,37'],
  [/line 2: .*"outside"/, readZones, 'zone\noutside'],
  [/line 3: .*row of totals/, readZones, 'zone,capacity\na,1\nTotal,1\nb,2'],
  [/line 1: missing column "to"/, readHistory, 'from,count\na,1'],
  [/line 2: .*negative/, readHistory, 'from,to,count\na,b,-2'],
  [/every count is missing/, readHistory, 'from,to,count\na,b,'],
  [/line 2: .*true or false/, readLinks, 'from,to,one_way\na,b,-1'],
  [/line 2: .*between 0 and 1/, readMatrix, 'from,to,probability\na,b,25'],
  [/line 3: from "a" to "b" is already on line 2/, readMatrix, 'from,to,probability\na,b,0.1\na,b,0.2'],
  [/line 1: missing column "zone"/, readSensors, 'sensor,probability\ns,1'],
])('refuses with %s', async (message, read, content) => {
  const error = await read(file(content)).catch((error) => error);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});

test('refuses rows past the limit', async () => {
  const table = { columns: { a: required(['a'], readName) }, record: (row) => row, maxRows: 2 };
  await expect(readTable(file('a\n1\n2\n3'), table)).rejects.toThrow(/line 4: .*limit of 2/);
});

test.each([
  [readHistory, 'time,from,to,cuont\n2024-01-01,a,b,9', [/each row is one move.*not used: "cuont"/]],
  [readHistory, 'tiem,from,to,count\n2024-01-01,a,b,9', [/hold at every hour.*not used: "tiem"/]],
  [readZones, 'zone,lattitude,longtitude\na,1,2', [/no position.*not used: "lattitude, longtitude"/]],
  [readLinks, 'from,to,oneawy\na,b,true', [/both ways.*not used: "oneawy"/]],
  [readHistory, 'from,to\na,b', []],
  [readHistory, 'time,from,to,count,note\n2024-01-01,a,b,9,x', []],
  [readZones, 'zone,x,y,note\na,1,2,x', []],
])(
  'warns of an unused column only if it may be an absent one misspelt (%#)',
  async (read, content, expected) => {
    const warnings = [];
    await read(file(content), { warn: (warning) => warnings.push(warning) });
    expect(warnings).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
  },
);
