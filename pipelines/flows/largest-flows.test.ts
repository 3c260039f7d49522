import { expect, test } from 'vitest';
import { addFlow, createFlowTotals, largestFlows } from './largest-flows.js';

test('totals are kept by site and direction', () => {
  const totals = createFlowTotals();
  addFlow(totals, 'x', { from: 'a', to: 'b', count: 2 });
  addFlow(totals, 'x', { from: 'b', to: 'a', count: 3 });
  addFlow(totals, 'y', { from: 'a', to: 'b', count: 1 });
  addFlow(totals, 'x', { from: 'a', to: 'b', count: 2 });
  expect(largestFlows(totals, 2)).toEqual([
    { site: 'x', from: 'a', to: 'b', count: 4 },
    { site: 'x', from: 'b', to: 'a', count: 3 },
  ]);
  expect(totals.trimmed).toBe(false);
});

test('a heavy pair outlives any number of light ones, in bounded room', () => {
  const totals = createFlowTotals(10);
  for (let i = 0; i < 1000; i++) {
    addFlow(totals, 'x', { from: 'a', to: 'b', count: 2 });
    addFlow(totals, 'x', { from: `z${i}`, to: 'b', count: 1 });
  }
  expect(largestFlows(totals, Infinity).length).toBeLessThanOrEqual(10);
  expect(largestFlows(totals, 1)).toEqual([{ site: 'x', from: 'a', to: 'b', count: 2000 }]);
  expect(totals.trimmed).toBe(true);
});
