import fc from 'fast-check';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { MINUTE } from '../../records/duration.js';
import { cuts, delayed, delays, feed, prepared } from '../../test/machines.js';
import { aggregateComponent } from './aggregate.js';
import { filterComponent } from './filter.js';
import { mapComponent } from './map.js';
import { mergeComponent } from './merge.js';
import { suppressComponent } from './suppress.js';

const run = async (component, options, rows) =>
  feed(
    await prepared(component, options),
    rows.map((row) => ({ time: 0, ...row })),
  );

test.each([
  [{ zone: 7 }, [0, 1]],
  [{ zone: { in: ['a', 8] } }, [2]],
  [{ zone: { not: [7, null] } }, [2]],
  [{ count: { min: 1, below: 5 } }, [0]],
  [{ count: { above: 1, max: 5 }, zone: { equals: '7' } }, [1]],
  [{ count: { max: 0 } }, []],
  [{ site: 'default', constructor: null }, [0, 1, 2, 3]],
  [JSON.parse('{"__proto__": "x"}'), []],
])('filter %j', async (where, kept) => {
  const rows = [{ zone: 7, count: 1 }, { zone: '7', count: '5' }, { zone: 'a', count: '' }, { count: null }];
  const { out } = await run(
    filterComponent,
    { where },
    rows.map((row, i) => ({ ...row, i })),
  );
  expect(out.map(({ i }) => i)).toEqual(kept);
});

test('map renames at once, then scales, sets and drops', async () => {
  const options = { rename: { a: 'b', b: 'a', n: 'count' }, scale: { count: 2 }, set: { k: 1 }, drop: ['z'] };
  const { out, refused } = await run(mapComponent, options, [
    { a: 1, b: 2, n: '3', count: 9, z: 0 },
    { n: '' },
    { n: 'x' },
  ]);
  expect(out).toEqual([
    { time: 0, a: 2, b: 1, count: 6, k: 1 },
    { time: 0, count: '', k: 1 },
  ]);
  expect(refused).toMatchObject([{ kind: 'invalid', record: { n: 'x' } }]);
});

test('__proto__ is a field like any other', async () => {
  const options = JSON.parse('{"rename": {"a": "__proto__", "__proto__": "b"}}');
  const { out } = await run(mapComponent, options, [JSON.parse('{"a": {"site": "x"}, "__proto__": 1}')]);
  expect(JSON.stringify(out)).toBe('[{"time":0,"__proto__":{"site":"x"},"b":1}]');
  expect(out[0].site).toBeUndefined();
});

test.each([
  [mapComponent, { set: { site: 'x' } }, /field mapping/],
  [mapComponent, { rename: { city: 'site' } }, /field mapping/],
  [mapComponent, { drop: ['time'] }, /field mapping/],
  [mapComponent, { rename: { a: 'c', b: 'c' } }, /one name/],
  [filterComponent, { where: { a: {} } }, /one of equals/],
  [filterComponent, {}, /where/],
  [aggregateComponent, { window: '1h', every: '7m' }, /divide/],
  [aggregateComponent, { window: '1h', fields: { a: 'median(x)' } }, /mean\(field\)/],
  [aggregateComponent, { window: '1h', by: ['count'] }, /another name/],
])('bad options %#', (component, options, message) => {
  expect(() => component.options.parse(options)).toThrow(message);
});

test("an editor's schema shows the conditions", () => {
  expect(JSON.stringify(z.toJSONSchema(filterComponent.options, { io: 'input' }))).toContain('"above"');
});

test('merge changes nothing', async () => {
  expect((await run(mergeComponent, {}, [{ time: 2 }, { time: 1 }])).out).toEqual([{ time: 2 }, { time: 1 }]);
});

test('suppress hides small counts, and lets no unreadable one through', async () => {
  const rows = [{ count: 5 }, { count: '4', lower: 2, upper: 6 }, { count: 0 }, { people: 2 }];
  const dropped = await run(suppressComponent, { below: 5 }, rows);
  expect(dropped.out).toEqual([{ time: 0, count: 5 }]);
  expect(dropped.refused.map(({ record }) => record)).toEqual([{ time: 0 }]);
  expect((await run(suppressComponent, { below: 5, action: 'blank', keepZero: true }, rows)).out).toEqual([
    { time: 0, count: 5 },
    { time: 0, count: null, lower: null, upper: null },
    { time: 0, count: 0 },
  ]);
});

test.each([10, 30])('aggregates over %d minutes equal a scan of each window', async (size) => {
  const fields = {
    n: 'count',
    ...Object.fromEntries(['count', 'sum', 'mean', 'min', 'max', 'last'].map((take) => [take, `${take}(v)`])),
  };
  const create = await prepared(aggregateComponent, {
    window: `${size}m`,
    every: '10m',
    by: ['g'],
    fields,
    lateness: '25m',
  });
  const record = fc.record({
    time: fc.nat(90).map((m) => m * MINUTE),
    g: fc.constantFrom('a', 'b'),
    v: fc.option(fc.integer({ min: -9, max: 9 })),
  });
  const records = fc.uniqueArray(record, {
    selector: ({ time, g }) => time + g,
    minLength: 1,
    maxLength: 30,
    size: 'max',
  });
  const property = fc.property(records, delays, cuts, (given, percents, where) => {
    const rows = given.map((row) => ({ ...row })).sort((a, b) => a.time - b.time);
    const expected = [];
    for (let end = 10 * MINUTE; end - 10 * MINUTE <= rows.at(-1).time; end += 10 * MINUTE) {
      for (const g of ['a', 'b']) {
        const time = end - size * MINUTE;
        const own = rows.filter((row) => row.g === g && row.time >= time && row.time < end);
        const v = own.map((row) => row.v).filter((value) => value !== null);
        const sum = v.reduce((a, b) => a + b, 0);
        const taken = { sum, mean: sum / v.length, min: Math.min(...v), max: Math.max(...v), last: v.at(-1) };
        if (v.length === 0) for (const take in taken) taken[take] = null;
        if (own.length > 0) expected.push({ time, offset: 0, g, n: own.length, count: v.length, ...taken });
      }
    }
    const arrive = (all) => feed(create, delayed([...all, ...all], percents, 25 * MINUTE), where);
    expect(arrive(rows)).toEqual({ out: expected, refused: [] });
    const rounded = rows.map((row) => ({ ...row, v: row.v / 7 }));
    expect(arrive(rounded)).toEqual(feed(create, rounded));
  });
  fc.assert(property, { numRuns: 50 });
});

test('an aggregate can count repeats, and refuses what it cannot sum', async () => {
  const options = { window: '1m', repeats: 'each', fields: { total: 'sum(v)' } };
  const { out, refused } = await run(aggregateComponent, options, [
    { v: 2 },
    { v: '2' },
    { v: 2 },
    { v: 'x' },
    { time: MINUTE, v: 1e308 },
    { time: MINUTE, v: 1e308 },
  ]);
  expect(out).toEqual([{ time: 0, offset: 0, total: 6 }]);
  expect(refused.map(({ kind }) => kind)).toEqual(['invalid', 'limit']);
});
