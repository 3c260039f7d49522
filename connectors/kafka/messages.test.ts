import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import formats from 'ajv-formats';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { messageOf } from './messages.js';

const ajv = formats.default(new Ajv({ allowUnionTypes: true }));
const validator = (kind) =>
  ajv.compile(
    JSON.parse(readFileSync(new URL(`../../schemas/${kind}.schema.json`, import.meta.url), 'utf8')),
  );
const row = { time: Date.UTC(2025, 0, 6, 8), offset: 60, zone: 'hall', count: 2.5, lower: 1, upper: 4 };

it('writes local time and the default site, and leaves out where the row came from', () => {
  expect(messageOf({ ...row, place: { source: 'a.csv' } }, 'occupancy')).toEqual({
    key: 'default',
    value:
      '{"time":"2025-01-06T09:00:00+01:00","zone":"hall","count":2.5,"lower":1,"upper":4,"site":"default"}',
  });
});

it('keeps any site and zone as they are', () => {
  const text = fc.string({ unit: 'binary' });
  fc.assert(
    fc.property(text, text, (site, zone) => {
      const { key, value } = messageOf({ ...row, site, zone }, 'occupancy');
      expect([key, JSON.parse(value)]).toMatchObject([site, { site, zone }]);
    }),
  );
});

it('has a schema that takes a suppressed row, and refuses a wrong or missing field', () => {
  const valid = validator('occupancy');
  const message = JSON.parse(messageOf({ ...row, count: null, lower: null, upper: null }, 'occupancy').value);
  expect(valid(message)).toBe(true);
  for (const change of [{ time: 'noon' }, { count: '2' }, { site: undefined }, { zone: undefined }])
    expect(valid({ ...message, ...change })).toBe(false);
});
