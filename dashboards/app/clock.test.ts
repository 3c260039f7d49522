import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { DAY, HOUR } from '../../records/duration.js';
import { clockText, dateText, durationText, ticks } from './clock.js';

const hourly = (start: string, zone: string, hours: number) =>
  Array.from({ length: hours }, (_, hour) =>
    DateTime.fromISO(start, { zone, locale: 'en-US' }).plus({ hours: hour }),
  );

test.each([
  ['2024-03-29', 'Europe/Oslo'],
  ['2024-11-01', 'America/St_Johns'],
  ['2023-12-30', 'Asia/Kathmandu'],
  ['2024-02-27', 'UTC'],
])('from %s, times and ticks are those of a clock in %s', (start, zone) => {
  const times = hourly(start, zone, 96);
  const rows = times.map((time) => ({ time: time.toISO({ suppressMilliseconds: true })! }));
  expect(rows.map(({ time }) => `${dateText(time)} ${clockText(time)}`)).toEqual(
    times.map((time) => time.toFormat('ccc d LLL yyyy HH:mm')),
  );
  expect(ticks(+times[0], +times[95], 16, rows)).toEqual(
    times
      .filter(({ hour }) => hour % 6 === 0)
      .map((time) => ({ at: +time, label: time.toFormat(time.hour ? 'HH:mm' : 'd LLL') })),
  );
});

test('a duration has at most two units', () => {
  expect([-5, 999, 61_000, HOUR + 5000, DAY + 2.5 * HOUR].map(durationText)).toEqual([
    '0 s',
    '0 s',
    '1 min 1 s',
    '1 h',
    '1 d 2 h',
  ]);
});
