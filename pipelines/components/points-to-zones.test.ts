import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { MINUTE } from '../../records/duration.js';
import { cuts, delayed, delays, feed, prepared } from '../../test/machines.js';
import { pointsToZonesComponent } from './points-to-zones.js';

const folder = mkdtempSync(join(tmpdir(), 'polygons-'));
afterAll(() => rmSync(folder, { recursive: true }));

function open(features, options = {}) {
  const polygons = join(folder, 'zones.geojson');
  writeFileSync(polygons, JSON.stringify({ type: 'FeatureCollection', features }));
  return prepared(pointsToZonesComponent, { step: '10m', polygons, ...options });
}
const box = (a, b) => [
  [a, a],
  [b, a],
  [b, b],
  [a, b],
  [a, a],
];
const feature = (properties, type, coordinates) => ({ properties, geometry: { type, coordinates } });
const features = [
  feature({ zone: 'ring' }, 'Polygon', [box(0, 6), box(2, 4)]),
  feature({ zone: 'isles' }, 'MultiPolygon', [
    [box(5, 7)],
    [
      [
        [8, 0],
        [10, 0],
        [8, 2],
        [8, 0],
      ],
    ],
  ]),
  feature({ zone: 'elsewhere', site: 'other' }, 'Polygon', [box(0, 10)]),
];

function zoneOf({ x, y }) {
  const [low, high] = [Math.min(x, y), Math.max(x, y)];
  if (high <= 6 && !(low > 2 && high < 4)) return 'ring';
  return (low >= 5 && high <= 7) || (x >= 8 && x + y <= 10) ? 'isles' : undefined;
}

test('each id counts where it was last, whatever the order, repeats, cuts or salt', async () => {
  const create = await open(features, { lateness: '15m' });
  const point = fc.record({
    time: fc.nat(50).map((m) => m * MINUTE),
    id: fc.nat(4),
    x: fc.nat(10),
    y: fc.nat(7),
  });
  const points = fc.uniqueArray(point, {
    selector: ({ time, id }) => time + id,
    minLength: 1,
    maxLength: 40,
    size: 'max',
  });
  const property = fc.property(points, delays, cuts, (given, percents, where) => {
    const rows = given.toSorted((a, b) => a.time - b.time);
    const stepOf = ({ time }) => time - (time % (10 * MINUTE));
    const expected = [];
    for (let time = stepOf(rows[0]); time <= rows.at(-1).time; time += 10 * MINUTE) {
      const last = [
        ...new Map(rows.filter((row) => stepOf(row) === time).map((row) => [row.id, zoneOf(row)])).values(),
      ];
      for (const zone of ['isles', 'ring'])
        expected.push({ time, offset: 0, zone, count: last.filter((z) => z === zone).length });
    }
    expect(feed(create, delayed([...rows, ...rows], percents, 15 * MINUTE), where)).toEqual({
      out: expected,
      refused: [],
    });
  });
  fc.assert(property, { numRuns: 50 });
});

test('cells that were seen before are zero, or missing in a silent step', async () => {
  const create = await prepared(pointsToZonesComponent, { step: '1m', h3: 7, emptySteps: 'missing' });
  // The position and cell of the example in h3-js's README.
  const first = { time: 0, id: 'a', lat: 37.3615593, lon: -122.0553238 };
  const { out } = feed(create, [first, { time: 2 * MINUTE, id: 'a', lat: 60, lon: 10 }]);
  expect(out.filter(({ zone }) => zone === '87283472bffffff').map(({ count }) => count)).toEqual([
    1,
    null,
    0,
  ]);
  expect(out).toHaveLength(4);
});

test('no id or position reaches the state, the output or a dead letter', async () => {
  const machine = (await open(features, { lateness: '5m' }))();
  const at = (minutes, more?) => ({
    time: minutes * MINUTE,
    id: 'secret',
    lat: 1.2345,
    lon: 1.2345,
    ...more,
  });
  const rows = [at(0), at(30), at(1), at(9000), at(31, { lat: 91.2345 }), at(31, { id: ['secret'] }), at(32)];
  const seen = rows.flatMap((row) => [...machine.push(row), structuredClone(machine.save())]);
  expect(seen.flatMap(({ kind }) => kind ?? [])).toEqual(['late', 'invalid', 'invalid', 'future']);
  expect(inspect(seen, { depth: null })).not.toMatch(/secret|1\.2345/);
});

test.each([
  [feature({}, 'Polygon', [box(0, 1)]), /"zone" of features.0/],
  [feature({ zone: 'a' }, 'Point', [0, 0]), /features.0.geometry/],
  [feature({ zone: 'a' }, 'Polygon', [box(0, 1).slice(0, 4)]), /end where it starts/],
  [feature({ zone: 'outside' }, 'Polygon', [box(0, 1)]), /rename/],
])('bad polygons %# are named', async (bad, message) => {
  await expect(open([bad])).rejects.toThrow(message);
});
