import fc from 'fast-check';
import { from, lastValueFrom } from 'rxjs';
import { describe, expect, test } from 'vitest';
import { createRandom } from '../models/random.js';
import {
  countIn,
  errorOf,
  estimatesOf,
  finalsOf,
  HOUR,
  ringWalk,
  START,
  stepsOf,
  sumOf,
} from '../test/filtering.js';
import { collectiveFilter } from './collective-filter.js';
import { fitModel } from './fit-model.js';

const covered = (rows, truthOf) =>
  rows.filter((row) => row.lower <= truthOf(row) && truthOf(row) <= row.upper).length / rows.length;

/** Each morning half of those at home go to work, and each evening half of those at work go back. */
function commute(days, seed = 1) {
  const random = createRandom(seed);
  const now = { home: 80, work: 5, park: 15 };
  const move = (from, to, share) => {
    const count = random.binomial(now[from], share);
    now[from] -= count;
    now[to] += count;
  };
  const truth = Array.from({ length: 24 * days }, (_, t) => {
    const counts = { ...now };
    move('home', 'work', t % 24 === 7 ? 0.5 : 0.002);
    move('work', 'home', t % 24 === 17 ? 0.9 : 0.01);
    move('home', 'park', 0.01);
    move('park', 'home', 0.04);
    return counts;
  });
  return {
    truth,
    counts: truth.map((step) =>
      Object.fromEntries(Object.entries(step).map(([zone, n]) => [zone, random.poisson(n)])),
    ),
  };
}

describe('intervals', () => {
  test.each(['auto', 'sinkhorn', 'gcgm-ep'])(
    'of %s cover about 90% of true counts, now and ahead',
    (method) => {
      const { truth, counts, zones } = ringWalk({ zones: 20, steps: 200 });
      const finals = finalsOf(counts, { zones, method });
      const truthOf = ({ time, zone }) => truth[(time - finals[0].time) / HOUR][zone];
      const now = finals.flatMap(({ time, occupancy }) => occupancy.map((row) => ({ ...row, time })));
      const ahead = finals
        .slice(0, -3)
        .flatMap(({ forecasts }) => forecasts.filter(({ horizon }) => horizon === 3));
      for (const rows of [now, ahead]) expect(Math.abs(covered(rows, truthOf) - 0.9)).toBeLessThan(0.05);
      expect(finals.every(({ solver }) => solver.converged)).toBe(true);
    },
  );

  test('hold with a local covariance too', () => {
    const { truth, counts, zones } = ringWalk({ zones: 200, steps: 50 });
    const finals = finalsOf(counts, { zones });
    const rows = finals.flatMap(({ occupancy }, t) => occupancy.map((row) => ({ ...row, t })));
    expect(Math.abs(covered(rows, ({ t, zone }) => truth[t][zone]) - 0.9)).toBeLessThan(0.05);
    expect(errorOf(finals, truth)).toBeLessThan(0.55 * errorOf(counts, truth));
  });

  test('are empty for an exact count, and open where it is missing', () => {
    const counts = ringWalk().truth.map((step, t) => (t === 10 ? {} : step));
    const widths = finalsOf(counts, { noise: 'exact' }).map(
      ({ occupancy: [{ lower, upper }] }) => upper - lower,
    );
    expect(widths.map((width) => width > 1)).toEqual(counts.map((_, t) => t === 10));
  });
});

test('auto says what it chose, and why', () => {
  const { truth, counts } = ringWalk();
  const choice = (steps, options) => finalsOf(steps, options)[0].assumptions;
  expect(choice(counts, {})).toMatchObject({ method: 'gcgm-ep', reason: expect.stringContaining('noisy') });
  expect(choice(truth, { noise: 'exact' })).toMatchObject({
    method: 'sinkhorn',
    reason: 'the counts are exact',
  });
  expect(choice([{ a: 3, b: 0, c: 0 }], {})).toMatchObject({
    method: 'sinkhorn',
    reason: expect.stringContaining('empty'),
  });
  expect(choice(counts, { method: 'sinkhorn' }).reason).toBeUndefined();
});

describe('learning', () => {
  const { truth, counts } = commute(21);

  test.each(['auto', 'sinkhorn'])('finds a daily rhythm from counts alone, with %s', (method) => {
    const [learned, fixed] = [true, false].map((learn) => finalsOf(counts, { learn, method }));
    const lastWeek = (rows) => rows.slice(24 * 14);
    expect(errorOf(lastWeek(learned), lastWeek(truth))).toBeLessThan(
      0.8 * errorOf(lastWeek(fixed), lastWeek(truth)),
    );
    const rise = ({ forecasts, ...estimate }) =>
      forecasts.find(({ zone }) => zone === 'work').count - countIn(estimate, 'work');
    expect(rise(learned[24 * 17 + 7])).toBeGreaterThan(10);
    expect(rise(learned[24 * 17 + 17])).toBeLessThan(-10);
  });

  const { random } = ringWalk();
  const venue = (steps, sizeAt) =>
    Array.from({ length: steps }, (_, t) => ({ a: sizeAt(t), b: 2 * sizeAt(t) }));
  const counted = (steps) => steps.map(({ a, b }) => ({ a: random.poisson(a), b: random.poisson(b) }));
  const nextTotal = ({ forecasts }) => sumOf(forecasts, ({ horizon }) => horizon === 1);

  test('expects a daily opening, but not the return of one wild reading', () => {
    const daily = finalsOf(counted(venue(24 * 5, (t) => (t % 24 >= 8 && t % 24 < 18 ? 100 : 0))));
    expect(nextTotal(daily[24 * 4 + 7])).toBeCloseTo(300, -2);
    const steady = counted(venue(24 * 5, () => 100));
    const spiked = finalsOf(steady.with(24 * 3 + 4, { a: 65535, b: 200 }));
    for (const hour of [3, 4]) expect(nextTotal(spiked[24 * 4 + hour])).toBeCloseTo(300, -2);
  });

  test('expects the weekend, on daily steps', () => {
    const days = stepsOf(counted(venue(70, (t) => (t % 7 < 5 ? 300 : 30)))).map((step, t) => ({
      ...step,
      time: START + 24 * t * HOUR,
      end: START + 24 * (t + 1) * HOUR,
    }));
    const finals = estimatesOf(days, { provisional: 'none' });
    expect(nextTotal(finals[63 + 4])).toBeLessThan(250);
    expect(nextTotal(finals[56 + 6])).toBeGreaterThan(750);
  });

  test('keeps intervals honest while the total swings', () => {
    const swinging = venue(400, (t) => 200 + 150 * Math.sin((t * Math.PI) / 12));
    const rows = finalsOf(counted(swinging)).flatMap(({ occupancy }, t) =>
      occupancy.map((row) => ({ ...row, t })),
    );
    expect(covered(rows, ({ t, zone }) => swinging[t][zone])).toBeGreaterThan(0.83);
  });

  test('a forecast and a surprise use no later count', () => {
    const property = fc.property(fc.integer({ min: 50, max: 70 }), (changed) => {
      const [before, after] = [counts, counts.with(changed, { home: 1, work: 200, park: 9 })].map((all) =>
        finalsOf(all.slice(0, 72)),
      );
      const made = (finals) =>
        finals.slice(0, changed).map(({ forecasts, surprises }) => ({ forecasts, surprises }));
      expect(made(after)).toEqual(made(before));
      expect(after[changed].forecasts).not.toEqual(before[changed].forecasts);
    });
    fc.assert(property, { numRuns: 5 });
  });

  test('finds that counts are noisier than the warm-up showed', () => {
    const { blur, random, zones } = ringWalk({ zones: 30, steps: 400, each: 200 });
    const [calm, rough] = [5, 15].map((spread) => blur((n) => random.normal(n, spread)));
    const finals = finalsOf([...calm.slice(0, 48), ...rough.slice(48)], { zones, noise: 'gaussian' });
    expect(finals[0].assumptions.noiseScale).toBeLessThan(7);
    expect(finals.at(-1).assumptions.noiseScale).toBeGreaterThan(11);
  });

  test.each(['wind', 'features'])('finds which way the %s push people', (table) => {
    const random = createRandom(2);
    const zones = [0, 1, 2, 3, 4].map((x) => ({ zone: `${x}`, x, y: 0 }));
    const gusts = stepsOf(Array(200).fill({})).map(({ time }) => ({ time, east: random.normal(), north: 0 }));
    let now = zones.map(() => 200);
    const steps = gusts.map(({ east }) => {
      const [counts, next] = [now, zones.map(() => 0)];
      now.forEach((count, i) => {
        const odds = [i > 0 ? 0.05 * Math.exp(-0.8 * east) : 0, 1, i < 4 ? 0.05 * Math.exp(0.8 * east) : 0];
        random.multinomial(count, odds).forEach((moved, k) => moved > 0 && (next[i + k - 1] += moved));
      });
      now = next;
      return { ...counts };
    });
    const links = [0, 1, 2, 3].map((i) => ({ from: `${i}`, to: `${i + 1}` }));
    const features = gusts.flatMap(({ time, east }) =>
      links.flatMap(({ from, to }) => [
        { time, from, to, values: { wind: east } },
        { time, from: to, to: from, values: { wind: -east } },
      ]),
    );
    const finals = finalsOf(steps, {
      zones,
      links,
      noise: 'exact',
      [table]: table === 'wind' ? gusts : features,
    });
    expect(Math.abs(finals.at(-1).assumptions.weights.wind - 0.8)).toBeLessThan(0.3);
  });

  test('a model survives JSON, needs no warm-up, and knows the rhythm on its first day', async () => {
    const { model } = await lastValueFrom(from(stepsOf(counts)).pipe(fitModel()));
    const next = commute(2, 9);
    const [warm, cold] = [{ model: JSON.parse(JSON.stringify(model)) }, {}].map((options) =>
      finalsOf(next.counts, options),
    );
    expect(errorOf(warm, next.truth)).toBeLessThan(0.85 * errorOf(cold, next.truth));

    const sent = [];
    from(stepsOf(next.counts.slice(0, 8)))
      .pipe(collectiveFilter({ model, lag: 1 }))
      .subscribe(({ final }) => sent.push(final));
    expect(sent.slice(0, 3)).toEqual([false, true, false]);
    expect(() => finalsOf([{ moon: 1 }], { model })).toThrow(/made for other zones.*"moon"/);
    expect(() => collectiveFilter({ model, noise: 'exact' })).toThrow(/fitted with noise poisson/);
    expect(() => collectiveFilter({ model: { ...model, step: 1 } })).toThrow(/checksum/);
  });
});

describe('surprises', () => {
  const { truth, counts, zones } = ringWalk({ zones: 12, steps: 300, each: 30 });
  const tampered = (change) =>
    counts.map((step, t) => (t >= 100 && t < 130 ? { ...step, z3: change(step.z3) } : step));
  const of = ({ surprises }, zone) => surprises.find((surprise) => surprise.zone === zone);

  test('are as rare as they claim when nothing happens', () => {
    const all = finalsOf(counts, { zones })
      .slice(1)
      .flatMap(({ surprises }) => surprises);
    for (const rows of [all.filter(({ zone }) => zone), all.filter(({ zone }) => !zone)]) {
      expect(
        Math.abs(rows.filter(({ probability }) => probability < 0.1).length / rows.length - 0.1),
      ).toBeLessThan(0.05);
    }
    expect(all.filter(({ fault }) => fault)).toEqual([]);
  });

  test('a surge surprises its zone and the site, and is followed', () => {
    const finals = finalsOf(
      tampered((count) => count + 100),
      { zones },
    );
    expect(of(finals[100], 'z3').probability).toBeLessThan(1e-9);
    expect(of(finals[100], undefined).probability).toBeLessThan(1e-3);
    expect(countIn(finals[100], 'z3')).toBeGreaterThan(100);
  });

  test.each([
    ['dead', 0],
    ['stuck', 41],
  ])('a %s counter is named, is not believed, and recovers', (fault, value) => {
    const finals = finalsOf(
      tampered(() => value),
      { zones },
    );
    const named = [...finals.keys()].filter((t) => of(finals[t], 'z3')?.fault === fault);
    expect(named[0]).toBeLessThan(107);
    expect(named.at(-1)).toBe(129);
    const { count, lower, upper } = finals[115].occupancy[3];
    expect(lower < truth[115].z3 && truth[115].z3 < upper && Math.abs(count - value) > 4).toBe(true);
    expect(
      countIn(
        finalsOf(
          tampered(() => 0),
          { zones, faults: false },
        )[115],
        'z3',
      ),
    ).toBeLessThan(5);
  });

  test('a zone whose people went next door has emptied, and one that keeps failing is named each time', () => {
    const big = ringWalk({ zones: 4, steps: 200, each: 300 }).counts;
    const moved = big.map((step, t) => (t < 100 ? step : { ...step, z2: step.z2 + step.z3, z3: 0 }));
    expect(countIn(finalsOf(moved)[150], 'z3')).toBeLessThan(5);
    const flaky = finalsOf(big.map((step, t) => (t >= 60 && t % 53 < 20 ? { ...step, z3: 0 } : step)));
    expect([70, 120, 175].map((t) => of(flaky[t], 'z3').fault)).toEqual(['dead', 'dead', 'dead']);
  });

  test('a site that closes, and a room that empties every night, are not faults', () => {
    const closed = counts.map((step, t) =>
      t > 100 ? Object.fromEntries(Object.keys(step).map((zone) => [zone, 0])) : step,
    );
    const nightly = counts.map((step, t) => (t % 24 < 8 ? { ...step, z3: 0 } : step));
    for (const steps of [closed, nightly]) {
      expect(
        finalsOf(steps, { zones }).flatMap(({ surprises }) => surprises.filter(({ fault }) => fault)),
      ).toEqual([]);
    }
    expect(sumOf(finalsOf(closed, { zones })[110].occupancy)).toBeLessThan(3);
  });
});
