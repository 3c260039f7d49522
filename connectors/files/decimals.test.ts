import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDecimal } from './decimals.js';

test.each([
  [1e9, '1000000000'],
  [1e9 + 0.1234, '1000000000.123'],
  [12.3456789, '12.3457'],
  [0.0000123, '0.0000123'],
  [-1.5e-9, '-0.0000000015'],
  [0.1 + 0.2, '0.3'],
  [0.9999999, '1'],
  [-0, '0'],
  [1e21, '1000000000000000000000'],
])('writes %d as %s', (value, text) => expect(formatDecimal(value)).toBe(text));

test('any finite number is plain and within half of its last promised digit', () => {
  const usual = fc.tuple(fc.integer(), fc.integer({ min: -18, max: 8 })).map(([a, b]) => (a / 7) * 10 ** b);
  fc.assert(
    fc.property(fc.oneof(usual, fc.double({ noNaN: true, noDefaultInfinity: true })), (value) => {
      const text = formatDecimal(value);
      expect(text).toMatch(/^-?\d+(\.\d*[1-9])?$/);
      const size = Math.abs(value);
      expect(Math.abs(Number(text) - value)).toBeLessThanOrEqual(Math.min(5e-4, size * 5e-6) + size * 1e-15);
    }),
    { numRuns: 1000 },
  );
});

test('gives the digits that printing the rounded number gives', () => {
  const values = fc.tuple(fc.integer(), fc.integer({ min: -14, max: 2 })).map(([a, b]) => (a / 7) * 10 ** b);
  const round = fc.tuple(fc.nat(2000), fc.integer({ min: 1, max: 9 })).map(([a, b]) => a / 10 ** b);
  const sample = fc.sample(fc.oneof(values, round), 10_000).filter((value) => Math.abs(value) >= 1e-6);
  const printed = (value) => {
    let scale = 1000;
    while (Math.abs(value) * scale < 1e5) scale *= 10;
    return String((Math.sign(value) * Math.round(Math.abs(value) * scale)) / scale);
  };
  expect(sample.map(formatDecimal)).toEqual(sample.map(printed));
});
