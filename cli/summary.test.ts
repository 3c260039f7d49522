import { expect, test } from 'vitest';
import { createTally, summarise, tallyEstimate, tallyStep } from '../pipelines/flows/summary.js';
import { describeAssumptions, describeLearned, describeMethod } from './assumptions.js';
import { describeConvergence, describeCounters, describeFlows } from './summary.js';

const assumptions = {
  method: 'nlbp',
  learning: false,
  weights: {},
  movement: 'distance',
  historyRows: 0,
  moveShare: 0.123,
  distanceScale: 0.5,
  groupSize: 3,
  noise: 'gaussian',
  noiseScale: 2,
};

function summaryOf(steps, { flows = [], converged = true, ...changes }) {
  const tally = createTally();
  for (let i = 0; i < steps; i++) {
    const step = { site: 'default', time: i * 1000, offset: 0 };
    tallyStep(tally, {
      ...step,
      counts: new Map([
        ['a', 1],
        ['b', 2],
      ]),
    });
    tallyEstimate(tally, {
      ...step,
      occupancy: [],
      flows,
      surprises: [],
      assumptions: { ...assumptions, ...changes },
      solver: { converged, residual: 0.25 },
    });
  }
  return summarise(tally, [{ zone: 'a', name: 'Hall', lat: 0, lon: 0 }]);
}
const flow = (from, to, count) => ({ from, to, count });

test('flows are summed and named, with outside apart and only when it matters', () => {
  const flows = [flow('a', 'a', 9000), flow('b', 'a', 1), flow('a', 'b', 600)];
  const lines = ['1,202 moves between zones in all, led by', '1,200  Hall → b', '    2  b → Hall'];
  expect(describeFlows(summaryOf(2, { flows: [...flows, flow('outside', 'a', 1)] }))).toEqual(lines);
  expect(
    describeFlows(summaryOf(2, { flows: [...flows, flow('outside', 'a', 30), flow('b', 'outside', 4)] })),
  ).toEqual([...lines, '60 arrived from outside, and 8 left for it']);
});

test('the first steps that did not converge are named, and the rest counted', () => {
  const lines = describeConvergence(summaryOf(7, { converged: false }));
  expect(lines[0]).toMatch(/^7 of 7 steps did not converge/);
  expect(lines.slice(-2)).toEqual(['1970-01-01T00:00:04Z (residual 0.25)', 'and 2 more']);
});

test('assumptions are in plain words', () => {
  expect(describeAssumptions(summaryOf(1, {}))).toEqual([
    'counts have Gaussian noise, standard deviation 2',
    '12% change zone in a step, in groups of about 3',
    'nearer zones are likelier (scale 0.5 km)',
  ]);
});

test('what was learned stands apart from what was assumed', () => {
  const summary = summaryOf(1, { learning: true, weights: { distance: -1234.5, wind: 0.25, fare: -1e-9 } });
  expect(describeAssumptions(summary)).toEqual(['counts have Gaussian noise, standard deviation 2']);
  expect(describeLearned(summary)).toEqual([
    '12% change zone in a step, in groups of about 3',
    'nearer zones are likelier (scale 0.5 km)',
    'weights: distance -1,235, wind 0.25, fare 0',
  ]);
  expect(describeLearned(summaryOf(1, {}))).toEqual([]);
});

test('the method comes with the reason for it, unless the user chose it', () => {
  expect(describeMethod(summaryOf(1, {}))).toEqual(['nlbp']);
  expect(describeMethod(summaryOf(1, { reason: 'moves were given' }))).toEqual([
    'nlbp, chosen because moves were given',
  ]);
});

test('what was read is called sensors where there are sensors', () => {
  expect(describeCounters(summaryOf(2, {}))).toBe('2 zones');
  expect(describeCounters(summaryOf(2, { noise: 'sensors' }))).toBe('2 sensors');
});
