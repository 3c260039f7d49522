import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCommand } from '../../cli/program.js';
import { openCounts } from '../../connectors/files/counts.js';
import { readTables } from '../../pipelines/filter-files.js';
import { scratchFiles } from '../scratch-files.js';

const data = process.env.TALLYFLOW_DATA;
const { folder } = scratchFiles();
const published = (name) => join(data!, name.includes('/') ? name : `count-files/${name}`);

// The figures are from Python's csv module, with each file's columns picked out by name.
test.skipIf(!data).each([
  ['melbourne-2019-01.csv', 53, 37369, 19566822, '2019-01-01T00:00:00', '2019-01-31T23:00:00'],
  ['melbourne-long.csv', 38, 912, 526122, '2016-11-21T00:00:00', '2016-11-21T23:00:00'],
  ['montreal-bikes.csv', 7, 2170, 4805856, '2012-01-01T00:00:00', '2012-11-05T00:00:00'],
  ['muenster-2025-03.csv', 6, 17256, 443187, '2025-03-01T00:00:00', '2025-03-30T23:45:00'],
  ['flows/oslo/counts.csv', 260, 346752, 2065675, '2022-10-24T00:18:34', '2022-11-13T23:44:05'],
])('reads %s with no option', async (name, zones, readings, total, first, last) => {
  const file = await openCounts(published(name));
  const all = [];
  for await (const { records } of file.batches()) all.push(...records.filter(({ count }) => count !== null));
  const sum = all.reduce((sofar, { count }) => sofar + count, 0);
  expect([file.zones.size, all.length, sum]).toEqual([zones, readings, total]);
  expect([all[0].time, all.at(-1).time]).toEqual([first, last].map((time) => Date.parse(`${time}Z`)));
});

test.skipIf(!data).each(['melbourne-2019-01.csv', 'melbourne-long.csv'])(
  'finds every counter of %s on the map',
  async (name) => {
    const { zones: counted } = await openCounts(published(name));
    const { zones } = await readTables({ zones: published('melbourne-sensors.csv') }, { counted });
    const placed = new Set(zones!.filter(({ lat }) => lat! < -37).map(({ zone }) => zone));
    expect([...counted.keys()].filter((zone) => !placed.has(zone))).toEqual([]);
  },
);

test.skipIf(!data)('flows runs on the Montreal file as it is, and says how it was read', async () => {
  let printed = '';
  const output = { write: (text) => (printed += text) };
  const out = folder();
  const code = await runCommand(['flows', published('montreal-bikes.csv'), '--out', out], {
    stdout: output,
    stderr: output,
  });
  expect(code, printed).toBe(0);
  expect(printed).toMatch(/310 steps of 1d[^]*left out \(no readings\): "Brébeuf/);
  expect(readFileSync(join(out, 'occupancy.csv'), 'utf8')).toContain(
    '2012-11-05T00:00:00Z,Côte-Sainte-Catherine,',
  );
});
