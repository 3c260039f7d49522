import { expect, test } from 'vitest';
import { createTally, summarise, tallyEstimate } from '../pipelines/flows/summary.js';
import { describeFaults, describeSurprises } from './surprises.js';

/** Each step is a list of surprises, a second after the last. */
function summaryOf(steps) {
  const tally = createTally();
  steps.forEach((surprises, i) =>
    tallyEstimate(tally, {
      site: 'default',
      time: i * 1000,
      offset: 0,
      flows: [],
      surprises,
      solver: { converged: true },
      assumptions: {},
    }),
  );
  return summarise(tally, [{ zone: 'a', name: 'Hall' }]);
}
const at = (second) => `1970-01-01T00:00:0${second}Z`;
const reading = (zone, more) => ({ zone, count: 40, expected: 9.5, score: 0, probability: 0.5, ...more });
const unlikely = (zone, score, fault) => reading(zone, { score, probability: 0, fault });

test('the largest surprises are named, one a counter, and faulty counters are left to their own list', () => {
  const steps = [
    [unlikely('a', 8), unlikely('b', -10), unlikely('c', 4), reading('d')],
    [unlikely(undefined, 5), unlikely('a', 9), unlikely('e', 30, 'dead')],
  ];
  expect(describeSurprises(summaryOf(steps))).toEqual([
    '4 readings with a chance under 1 in 1,000; the largest surprises:',
    `${at(0)}  b: 40, expected 9.5`,
    `${at(1)}  Hall: 40, expected 9.5`,
    `${at(1)}  the site as a whole: 40, expected 9.5`,
  ]);
  expect(describeSurprises(summaryOf([[reading('a')]]))).toEqual([]);
});

test('a spell ends when the counter recovers, and not when a reading is missing', () => {
  const [stuck, dead] = [reading('a', { fault: 'stuck' }), reading('b', { fault: 'dead' })];
  const steps = [[stuck], [reading('a')], [stuck], [], [stuck], [reading('a'), dead]];
  expect(describeFaults(summaryOf(steps))).toEqual([
    `Hall: stuck from ${at(2)} to ${at(4)} (longest of 2 spells)`,
    `b: dead from ${at(5)} to the end`,
  ]);
});

test('past ten faulty counters, the rest are counted', () => {
  const lines = describeFaults(
    summaryOf([Array.from({ length: 12 }, (_, k) => reading(`z${k}`, { fault: 'stuck' }))]),
  );
  expect(lines.slice(10)).toEqual(['and 2 more counters, in surprises.csv']);
});

test.each([
  [20, 'poisson', true],
  [40, 'poisson', false],
  [20, 'exact', false],
])('six dead counters of %i, with %s counts, may be zones that empty: %s', (size, noise, hinted) => {
  const names = Array.from({ length: size }, (_, k) => `z${k}`);
  const summary = summaryOf([names.slice(0, 6).map((zone) => reading(zone, { fault: 'dead' }))]);
  summary.counters.set('default', new Set(names));
  summary.sites.set('default', { noise });
  expect(describeFaults(summary).join(' ').includes(`6 of ${size} counters look dead`)).toBe(hinted);
});
