import { expect, test } from 'vitest';
import { createScorer } from './score.js';

test('a right move at the wrong step overlaps over the run only, and stays do not count', () => {
  const scorer = createScorer(['a', 'b']);
  const stay = { from: 'a', to: 'a', count: 50 };
  const move = (count) => ({ from: 'a', to: 'b', count });
  const occupancy = [
    { zone: 'b', count: 5, lower: 4, upper: 5.5 },
    { zone: 'a', count: 6, lower: 3, upper: 7 },
  ];
  const forecasts = [
    { horizon: 1, zone: 'a', count: 5 },
    { horizon: 1, zone: 'b', count: 4 },
    { horizon: 2, zone: 'a', count: 90 },
  ];
  scorer.add(
    { occupancy, forecasts, flows: [stay, move(1)] },
    { truth: [6, 4], counts: [9, 4], moves: [stay, move(4)] },
  );
  scorer.add(
    { occupancy, forecasts: [], flows: [move(5)] },
    { truth: [4, 6], counts: [4, 1], moves: [stay] },
  );
  expect(scorer.score()).toEqual({
    occupancyError: 0.2,
    rawError: 0.4,
    coverage: 0.75,
    forecastError: 0.3,
    noChangeError: 0.7,
    overlapByStep: 0.2,
    overlapOverall: 0.8,
  });
});
