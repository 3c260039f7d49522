import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { MINUTE } from '../../records/duration.js';
import type { Estimate } from '../../records/estimates.js';
import { alertMachines } from './machine.js';
import { alertOptions } from './rules.js';

const STEP = 5 * MINUTE;
const row = (zone: string, count: number, capacity?: number) => ({
  zone,
  count,
  lower: count,
  upper: count,
  capacity,
});
const at = (step: number, fields: object = {}) =>
  ({
    site: 'expo',
    time: step * STEP,
    offset: 0,
    final: false,
    occupancy: [row('hall', 10, 100), row('cafe', 10)],
    flows: [],
    forecasts: [],
    surprises: [],
    assumptions: { noise: 'poisson' },
    ...fields,
  }) as unknown as Estimate;
const hall = (count: number, step: number) => at(step, { occupancy: [row('hall', count, 200)] });
const reading = (zone?: string, fields = {}) => ({
  zone,
  count: 9,
  expected: 9,
  score: 0,
  probability: 1,
  ...fields,
});

function start(rules: object, saved?: unknown) {
  const warnings: string[] = [];
  const machine = alertMachines(alertOptions.parse({ rules }).rules, (text) => warnings.push(text))(
    'expo',
    saved,
  );
  const feed = (estimates: Estimate[]) => estimates.flatMap((estimate) => machine.push(estimate));
  const brief = (estimates: Estimate[]) => feed(estimates).map((e) => `${e.time / STEP} ${e.id} ${e.status}`);
  return { machine, warnings, feed, brief };
}
const run = (rule: object, estimates: Estimate[]) => start({ r: rule }).brief(estimates);

describe('levels', () => {
  it('waits out `for`, starts again after a dip, and holds until the clearing level', () => {
    const counts = [101, 101, 99, 101, 101, 101, 95, 101, 91, 90].map(hall);
    expect(run({ when: 'occupancy', above: 100, for: '10m' }, counts)).toEqual([
      '5 expo/r/hall firing',
      '9 expo/r/hall resolved',
    ]);
  });

  it('takes a share of capacity, a lower limit and clearFor', () => {
    const { feed } = start({ r: { when: 'occupancy', below: '10%', clear: '20%', clearFor: '5m' } });
    expect(feed([20, 19, 40, 39, 40, 40].map(hall))).toMatchObject([
      {
        time: STEP,
        threshold: 20,
        message: '"hall" at "expo" holds 19; the lower limit is 20 (10% of 200).',
      },
      { time: 5 * STEP, status: 'resolved', since: STEP, value: 40 },
    ]);
  });

  it('adds up a site', () => {
    expect(run({ when: 'occupancy', above: 15, scope: 'site' }, [at(0)])).toEqual(['0 expo/r firing']);
    expect(run({ when: 'occupancy', above: 15 }, [at(0)])).toEqual([]);
    expect(run({ when: 'occupancy', above: 5, sites: ['other'] }, [at(0)])).toEqual([]);
  });

  it('judges flows when they are final, takes an unlisted one as zero, and skips the last step', () => {
    const flows = (count: number, to = 'cafe') => ({ final: true, flows: [{ from: 'hall', to, count }] });
    const steps = [
      at(0, { ...flows(0), final: false }),
      at(0, flows(9)),
      at(1, flows(9, 'hall')),
      at(2, flows(9)),
    ];
    expect(
      run({ when: 'flow', from: 'hall', to: 'cafe', below: 5 }, [...steps, at(3, { final: true })]),
    ).toEqual(['1 expo/r/hall → cafe firing', '2 expo/r/hall → cafe resolved']);
  });
});

const forecasts = [80, 110, 130].map((count, h) => ({
  zone: 'hall',
  horizon: h + 1,
  time: (h + 1) * STEP,
  count,
  upper: count + 16.45,
}));

describe('forecasts and readings', () => {
  it('gives the normal tail of the likeliest step within reach', () => {
    const chance = (rule: object) =>
      start({ r: { when: 'capacity', ...rule } }).feed([at(0, { forecasts })])[0]?.value;
    expect(chance({ within: '10m' })).toBeCloseTo(0.8413, 2);
    expect(chance({})).toBeCloseTo(0.99865, 4);
    expect(chance({ within: '5m' })).toBeUndefined();
    expect(chance({ within: '5m', capacity: 60 })).toBeCloseTo(0.97725, 3);
  });

  it('keeps a surprise or a fault through a step without a reading', () => {
    const steps = [{}, { probability: 1e-6, fault: 'dead' }, undefined, { probability: 1e-3 }, {}].map(
      (fields, k) =>
        at(k, {
          surprises: fields ? [reading(undefined, { probability: 1e-9 }), reading('hall', fields)] : [],
        }),
    );
    expect(run({ when: 'surprise' }, steps)).toEqual(['1 expo/r/hall firing', '4 expo/r/hall resolved']);
    expect(run({ when: 'fault' }, steps)).toEqual(['1 expo/r/hall firing', '3 expo/r/hall resolved']);
    expect(run({ when: 'surprise', scope: 'site' }, steps)).toEqual(['0 expo/r firing']);
  });

  it('finds a silent zone and a silent site, but not at the first step', () => {
    const steps = [[], ['hall'], ['hall'], [], [], ['hall', 'cafe']].map((zones, k) =>
      at(k, { surprises: zones.map((zone) => reading(zone)) }),
    );
    expect(run({ when: 'silence', for: '15m' }, steps)).toEqual([
      '3 expo/r/cafe firing',
      '5 expo/r/cafe resolved',
    ]);
    expect(run({ when: 'silence', scope: 'site' }, steps)).toEqual(['3 expo/r firing', '5 expo/r resolved']);
  });

  it('expects readings from sensors, and not from their zones', () => {
    const steps = [[], ['gate'], []].map((names, k) =>
      at(k, { assumptions: { noise: 'sensors' }, surprises: names.map((name) => reading(name)) }),
    );
    expect(run({ when: 'silence' }, steps)).toEqual(['2 expo/r/gate firing']);
  });
});

it.each([
  [{ when: 'capacity', zones: ['cafe'] }, /lacks a capacity/],
  [{ when: 'occupancy', above: '80%', zones: ['hall', 'cafe'] }, /"cafe", which has no capacity/],
  [{ when: 'occupancy', above: '80%', scope: 'site' }, /lacks a capacity/],
  [{ when: 'occupancy', above: 5, zones: ['hal'] }, /"hal" while there is no such zone/],
  [{ when: 'flow', from: 'outside', to: 'hal', above: 1 }, /no zone "hal"/],
  [{ when: 'fault', zones: ['hal'] }, /"hal".*no such counter/],
  [{ when: 'capacity', within: '20m' }, /horizon of 3/],
  [{ when: 'capacity', within: '1m' }, /shorter than one step/],
])('says once what is amiss with %j', (rule, expected) => {
  const { feed, warnings } = start({ r: rule, sound: { when: 'capacity', within: '15m' } });
  const later = (k: number) => forecasts.map((forecast) => ({ ...forecast, time: forecast.time + k * STEP }));
  feed([0, 1].map((k) => at(k, { final: true, forecasts: later(k) })));
  expect(warnings).toEqual([expect.stringMatching(expected)]);
});

describe('state', () => {
  const busy = { when: 'occupancy', above: 100 };

  it('resolves what a changed or removed rule had firing, and keeps the rest', () => {
    const first = start({ kept: busy, changed: busy, removed: busy });
    first.feed([hall(150, 0)]);
    const rules = { changed: { ...busy, above: 120 }, kept: busy };
    const again = start(rules, start(rules, first.machine.save()).machine.save());
    expect(again.brief([hall(150, 0), hall(150, 1)])).toEqual([
      '0 expo/changed/hall resolved',
      '0 expo/removed/hall resolved',
      '1 expo/changed/hall firing',
    ]);
  });

  it('resolves the alert of a zone that is gone', () => {
    expect(run(busy, [hall(150, 0), at(1, { occupancy: [row('a/b', 150)] })])).toEqual([
      '0 expo/r/hall firing',
      '1 expo/r/hall resolved',
      '1 expo/r/a%2Fb firing',
    ]);
  });

  it('agrees with a scan of the series, whatever is revised and wherever it is restored', () => {
    const count = fc.integer({ min: 80, max: 115 });
    const series = fc.array(fc.tuple(count, count, fc.boolean()), { minLength: 10, maxLength: 30 });
    fc.assert(
      fc.property(series, fc.nat(2), (steps, wait) => {
        const expected: string[] = [];
        steps.forEach(([now], k) => {
          const held = k >= wait && steps.slice(k - wait, k + 1).every(([value]) => value > 100);
          const firing = expected.length % 2 === 1;
          if (firing ? now <= 90 : held) expected.push(`${k} expo/r/hall ${firing ? 'resolved' : 'firing'}`);
        });
        const rules = { r: { ...busy, for: `${5 * wait}m` } };
        let current = start(rules);
        const events = steps.flatMap(([now, revised, restart], k) => {
          if (restart) current = start(rules, current.machine.save());
          return current.brief([hall(now, k), { ...hall(revised, k - 1), final: true }, hall(revised, k)]);
        });
        expect(events).toEqual(expected);
      }),
      { numRuns: 40 },
    );
  });
});
