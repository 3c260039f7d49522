import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDuration, parseDuration } from './duration.js';

test.each([
  ['250ms', 250],
  ['30s', 30_000],
  ['5m', 300_000],
  ['5 min', 300_000],
  ['1.5h', 5_400_000],
  ['1h30m', 5_400_000],
  ['1w', 604_800_000],
])('reads %s', (text, milliseconds) => expect(parseDuration(text)).toBe(milliseconds));

test.each(['', '5', 'h', '-5m', '1M', '1month', '5m!', 'x5m', '1e3s'])('refuses "%s"', (text) => {
  expect(parseDuration(text)).toBeUndefined();
});

test('writes the largest whole unit, and reads back what it writes', () => {
  expect([5_400_000, 604_800_000, 1500].map(formatDuration)).toEqual(['90m', '7d', '1500ms']);
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 1e4 }), fc.constantFrom(1, 1e3, 6e4, 864e5), (amount, unit) => {
      expect(parseDuration(formatDuration(amount * unit))).toBe(amount * unit);
    }),
  );
});
