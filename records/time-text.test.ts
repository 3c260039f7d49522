import fc from 'fast-check';
import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { InputError } from './errors.js';
import { formatTime, offsetAt, parseTime, timeMeanings } from './time-text.js';

test.each([
  ['2024-03-01T14:30:00Z', '2024-03-01T14:30:00Z'],
  [' 2024-03-01 14:30 ', '2024-03-01T14:30:00Z'],
  ['2024-02-29', '2024-02-29T00:00:00Z'],
  ['2024/3/1 4:05', '2024-03-01T04:05:00Z'],
  ['2024-03-01t14:30:00.123456+05:30', '2024-03-01T14:30:00.123+05:30'],
  ['2024-03-01 14:30:00.5 -0330', '2024-03-01T14:30:00.500-03:30'],
  ['2024-03-01 14:30:00+01', '2024-03-01T14:30:00+01:00'],
  ['2024-03-01 14:30:00 UTC', '2024-03-01T14:30:00Z'],
  ['2024-02-29T24:00', '2024-03-01T00:00:00Z'],
  ['20240301T143000Z', '2024-03-01T14:30:00Z'],
  ['1709303400', '2024-03-01T14:30:00Z'],
  ['1709303400250', '2024-03-01T14:30:00.250Z'],
])('reads %j', (text, expected) => {
  expect(parseTime(text)!.time).toBe(Date.parse(expected));
  expect(formatTime(parseTime(text)!)).toBe(expected);
});

test.each(
  `|noon|12|14:30|2024|45352.5|01/02/2024|24-03-01|0024-03-01|2024-02-30|2023-02-29|2024-13-01|2024-01-00
  |2024-03-01 24:01|2024-03-01 12:60|2024-03-01 2:30 PM|2024-03-01 14:30 CET|2024-03-01 14-05
  |2024-03-01T14:30+25:00|2024030114|202403011430|20240301143000`.split('|'),
)('refuses %j', (text) => expect(parseTime(text)).toBeUndefined());

test('a time zone applies only to text without an offset', () => {
  expect(formatTime(parseTime('2024-07-01 12:00', 'Europe/Oslo')!)).toBe('2024-07-01T12:00:00+02:00');
  expect(formatTime(parseTime('2024-07-01 12:00')!)).toBe('2024-07-01T12:00:00Z');
  expect(formatTime(parseTime('2024-07-01 12:00Z', 'Europe/Oslo')!)).toBe('2024-07-01T12:00:00Z');
  expect(() => parseTime('2024-07-01', 'Europe/Olso')).toThrow(InputError);
});

test('clock changes give two meanings or none, and a date is the start of its day', () => {
  const meanings = (text, zone) => timeMeanings(text, zone)!.moments.map(formatTime);
  expect(meanings('2024-10-27 02:30', 'Europe/Oslo')).toEqual([
    '2024-10-27T02:30:00+02:00',
    '2024-10-27T02:30:00+01:00',
  ]);
  expect(meanings('2024-03-31 02:30', 'Europe/Oslo')).toEqual([]);
  expect(meanings('2018-11-04', 'America/Sao_Paulo')).toEqual(['2018-11-04T01:00:00-02:00']);
});

test('written times read back, and mean the same to Date', () => {
  fc.assert(
    fc.property(
      fc.integer({ min: -2e12, max: 4e12 }),
      fc.integer({ min: -720, max: 840 }),
      (time, offset) => {
        const text = formatTime({ time, offset });
        expect(Date.parse(text)).toBe(time);
        expect(parseTime(text)).toEqual({ time, offset });
      },
    ),
  );
});

test.each([
  ['America/Los_Angeles', '2024-11-03'],
  ['Pacific/Auckland', '2024-04-07'],
  ['Pacific/Auckland', '2024-09-29'],
  ['Australia/Lord_Howe', '2024-04-07'],
])('every clock reading in %s around %s includes its true moment', (zone, date) => {
  for (let half = -120; half < 120; half++) {
    const time = Date.parse(date) + half * 1_800_000;
    const local = DateTime.fromMillis(time, { zone });
    expect(offsetAt(time, zone)).toBe(local.offset);
    const { moments } = timeMeanings(local.toISO({ includeOffset: false })!, zone)!;
    expect(moments).toContainEqual({ time, offset: local.offset });
  }
});
