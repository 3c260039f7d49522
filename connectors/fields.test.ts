import { expect, test } from 'vitest';
import { z } from 'zod';
import { Rejection } from '../records/streams.js';
import { fieldOptions, rowMapper } from './fields.js';

const time = Date.parse('2024-03-01T12:00Z');

test('renames, reaches into nested values and keeps other plain fields', () => {
  const toRow = rowMapper({ fields: { time: 'ts', zone: 'sensor.id', count: 'a.b' }, site: 'hall' });
  const place = { source: 'feed' };
  const value = {
    ts: time / 1000,
    sensor: { id: 7 },
    'a.b': ' 2.5',
    zone: 'z',
    site: 's',
    ok: true,
    offset: 9,
  };
  expect(toRow(value, place)).toEqual({
    time,
    offset: 0,
    zone: '7',
    count: 2.5,
    site: 'hall',
    ok: true,
    _offset: 9,
    place,
  });
});

test('reads local times and missing readings', () => {
  const row = rowMapper({ timezone: 'Europe/Oslo' })({
    time: '2024-03-01 13:00',
    zone: ' a ',
    count: 'NA',
    lat: '-1.5',
  });
  expect(row).toEqual({ time, offset: 60, zone: 'a', count: null, lat: -1.5 });
});

test('__proto__ is an ordinary name, and nothing inherited is found', () => {
  const row = rowMapper({ fields: { a: 'constructor.name' } })(
    JSON.parse(`{"time":${time},"__proto__":"x"}`),
  );
  expect(Object.entries(row)).toEqual([
    ['time', time],
    ['offset', 0],
    ['__proto__', 'x'],
  ]);
});

test.each([
  [[], /not a JSON object/],
  [{}, /no field "time"/],
  [{ time: '01/02/2024' }, /cannot read the time/],
  [{ time, count: '1,5' }, /count is not a number/],
  [{ time, count: { n: 1 } }, /count must be a finite number/],
  [{ time, zone: 2 ** 60 }, /put it in quotes/],
  [{ time, site: '' }, /site is empty/],
  [{ time, site: null }, /site is empty/],
])('rejects %j', (value, reason) => {
  const row = rowMapper({})(value);
  expect(row).toBeInstanceOf(Rejection);
  expect(row.reason).toMatch(reason);
});

test('refuses an unknown time zone and a reserved name', () => {
  const options = z.strictObject(fieldOptions);
  expect(() => options.parse({ timezone: 'Oslo' })).toThrow(/IANA/);
  expect(() => options.parse({ fields: { offset: 'a' } })).toThrow(/are taken/);
});
