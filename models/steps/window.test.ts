import fc from 'fast-check';
import { DateTime } from 'luxon';
import { describe, expect, test } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../records/duration.js';
import { InputError } from '../../records/errors.js';
import { Rejection } from '../../records/streams.js';
import { formatTime } from '../../records/time-text.js';
import { MAX_ZONES } from '../../records/zones.js';
import { MAX_OPEN_READINGS } from './collector.js';
import { MAX_GAP_STEPS } from './event-time.js';
import { windowSettings } from './options.js';
import { toReading } from './reading.js';
import { MAX_SITES, siteWindow, siteWindows } from './window.js';

function stepsOf(records, options) {
  const windows = siteWindows(windowSettings.parse(options));
  const steps = records.flatMap((record) => [...windows.push(toReading(record, options.timezone))]);
  return [...steps, ...windows.flush()].map((step) => {
    if (step instanceof Rejection) throw new InputError(step.reason, step.place);
    return step;
  });
}
const at = (time, count = 1, zone = 'a') => ({ time, zone, count });
const countsOf = (...args) => stepsOf(...args).map(({ counts }) => Object.fromEntries(counts));
const startsOf = (times, options) =>
  stepsOf(
    times.map((time) => at(time)),
    options,
  ).map(formatTime);

describe('counts', () => {
  test.each([
    ['last', 2],
    ['mean', 3],
    ['sum', 9],
  ])('%s goes by timestamp, and counts a repeat once', (aggregate, a) => {
    const records = [at(10, 6), at(30, 2), at(20, 1), at(10, 6), at(40, null), at(30, null)];
    expect(countsOf(records, { step: 100, aggregate })).toEqual([{ a }]);
  });

  test('a missing reading and a gap are steps without evidence', () => {
    expect(countsOf([at(0, null), at(10, 0), at(30, 4), at(40, null)], { step: 10 })).toEqual([
      {},
      { a: 0 },
      {},
      { a: 4 },
      {},
    ]);
  });

  test('each site has its own clock', () => {
    const records = [
      { ...at(50), site: 'x' },
      { ...at(0), site: 'y' },
      { ...at(10), site: 'y' },
    ];
    expect(stepsOf(records, { step: 10 }).map(({ site, time }) => site + time)).toEqual(['y0', 'x50', 'y10']);
  });

  test('times may be numbers, Dates or text, and zones numbers', () => {
    const records = [at(0, 1, 7), at(new Date(1000), 2, '7'), at('1970-01-01T00:00:02Z', 4, 7)];
    expect(stepsOf(records, { step: '1m', aggregate: 'sum' })[0].counts).toEqual(new Map([['7', 7]]));
  });

  test('zones are in natural order, however they came', () => {
    const zones = ['02', '2', '10', 'B', 'a', 'a9', 'a10', 'a10b'];
    fc.assert(
      fc.property(fc.shuffledSubarray(zones, { minLength: zones.length }), (shuffled) => {
        const [{ counts }] = stepsOf(
          shuffled.map((zone) => at(0, 1, zone)),
          { step: 10 },
        );
        expect([...counts.keys()]).toEqual(zones);
      }),
    );
  });
});

describe('refusals', () => {
  const on = (line, record) => ({ ...record, place: { source: 'c.csv', line } });

  test('a contradiction names both places, also with a reading between them', () => {
    expect(() => stepsOf([on(2, at(0, 1)), on(3, at(5)), on(4, at(0, 2))], { step: 10 })).toThrow(
      /c.csv, line 4: .* is 2, which contradicts the 1 of c.csv, line 2/,
    );
  });

  test('a reading for a closed step names its line', () => {
    expect(() => stepsOf([at(10), on(3, at(9))], { step: 10 })).toThrow(/line 3: .*must be in time order/);
  });

  test.each([
    ...[-1, NaN, Infinity, 1e13, '3', undefined].map((count) => ({ ...at(0), count })),
    ...['outside', '', undefined, NaN, {}, 'z'.repeat(1001)].map((zone) => ({ ...at(0), zone })),
    ...['noon', NaN, new Date(NaN), null, undefined, 1e18].map((time) => at(time)),
    { ...at(0), offset: 3600 },
    { ...at(0), site: '' },
    null,
  ])('bad record %#', (record) => expect(() => stepsOf([record], { step: 10 })).toThrow(InputError));

  test('limits', () => {
    const many = (length, make) => Array.from({ length }, (_, i) => make(i));
    expect(stepsOf([at(0), at(MAX_GAP_STEPS)], { step: 1 })).toHaveLength(MAX_GAP_STEPS + 1);
    expect(() => stepsOf([at(0), at(MAX_GAP_STEPS + 1)], { step: 1 })).toThrow(/correct the time/);
    expect(() =>
      stepsOf(
        many(MAX_SITES + 1, (site) => ({ ...at(0), site })),
        { step: 1 },
      ),
    ).toThrow(/at most 10000 sites/);
    expect(() =>
      stepsOf(
        many(MAX_ZONES + 1, (zone) => at(0, null, zone)),
        { step: 1 },
      ),
    ).toThrow(/at most 200000 zones/);
    expect(() => stepsOf([at(0, 1e12), at(1, 1e12)], { step: 10, aggregate: 'sum' })).toThrow(/sum past/);
    const full = siteWindow(windowSettings.parse({ step: 1 }), 's', undefined, { used: MAX_OPEN_READINGS });
    expect([...full.push(toReading(at(0)))]).toMatchObject([{ kind: 'limit', reason: /shorter step/ }]);
  });
});

describe('the local clock', () => {
  test('hours start on the local hour, and a named zone overrules the offset', () => {
    expect(startsOf(['2024-01-01T10:20:00+05:30'], { step: '1h' })).toEqual(['2024-01-01T10:00:00+05:30']);
    expect(startsOf(['2024-01-01T23:30:00Z'], { step: '1d', timezone: 'Europe/Oslo' })).toEqual([
      '2024-01-02T00:00:00+01:00',
    ]);
  });

  test('steps that do not divide a day are anchored at the first reading', () => {
    expect(startsOf(['2024-01-03T10:03:00Z', '2024-01-03T10:11:00Z'], { step: '7m' })).toEqual([
      '2024-01-03T10:03:00Z',
      '2024-01-03T10:10:00Z',
    ]);
    expect(startsOf(['2024-03-27T10:00:00+01:00', '2024-04-03T00:00:00+02:00'], { step: '7d' })).toEqual([
      '2024-03-27T00:00:00+01:00',
      '2024-04-03T00:00:00+02:00',
    ]);
  });

  describe.each([undefined, 'Europe/Oslo'])('with the time zone %s', (timezone) => {
    test('a repeated hour is two steps', () => {
      const times = ['2024-10-27T02:00:00+02:00', '2024-10-27T02:00:00+01:00', '2024-10-27T03:00:00+01:00'];
      expect(startsOf(times, { step: '1h', timezone })).toEqual(times);
    });

    test.each([
      [
        ['2024-03-30', '2024-03-31', '2024-04-01'],
        [24, 23, 24],
      ],
      [
        ['2024-10-26', '2024-10-27', '2024-10-28'],
        [24, 25, 24],
      ],
    ])('days from %s stay at midnight', (days, hours) => {
      const local = (day, hour) =>
        DateTime.fromISO(day, { zone: 'Europe/Oslo' }).set({ hour }).toISO({ suppressMilliseconds: true });
      for (const hour of [0, 12, 23]) {
        const steps = stepsOf(
          days.map((day) => at(local(day, hour))),
          { step: '1d', timezone },
        );
        expect(steps.map(formatTime)).toEqual(days.map((day) => local(day, 0)));
        expect(steps.map(({ time, end }) => (end - time) / HOUR)).toEqual(hours);
      }
    });
  });

  test('steps tile time, and each reading is in the one that spans it', () => {
    const changes = [
      ['Europe/Oslo', '2024-03-31T01:00Z'],
      ['Europe/Oslo', '2024-10-27T01:00Z'],
      ['America/New_York', '2024-11-03T06:00Z'],
      ['America/Havana', '2024-03-10T05:00Z'],
      ['America/Havana', '2024-11-03T05:00Z'],
      ['Australia/Lord_Howe', '2024-04-06T15:00Z'],
      ['Pacific/Apia', '2011-12-30T10:00Z'],
    ];
    const property = fc.property(
      fc.constantFrom(...changes),
      fc.constantFrom(7 * MINUTE, HOUR, 61 * MINUTE, 1.5 * HOUR, 2 * HOUR, 5 * HOUR, DAY, 3 * DAY),
      fc.boolean(),
      fc.uniqueArray(fc.oneof(fc.integer({ min: -8, max: 8 }), fc.integer({ min: -120, max: 120 })), {
        minLength: 1,
      }),
      ([zone, change], step, named, quarters) => {
        const times = quarters.sort((a, b) => a - b).map((i) => Date.parse(change) + i * 15 * MINUTE);
        const records = times.map((time) => at(DateTime.fromMillis(time, { zone }).toISO()));
        const steps = stepsOf(records, { step, aggregate: 'sum', timezone: named ? zone : undefined });
        expect(steps.slice(1).map(({ time }) => time)).toEqual(steps.slice(0, -1).map(({ end }) => end));
        expect(steps.every(({ time, end }) => end > time)).toBe(true);
        const spanned = steps.map(({ time, end }) => times.filter((t) => t >= time && t < end).length);
        expect(steps.map(({ counts }) => counts.get('a') ?? 0)).toEqual(spanned);
        expect(spanned.reduce((a, b) => a + b)).toBe(times.length);
      },
    );
    fc.assert(property, { numRuns: 300 });
  });
});
