import fc from 'fast-check';
import { TestScheduler } from 'rxjs/testing';
import { map } from 'rxjs';
import { describe, expect, test } from 'vitest';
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

describe('as an operator', () => {
  const [a, b, c] = stepsOf([{ x: 1 }, { x: 2 }, { x: 3 }]);
  const marbles = (input, output, unsubscribe?) =>
    new TestScheduler((actual, expected) => expect(actual).toEqual(expected)).run(
      ({ cold, expectObservable }) => {
        // Provisional estimates are lower case, and final ones upper case.
        const letter = map(({ time, final }) => (final ? 'ABC' : 'abc')[(time - START) / HOUR]);
        const estimates = cold(input, { a, b, c }).pipe(collectiveFilter({ lag: 1, warmUp: 1 }), letter);
        expectObservable(estimates, unsubscribe).toBe(output);
      },
    );

  test('sends each step as provisional, then once as final', () =>
    marbles('a-b----c----|', 'a-(Ab)-(Bc)-(C|)'));
  test('an empty source', () => marbles('--|', '--|'));
  test('an error leaves provisional steps provisional', () => marbles('a-#', 'a-#'));
  test('unsubscribing', () => marbles('a-b----c|', 'a-(Ab)', '^-----!'));

  test('nothing is final during the warm-up, and then all of it is, once and in order', () => {
    const estimates = estimatesOf(stepsOf(ringWalk({ steps: 20 }).counts), { lag: 2, warmUp: 10 });
    const firstFinal = estimates.findIndex(({ final }) => final);
    expect(Math.max(...estimates.slice(0, firstFinal).map(({ time }) => time))).toBe(START + 8 * HOUR);
    expect(estimates.filter(({ final }) => final).map(({ time }) => (time - START) / HOUR)).toEqual([
      ...Array(20).keys(),
    ]);
  });

  test('provisional estimates do not change the final ones', () => {
    const { counts } = ringWalk();
    expect(estimatesOf(stepsOf(counts), { warmUp: 10 }).filter(({ final }) => final)).toEqual(
      finalsOf(counts, { warmUp: 10 }),
    );
  });

  test('sites do not touch each other', () => {
    const [north, south] = [1, 2].map((seed) => stepsOf(ringWalk({ seed }).counts, `site ${seed}`));
    const together = estimatesOf(
      north.flatMap((step, t) => [step, south[t]]),
      {},
    );
    expect(together.filter(({ site }) => site === 'site 2')).toEqual(estimatesOf(south, {}));
  });

  test('refuses bad options at once, and steps with a gap', () => {
    expect(() => collectiveFilter({ lag: -1 })).toThrow(/option lag/);
    expect(() => collectiveFilter({ lagg: 1 })).toThrow(/lagg/);
    expect(() => collectiveFilter({ noiseScale: 2 })).toThrow(/gaussian or laplace/);
    expect(() => estimatesOf([a, c], {})).toThrow(/does not start where the last one ended/);
  });
});

test('a count more than `lag` steps ahead changes nothing, and one within it does', () => {
  const property = fc.property(
    fc.nat(),
    fc.nat(4),
    fc.integer({ min: 12, max: 19 }),
    (seed, lag, changed) => {
      const { counts, zones } = ringWalk({ seed, steps: 20 });
      const options = { zones, lag, warmUp: 8 };
      const [before, after] = [counts, counts.with(changed, { ...counts[changed], z1: 99, newcomer: 5 })].map(
        (all) => finalsOf(all, options),
      );
      expect(after.slice(0, changed - lag)).toEqual(before.slice(0, changed - lag));
      expect(countIn(after[changed - lag], 'z1')).not.toBe(countIn(before[changed - lag], 'z1'));
    },
  );
  fc.assert(property, { numRuns: 15 });
});

describe('flows sum to occupancy on both sides', () => {
  const check = (finals) => {
    finals.slice(0, -1).forEach((estimate, t) => {
      const movers = sumOf(estimate.flows, ({ from, to }) => from !== to);
      let arrivalGap = 0;
      for (const { zone, count } of estimate.occupancy) {
        const stayed = sumOf(estimate.flows, ({ from, to }) => from === zone && to === zone);
        const omitted = count - sumOf(estimate.flows, ({ from }) => from === zone);
        expect(omitted).toBeGreaterThan(-1e-8);
        expect(omitted).toBeLessThan(0.01 * (count - stayed) + 1e-8);
        arrivalGap += Math.abs(countIn(finals[t + 1], zone) - sumOf(estimate.flows, ({ to }) => to === zone));
      }
      expect(arrivalGap).toBeLessThan(0.012 * movers + 1e-3);
    });
  };

  test('with exact counts and a changing total', () => {
    const step = fc.record({ a: fc.nat(30), b: fc.nat(30), c: fc.nat(3), d: fc.nat(300) });
    const property = fc.property(fc.array(step, { minLength: 2, maxLength: 12 }), (counts) => {
      const finals = finalsOf(counts, { noise: 'exact', lag: 2, warmUp: 3 });
      expect(
        finals.map(({ occupancy }) => Object.fromEntries(occupancy.map(({ zone, count }) => [zone, count]))),
      ).toEqual(counts);
      check(finals);
    });
    fc.assert(property, { numRuns: 40 });
  });

  test.each(['poisson', 'gaussian', 'laplace'])(
    'with %s noise, among steps that saw the same counts',
    (noise) => {
      const { counts, zones } = ringWalk({ steps: 12, zones: 60 });
      check(finalsOf(counts, { zones, noise, lag: 12 }));
    },
  );
});

test('a lag of 8 is close to the answer from all the counts', () => {
  const { counts, zones } = ringWalk({ steps: 60, share: 0.3 });
  const [streamed, batch] = [8, 60].map((lag) =>
    finalsOf(counts, { zones, lag, moveShare: 0.3, learn: false, method: 'sinkhorn' }),
  );
  const asCounts = batch.map(({ occupancy }) =>
    Object.fromEntries(occupancy.map(({ zone, count }) => [zone, count])),
  );
  expect(errorOf(streamed, asCounts)).toBeLessThan(0.02);
});

describe('defaults', () => {
  test.each([0.03, 0.2])('find a share of %d moving', (share) => {
    const { counts, zones } = ringWalk({ zones: 100, steps: 48, share });
    const ratio = finalsOf(counts, { zones })[0].assumptions.moveShare / share;
    expect(Math.abs(Math.log(ratio))).toBeLessThan(0.4);
  });

  test.each([
    ['gaussian', 'normal', (random, n) => random.normal(n, 12), 12],
    ['laplace', 'laplace', (random, n) => n + random.laplace(9), 9],
  ])('find the scale of %s noise, and remove much of it', (noise, _, add, scale) => {
    const { truth, blur, random, zones } = ringWalk({ zones: 30, steps: 48, each: 100 });
    const counts = blur((n) => add(random, n));
    const finals = finalsOf(counts, { zones, noise });
    expect(Math.abs(finals[0].assumptions.noiseScale / scale - 1)).toBeLessThan(0.15);
    expect(errorOf(finals, truth)).toBeLessThan(0.6 * errorOf(counts, truth));
  });

  test('a detection rate scales the counts up', () => {
    const { truth, blur, random, zones } = ringWalk({ each: 200 });
    const finals = finalsOf(
      blur((n) => random.poisson(n / 4)),
      { zones, detectionRate: 0.25 },
    );
    expect(errorOf(finals, truth)).toBeLessThan(0.06);
  });

  test('large crowds that swing together are not smoothed away', () => {
    const { random } = ringWalk();
    const truth = Array.from({ length: 72 }, (_, t) => ({
      home: 1e6 * (2 + Math.cos(t / 4)),
      work: 1e6 * (2 - Math.cos(t / 4)),
    }));
    const counts = truth.map(({ home, work }) => ({
      home: random.poisson(home),
      work: random.poisson(work),
    }));
    expect(errorOf(finalsOf(counts), truth)).toBeLessThan(1.2 * errorOf(counts, truth));
  });
});

describe('the population', () => {
  test('that is closed needs nobody from outside', () => {
    const { counts, zones } = ringWalk({ steps: 100, zones: 20 });
    const flows = finalsOf(counts, { zones }).flatMap((estimate) => estimate.flows);
    const exchanged = sumOf(flows, ({ from, to }) => from === 'outside' || to === 'outside');
    expect(exchanged).toBeLessThan(0.02 * sumOf(flows, ({ from, to }) => from !== to));
  });

  test('that is given is kept, and must agree with exact counts', () => {
    const { counts, truth } = ringWalk();
    for (const { occupancy } of finalsOf(counts, { population: 160 }))
      expect(sumOf(occupancy)).toBeCloseTo(160, 3);
    expect(() => finalsOf(truth, { population: 150, noise: 'exact' })).toThrow(
      /add up to 160, but the population is 150/,
    );
  });

  test('of a venue that fills and empties is followed', () => {
    const { random } = ringWalk();
    const truth = Array.from({ length: 40 }, (_, t) => {
      const inside = 150 * Math.max(0, Math.min(t - 10, 10, 35 - t));
      return { hall: inside, bar: inside / 3 };
    });
    const counts = truth.map(({ hall, bar }) => ({ hall: random.poisson(hall), bar: random.poisson(bar) }));
    const finals = finalsOf(counts);
    expect(errorOf(finals, truth)).toBeLessThan(1.2 * errorOf(counts, truth));
    const net =
      sumOf(finals[14].flows, ({ from }) => from === 'outside') -
      sumOf(finals[14].flows, ({ to }) => to === 'outside');
    expect(Math.abs(net - 200)).toBeLessThan(80);
  });
});

describe('after a quiet warm-up', () => {
  const { random } = ringWalk();
  const noisy = (truth) =>
    truth.map((step) =>
      Object.fromEntries(Object.entries(step).map(([zone, n]) => [zone, random.poisson(n)])),
    );

  test('a site that opens is seen at once', () => {
    const truth = Array.from({ length: 70 }, (_, t) =>
      t < 50 ? { a: 0, b: 0, c: 0 } : { a: 200, b: 50, c: 10 },
    );
    const finals = finalsOf(noisy(truth));
    expect(sumOf(finals[49].occupancy)).toBeLessThan(5);
    expect(errorOf(finals.slice(50), truth.slice(50))).toBeLessThan(0.1);
  });

  test.each([1, 1e7])('a sudden move shows in the flows, at %d times the size', (size) => {
    const truth = Array.from({ length: 80 }, (_, t) => (t < 60 ? [100, 100, 100] : [250, 25, 25])).map(
      ([a, b, c]) => ({ a: a * size, b: b * size, c: c * size }),
    );
    const finals = finalsOf(noisy(truth));
    expect(
      Math.abs(sumOf(finals[59].flows, ({ from, to }) => to === 'a' && from !== 'a') / size - 150),
    ).toBeLessThan(40);
    expect(errorOf(finals.slice(55), truth.slice(55))).toBeLessThan(0.08);
  });
});

describe('missing and new', () => {
  test('a missing reading is not a zero', () => {
    const counts = Array.from({ length: 20 }, (_, t) => (t >= 8 && t < 12 ? { a: 50 } : { a: 50, b: 50 }));
    expect(countIn(finalsOf(counts)[10], 'b')).toBeCloseTo(50, 0);
  });

  test('a zone that appears later is estimated, announced, and accounted for', () => {
    const counts = Array.from({ length: 30 }, (_, t) =>
      t < 15 ? { a: 50, b: 50 } : { a: 50, b: 50, c: 80 },
    );
    const finals = finalsOf(counts, {
      warmUp: 5,
      noise: 'exact',
      zones: [
        { zone: 'a', x: 0, y: 0 },
        { zone: 'b', x: 1, y: 0 },
      ],
    });
    expect(countIn(finals[15], 'c')).toBe(80);
    expect(finals.flatMap(({ warnings }) => warnings)).toEqual(
      [/Counts for "c" began/, /No position is known for "c"/].map((text) => expect.stringMatching(text)),
    );
    expect(countIn(finals[13], 'c')).toBeUndefined();
    expect(sumOf(finals[14].flows, ({ from, to }) => from === 'outside' && to === 'c')).toBeGreaterThan(70);
    expect(sumOf(finals[14].flows, ({ to }) => to === 'c')).toBeCloseTo(80, 0);
  });

  test('a new zone that only takes people from the others is reached by moves', () => {
    const counts = Array.from({ length: 20 }, (_, t) =>
      t < 15 ? { a: 100, b: 50 } : { a: 50, b: 50, c: 50 },
    );
    const { flows } = finalsOf(counts, { warmUp: 5, noise: 'exact' })[14];
    expect(sumOf(flows, ({ from, to }) => from !== 'outside' && to === 'c')).toBeCloseTo(50, -0.5);
  });

  test('numbers name the same zones as text does, and a table for other sites is pointed out', () => {
    const [estimate] = finalsOf([{ 1: 5, 2: 5 }], {
      zones: [1, 2],
      links: [{ from: 1, to: 2 }],
      history: [{ site: 'x', from: 1, to: 2, count: 1 }],
    });
    expect(estimate.occupancy.map(({ zone }) => zone)).toEqual(['1', '2']);
    expect(estimate.warnings).toEqual([expect.stringMatching(/history table has no row for site "default"/)]);
    expect(() => collectiveFilter({ zones: [{ id: 'a' }] })).toThrow(/zone of zones\[0\]/);
  });

  test('a move that no link allows is pointed out', () => {
    const links = [
      { from: 'a', to: 'b' },
      { from: 'b', to: 'c' },
    ];
    const [{ warnings }] = finalsOf(
      [
        { a: 9, b: 0, c: 0 },
        { a: 0, b: 0, c: 9 },
      ],
      { links, noise: 'exact' },
    );
    expect(warnings).toEqual([expect.stringMatching(/from "a" to "c", which no link allows/)]);
  });

  test('sensors that see several zones place a crowd near the busy one', () => {
    const sensors = [0, 1, 2, 3, 4].flatMap((i) => [
      { sensor: 'west', zone: `z${i}`, probability: 1 - i / 4 },
      { sensor: 'east', zone: `z${i}`, probability: i / 4 },
    ]);
    const [estimate] = finalsOf(Array(5).fill({ west: 90, east: 10 }), { sensors });
    expect(sumOf(estimate.occupancy)).toBeCloseTo(100, 3);
    expect(countIn(estimate, 'z0')).toBeGreaterThan(60);
    expect(countIn(estimate, 'z4')).toBeLessThan(2);
    expect(() => finalsOf([{ north: 1 }], { sensors })).toThrow(
      /"north", which the sensors table does not cover/,
    );
  });
});

test('wild counts give finite answers that converge', () => {
  const count = fc.oneof(fc.constant(0), fc.nat(3), fc.nat(1000), fc.nat(1e9));
  const step = fc.record({ a: count, b: count, c: count, d: count }, { requiredKeys: [] });
  const noise = fc.constantFrom('poisson', 'exact', 'gaussian', 'laplace');
  const links = fc.constantFrom(undefined, [
    { from: 'a', to: 'b' },
    { from: 'b', to: 'c', oneWay: true },
  ]);
  const property = fc.property(
    fc.array(step, { minLength: 1, maxLength: 10 }),
    noise,
    links,
    (counts, noise, links) => {
      for (const { occupancy, flows, solver } of finalsOf(counts, { noise, links, lag: 3, warmUp: 4 })) {
        for (const { count } of [...occupancy, ...flows]) expect(count >= 0 && count < Infinity).toBe(true);
        expect(solver.converged).toBe(true);
      }
    },
  );
  fc.assert(property, { numRuns: 200 });
});
