import { expect, test } from 'vitest';
import { createRandom } from '../random.js';
import { createTotalTracker, trackTotal } from './exchange.js';

function track(totals) {
  const tracker = createTotalTracker();
  return totals.map((total) => trackTotal(tracker, Float64Array.of(total), () => 0));
}

test('a total that keeps changing is found open, with about its true variance', () => {
  const random = createRandom(1);
  let total = 5000;
  const exchanges = track(Array.from({ length: 100 }, () => (total += Math.round(random.normal(0, 30)))));
  for (const { variance } of exchanges.slice(30))
    expect(Math.abs(Math.log(variance / 900))).toBeLessThan(Math.log(4));
});

test('a closed population takes one jump whole, and is closed again soon after', () => {
  const exchanges = track(Array.from({ length: 30 }, (_, t) => (t < 20 ? 100 : 400)));
  expect(exchanges[20].arrivals - exchanges[20].departures).toBeCloseTo(300, 3);
  expect(exchanges[25].arrivals).toBeLessThan(0.01);
});
