import fc from 'fast-check';
import { DateTime } from 'luxon';
import { describe, expect, test } from 'vitest';
import { MAX_IDLE_STEPS } from '../../models/steps/event-time.js';
import { MAX_GROUPS, MAX_SUSPECTS } from '../../models/steps/quarantine.js';
import { HOUR, MINUTE } from '../../records/duration.js';
import { cuts, delayed, delays, feed, prepared, restored, split } from '../../test/machines.js';
import { stepWindowComponent } from './step-window.js';

const window = (options?) => prepared(stepWindowComponent, { step: '1h', ...options });
const at = (hours, zone = 'a', count: unknown = 1) => ({ time: hours * HOUR, zone, count });
const hours = (steps) => [...steps].map(({ time }) => time / HOUR);
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, i) => from + i);
const kinds = (refused) => refused.map(({ kind, record }) => `${kind} ${record.time / HOUR}`);
const ordered = (steps) => steps.map((step) => ({ ...step, counts: [...step.counts] }));
const pushAll = (machine, records) => records.flatMap((record) => [...machine.push(record)]);

const readings = fc
  .uniqueArray(fc.tuple(fc.nat(200), fc.constantFrom('2', '10', 'x'), fc.nat(99)), {
    selector: ([quarter, zone]) => `${quarter} ${zone}`,
    minLength: 1,
    maxLength: 40,
    size: 'max',
  })
  .map((all) =>
    all.map(([quarter, zone, count]) => at(quarter / 4, zone, count / 7)).sort((a, b) => a.time - b.time),
  );

describe('order of arrival', () => {
  test('steps equal a plain grouping, however records are delayed, repeated or cut', async () => {
    const create = await window({ lateness: '150m', aggregate: 'sum', maxJump: '60h' });
    const property = fc.property(readings, delays, cuts, (records, percents, where) => {
      const expected = range(Math.floor(records[0].time / HOUR), Math.floor(records.at(-1).time / HOUR)).map(
        (hour) => [
          hour * HOUR,
          ['2', '10', 'x'].flatMap((zone) => {
            const own = records.filter((r) => r.zone === zone && Math.floor(r.time / HOUR) === hour);
            return own.length > 0 ? [[zone, own.reduce((sum, { count }) => sum + count, 0)]] : [];
          }),
        ],
      );
      const { out, refused } = feed(create, delayed([...records, ...records], percents, 150 * MINUTE), where);
      expect(out.map(({ time, counts }) => [time, [...counts]])).toEqual(expected);
      expect(refused).toEqual([]);
      const twice = feed(create, [...records, ...records], where);
      expect(ordered(twice.out)).toEqual(ordered(out));
      expect(twice.refused.filter(({ kind }) => kind !== 'late')).toEqual([]);
    });
    fc.assert(property, { numRuns: 50 });
  });

  test.each(['7m', '1h', '2h', '5h', '1d'])(
    'steps of %s are as in order, across gaps and clock changes',
    async (step) => {
      const strict = await window({ step, maxJump: '9d' });
      const create = await window({ step, lateness: '3h', maxJump: '1h' });
      const starts = fc.constantFrom('2024-03-30T00:00Z', '2024-10-26T00:00Z');
      const property = fc.property(readings, starts, delays, cuts, (given, start, percents, where) => {
        const records = [...given, at(51), at(52), at(53)].map((record) => {
          const time = Date.parse(start) + record.time;
          return { ...record, time, offset: DateTime.fromMillis(time, { zone: 'Europe/Oslo' }).offset };
        });
        const { out, refused } = feed(create, delayed(records, percents, 3 * HOUR), where);
        expect(refused).toEqual([]);
        expect(ordered(out)).toEqual(ordered(feed(strict, records).out));
      });
      fc.assert(property, { numRuns: 30 });
    },
  );

  test('a step closes as the watermark reaches its end', async () => {
    const machine = (await window({ lateness: '30m' }))();
    expect(pushAll(machine, [at(0), at(1.25), at(0.9), at(1.25)])).toEqual([]);
    expect(hours(machine.push(at(1.5)))).toEqual([0]);
    expect(machine.gauges()).toEqual({ watermark: HOUR, held: 3, repeats: 0 });
    expect(kinds(pushAll(machine, [at(0.95)]))).toEqual(['late 0.95']);
    expect(hours(machine.flush())).toEqual([1]);
    expect(machine.gauges()).toEqual({ watermark: 2 * HOUR, held: 0, repeats: 1 });
  });
});

test('contradictions and bad records are refused, and counts may be text', async () => {
  const records = [
    at(0, 'a', '3'),
    at(0, 'a', 4),
    at(0, 'b', ''),
    at(0, 'c', 'many'),
    at(0, ''),
    { time: 0 },
  ];
  const { out, refused } = feed(await window(), records);
  expect(ordered(out)).toMatchObject([{ counts: [['a', 3]] }]);
  expect(refused.map(({ kind }) => kind).sort()).toEqual(['conflict', 'invalid', 'invalid', 'invalid']);
});

describe('wild times', () => {
  const wide = (hour) => ['a', 'b', 'c', 'd'].map((zone) => at(hour, zone));

  test.each([500, 5e5])('a wide row %d hours ahead closes nothing, wherever it falls', async (wild) => {
    const create = await window();
    const records = range(0, 4).flatMap(wide);
    for (let i = 0; i <= records.length; i++) {
      const { out, refused } = feed(create, records.toSpliced(i, 0, ...wide(wild)), [i + 2]);
      expect(out).toEqual(feed(create, records).out);
      expect(kinds(refused)).toEqual(Array(4).fill(`future ${wild}`));
    }
  });

  test('a fast sensor with a wrong clock does not outvote the others', async () => {
    const records = range(0, 3).flatMap((hour) => [
      at(hour),
      ...[0.1, 0.3, 0.5, 0.7].map((by) => at(500 + hour + by, 'b')),
    ]);
    const { out, refused } = feed(await window(), [...records, at(4)]);
    expect([hours(out), refused.length]).toEqual([range(0, 4), 16]);
  });

  test('wild records that are sent again do not confirm each other', async () => {
    const create = await window();
    const records = [0, 1, 55, 2, 600, 3, 700, 4, 800, 5, 20].map((hour) => at(hour));
    expect(hours(feed(create, [...records, ...records], [11]).out)).toEqual(range(0, 20));
  });

  test('a real gap is believed, though a wild record falls in it, and its steps come lazily', async () => {
    const machine = (await window())();
    expect(hours(pushAll(machine, [at(0), at(1), at(9000), at(300)]))).toEqual([0]);
    const results = machine.push(at(301))[Symbol.iterator]();
    expect(results.next().value.time).toBe(HOUR);
    expect(machine.gauges().watermark).toBe(2 * HOUR);
    const { out, refused } = split([...results]);
    expect([hours(out), kinds(refused)]).toEqual([range(2, 300), ['future 9000']]);
  });

  test('a first record from the distant past is refused, and a lone record is believed', async () => {
    const { out, refused } = feed(await window(), [at(0), at(5e5), at(5e5 + 1)]);
    expect([hours(out), kinds(refused)]).toEqual([[5e5, 5e5 + 1], ['late 0']]);
    expect(hours(feed(await window(), [at(7)]).out)).toEqual([7]);
  });

  test('the quarantine is bounded', async () => {
    const create = await window();
    const scattered = range(0, MAX_GROUPS).map((i) => at(i * 2e5));
    expect(kinds(pushAll(create(), scattered))).toEqual(['future 0']);
    const machine = create();
    pushAll(machine, [at(0), at(1), at(500)]);
    const { records } = machine.save().clock.suspects[0];
    records.length = MAX_SUSPECTS;
    records.fill(records[0]);
    expect(machine.push(at(500))[Symbol.iterator]().next().value.kind).toBe('limit');
    expect(machine.gauges().held).toBe(1);
  });
});

describe('idle', () => {
  test('event time moves on with the clock, and from there after a restart', async () => {
    const create = await window({ idle: '90m', lateness: '30m' });
    let machine = create();
    pushAll(machine, [at(0.25)]);
    expect(hours(machine.idle(1.4 * HOUR))).toEqual([]);
    expect(hours(machine.idle(1.5 * HOUR))).toEqual([0]);
    expect(hours(machine.idle(3 * HOUR))).toEqual([1]);
    machine = restored(create, machine);
    expect(hours(machine.idle(2 * HOUR))).toEqual([2, 3]);
    expect(kinds(pushAll(machine, [at(3.5), at(5)]))).toEqual(['late 3.5']);
    expect(hours(machine.flush())).toEqual([4, 5]);
  });

  test('it is bounded, off by default, and does not believe a first record from the future', async () => {
    const create = await window({ idle: '1m' });
    const [bounded, wild, off] = [create(), create(), (await window())()];
    pushAll(bounded, [at(0)]);
    pushAll(wild, [at(5e7)]);
    pushAll(off, [at(0)]);
    expect([bounded, wild, off].map((machine) => [...machine.idle(1e12)].length)).toEqual([
      MAX_IDLE_STEPS,
      0,
      0,
    ]);
  });
});

test('after a flush, a restored machine goes on with no gap and no repeat', async () => {
  const create = await window({ lateness: '2h' });
  const first = create();
  expect(hours([...pushAll(first, [at(0), at(1.5)]), ...first.flush()])).toEqual([0, 1]);
  expect([...restored(create, first).flush()]).toEqual([]);
  const { out, refused } = feed(() => restored(create, first), [at(1.75), at(4), at(3)]);
  expect([hours(out), kinds(refused)]).toEqual([[2, 3, 4], ['late 1.75']]);
});
