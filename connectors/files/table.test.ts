import { appendFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../records/errors.js';
import { scratchFiles } from '../../test/scratch-files.js';
import { readEdges } from './edges.js';
import { readEvidence } from './factors/evidence.js';
import { openNodes } from './nodes.js';
import { fileSource } from './source.js';
import { MAX_COLUMNS } from './survey/header.js';
import { streamTable } from './table.js';
import { readHistory, readZones } from './tables.js';

const { file } = scratchFiles();

async function all(batches) {
  const found = [];
  for await (const { records } of batches) found.push(...records);
  return found;
}

const CLEAN = [
  { zone: '007', lat: 59.5, lon: 10.25, capacity: 1200 },
  { zone: 'Café 5"', lat: 60, lon: 11 },
];
const [HEAD, ONE, TWO] = ['zone,lat,lon,capacity', '007,59.5,10.25,1200', 'Café 5",60,11,'];

test.each([
  ['semicolons', 'zone;lat;lon;capacity\r007;59,5;10,25;1.200\rCafé 5";60;11;#N/A', /1\.200/],
  ['sep=', `sep=|\n${[HEAD, ONE, TWO].join('\n').replaceAll(',', '|')}`, /bars/],
  [
    'odd spaces',
    'zone\tlat\tlon\tcapacity\n="007"\t59.5\t10.25\t1\u00a0200\n\u200bCafe\u0301\u00a05"\t60\t11\t-',
    /tabs/,
  ],
  ['a title', `"Zones" of 2024\nStation:,all,,\n\n# by hand\n${HEAD}\n${ONE}\n,,,\n${TWO}`, /on line 5/],
  ['an index', `,Unnamed: 0,${HEAD},\n,0,${ONE},,\n,1,${TWO},`, undefined],
  ['short rows', `${HEAD}\n${ONE}\nCafé 5",60,11\n`, /first on line 3/],
  ['joined files', `Zones\n${HEAD}\n${ONE}\nZones\n\uFEFF${HEAD}\n${TWO}`, /line 5 .* repeated header/],
  [
    'a footer',
    `${HEAD}\n${ONE}\n${TWO}\nTotal,,,1200\n\nMade by hand,,,\nSource: us, 2024`,
    /line 4 .* totals/,
  ],
])('reads zones with %s', async (_, content, note) => {
  const notes = [];
  const zones = await readZones(file(content), { note: (text) => notes.push(text) });
  expect(zones.map((zone) => ({ ...zone, place: undefined }))).toEqual(CLEAN);
  expect(notes.join('\n')).toMatch(note ?? /^$/);
});

test.each([
  [/line 3: .*cut short/, 'from,to,count\na,b,1\nb,c'],
  [/line 2: .*4 cells.*holds a comma/, 'from,to,count\na,b,1,5\nb,c,2'],
  [/line 3: .*another order/, 'from,to\na,b\nto,from\nc,d'],
  [/line 2: .*"1.234".*--decimal/, 'from;to;count\na;b;1.234'],
  [/line 2: .*--date-order/, 'time,from,to\n01/02/2024,a,b'],
  [/line 1: missing column "from"/, '2024-01-01,a,b\ntime,from,to\n2024-01-02,a,b'],
  [/more columns than the limit/, `from,to${','.repeat(MAX_COLUMNS)}`],
])('refuses with %s', (message, content) => expect(readHistory(file(content))).rejects.toThrow(message));

test('the last row of a long file settles its first, and says what a column holds', async () => {
  const rows = '01/02/2024;7;a;b;1.234;;5\n'.repeat(12_000);
  const path = file(`date;hour;from;to;count;x;y\n${rows}13/02/2024;8;a;b;0,5;;z\nTotal;;;;9;9;\n`);
  const moves = await readHistory(path);
  expect(moves).toHaveLength(12_001);
  expect(moves[0]).toMatchObject({ time: Date.parse('2024-02-01T07:00Z'), count: 1234 });

  const plain = '2024-01-01,a,1,,2\n'.repeat(9000);
  const held = streamTable(file(`t,a,b,c,d\n${plain}2024-01-01,a,1,,x\n${plain}`), (header, { holds }) => {
    return (_cells, _place, found) => found.length > 0 || found.push(header.map((_, i) => holds(i)));
  });
  expect((await all(held))[0]).toEqual(['text', 'text', 'numbers', 'empty', 'mixed']);
});

test('nodes, edges and evidence go by their usual names or by flags, and keep rows named like totals', async () => {
  const nodes = file('Paper;Class;size\nb;NA;1,5\nsum;None;2');
  expect(await all(openNodes(nodes, [], { idColumn: 'paper' }).batches)).toMatchObject([
    { id: 'b', label: undefined, features: { size: 1.5 } },
    { id: 'sum', label: 'None', features: { size: 2 } },
  ]);
  await expect(all(openNodes(nodes).batches)).rejects.toThrow(/--id-column/);
  expect(await all(readEdges(file('src\tdst\tweight\n#1\tb\t0,5\ntotal\tb\tNA'), () => {}))).toMatchObject([
    { source: '#1', weight: 0.5 },
    { source: 'total', weight: undefined },
  ]);
  const graph = { variables: ['a', 'sum'].map((name) => ({ name, states: ['0', '1'] })), factors: [] };
  expect(await readEvidence(file('2024 alarms\nAlarm;Status\na;NA\nsum;1'), graph)).toMatchObject([
    { variable: 1, state: 1 },
  ]);
});

async function fromSource(options, saved?, notes: string[] = []) {
  const log = { info: (_, text) => notes.push(text), warn() {} };
  const source = await fileSource.open(fileSource.options.parse(options), { name: 'in', log, saved });
  for await (const { records, position } of source.batches(new AbortController().signal))
    return { records, position: JSON.parse(JSON.stringify(position)) };
}

test('a pipeline knows the same names', async () => {
  const nodes = await fromSource({ path: file('Nodes\n;node_id;Class;size\n0;007;NA;1,5') });
  expect(nodes.records).toEqual([{ id: '007', size: 1.5, time: 0, offset: 0, place: expect.anything() }]);
  const points = await fromSource({ path: file('Time,ID,Latitude,LON\n2024-03-01,7,59.5,10.5') });
  expect(points.records).toMatchObject([{ id: '7', lat: 59.5, lon: 10.5 }]);
  const edges = await fromSource({ path: file('from,to\n1,2') });
  expect(edges.records).toMatchObject([{ source: '1', target: '2' }]);
});

test("a pipeline notes text among a feature's numbers", async () => {
  const notes: string[] = [];
  await fromSource({ path: file('id,label,size\na,x,1\nb,y,about 2') }, undefined, notes);
  expect(notes).toEqual([expect.stringContaining('"size" mixes numbers and text')]);
});

test('a followed file keeps what was settled, and guesses nothing later', async () => {
  const path = file('Counts\ntime;zone;count\n13/02/2024;a;1\n');
  const { position } = await fromSource({ path, follow: true });
  appendFileSync(path, '01/03/2024;a;2,5\n03/14/2024;a;3\n02/03/2024;a;1.234\n03/03/2024;a\n');
  expect((await fromSource({ path, follow: true }, position)).records).toMatchObject([
    { time: Date.parse('2024-03-01'), count: 2.5 },
    { reason: expect.stringMatching(/03\/14\/2024/) },
    { reason: expect.stringMatching(/decimal in a pipeline/) },
    { reason: expect.stringMatching(/cut short/) },
  ]);
});

test('a table in any dialect is read as it was written, or refused', async () => {
  const name = fc.constantFrom(
    'a',
    '007',
    'b, c',
    'd;e',
    'f|g\th',
    '5" pipe',
    '"q"',
    'two\nlines',
    '#1',
    'é',
    'to',
  );
  const count = fc.oneof(
    fc.nat(2_000_000),
    fc.nat(99_999).map((n) => n / 100),
  );
  const move = fc.record({ day: fc.integer({ min: 1, max: 28 }), from: name, to: name, count });
  const dialect = fc.record({
    mark: fc.constantFrom(',', ';', '\t', '|'),
    end: fc.constantFrom('\n', '\r\n', '\r'),
    locale: fc.constantFrom('en-US', 'de-DE', 'fr-FR', 'de-CH'),
    useGrouping: fc.boolean(),
    date: fc.constantFrom('2024-03-DD', 'DD.03.2024', '03/DD/2024', 'DD/03/2024'),
    quoteAll: fc.boolean(),
    above: fc.subarray([['Moves, by day; all'], [], ['# a remark'], ['Date', '2024-04-01']]),
    below: fc.subarray([['Total', '', '', '5'], [], ['Source: a, b']]),
    before: fc.constantFrom([], ['']),
    after: fc.constantFrom([], ['']),
  });
  let read = 0;
  await fc.assert(
    fc.asyncProperty(fc.array(move, { minLength: 3, maxLength: 8 }), dialect, async (moves, d) => {
      const quoted = (cell) =>
        d.quoteAll || cell.includes(d.mark) || /^"|\n/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
      const rows = moves.map(({ day, from, to, count }) => [
        d.date.replace('DD', String(day).padStart(2, '0')),
        from,
        to,
        count.toLocaleString(d.locale, { useGrouping: d.useGrouping }),
      ]);
      const text = [...d.above, ['Date', 'From', 'To', 'Count'], ...rows, ...d.below]
        .map((cells) => [...d.before, ...cells, ...d.after].map(quoted).join(d.mark))
        .join(d.end);
      const found = await readHistory(file(text)).catch((error) => error);
      if (found instanceof InputError) return void expect(found.message).toMatch(/--(decimal|date-order)/);
      expect(found).toEqual(
        moves.map(({ day, ...rest }) => ({ ...rest, time: Date.UTC(2024, 2, day), offset: 0 })),
      );
      read++;
    }),
    { numRuns: 100, seed: 1 },
  );
  expect(read).toBeGreaterThan(60);
});
