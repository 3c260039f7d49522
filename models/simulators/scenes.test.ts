import { expect, test } from 'vitest';
import { simulateBirds } from './birds.js';
import { type CityOptions, simulateCity } from './city.js';

const run = (incidents?: CityOptions['incidents']) => [
  ...simulateCity({ zones: 12, population: 1000, steps: 12, incidents }).frames(),
];

test('a surge moves real people to one district at a time, and leaves the other hours alone', () => {
  const [plain, upset] = [run(), run([{ kind: 'surge', first: 2, every: 6, lasts: 2 }])];
  const { zones } = simulateCity({ zones: 12 });
  const gainers = upset.map(({ truth }, t) => [...truth.keys()].filter((i) => truth[i] > plain[t].truth[i]));
  expect(gainers.map(({ length }) => length)).toEqual([0, 0, 1, 1, 0, 0, 0, 0, 1, 1, 0, 0]);
  expect(gainers[8]).not.toEqual(gainers[2]);
  upset.slice(1).forEach(({ truth }, t) => {
    const arrived = zones.map(({ zone }) =>
      upset[t].moves.reduce((sum, { to, count }) => sum + (to === zone ? count : 0), 0),
    );
    expect(arrived).toEqual([...truth]);
  });
});

test('a dead counter reads zero, and changes nothing else', () => {
  const [plain, upset] = [run(), run([{ kind: 'deadCounter', first: 1, every: 7, lasts: 3 }])];
  expect(upset.map(({ truth }) => truth)).toEqual(plain.map(({ truth }) => truth));
  const changed = upset.map(({ counts }, t) =>
    counts.filter((count, i) => count !== plain[t].counts[i]).join(),
  );
  expect(changed).toEqual(['', '0', '0', '0', '', '', '', '', '0', '0', '0', '']);
});

test.each([
  ['gateway', 'G2'],
  ['power', 'P1'],
] as const)('an outage silences every counter of one %s, and moves no one', (of, name) => {
  const [plain, upset] = [run(), run([{ kind: 'outage', of, at: [name], first: 3, every: 99, lasts: 2 }])];
  const { zones } = simulateCity({ zones: 12 });
  const silenced = plain.map((frame, t) => ({
    ...frame,
    counts: frame.counts.map((count, i) => ((t === 3 || t === 4) && zones[i][of] === name ? 0 : count)),
  }));
  expect(upset).toEqual(silenced);
  expect(upset).not.toEqual(plain);
});

test("in an evacuation nearly everyone leaves a gateway's districts for others, and comes back", () => {
  const [plain, upset] = [run(), run([{ kind: 'evacuation', at: ['G1'], first: 3, every: 99, lasts: 4 }])];
  const { zones } = simulateCity({ zones: 12 });
  const within = ({ truth }, name) =>
    truth.reduce((sum, n, i) => sum + (zones[i].gateway === name ? n : 0), 0);
  upset.forEach((frame, t) => {
    if (t < 3 || t >= 7) return expect(frame.truth).toEqual(plain[t].truth);
    expect(within(frame, 'G1') / within(plain[t], 'G1')).toBeCloseTo(0.08, 1);
    expect(within(frame, 'G1') + within(frame, 'G2')).toBe(1000);
  });
});

test('an incident may not strike a group that the city lacks', () => {
  expect(() => run([{ kind: 'outage', at: ['P1'], first: 0, every: 2, lasts: 1 }])).toThrow('no gateway P1');
});

test('an incident may not outlast its period', () => {
  expect(() => run([{ kind: 'surge', first: 0, every: 2, lasts: 3 }])).toThrow(/length must be .* 1 to 2/);
});

test('with seasons, the flock crosses the grid and comes back', () => {
  const { zones, frames } = simulateBirds({ side: 6, season: 10, steps: 31 });
  const east = [...frames()].map(({ truth }) => truth.reduce((sum, n, i) => sum + n * zones[i].x!, 0) / 1000);
  expect([0, 10, 20, 30].map((week) => east[week] > 2.5)).toEqual([false, true, false, true]);
});
