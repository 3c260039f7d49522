import { expect, test } from 'vitest';
import { ON_GRIDS, randomSplit } from '../../bench/papers/gbpn.js';
import { isingGrid } from '../../bench/papers/ising.js';
import { gbpn, inductiveGbpn } from '../../models/graphs/methods/gbpn.js';
import { predict, train } from '../../models/graphs/trainer.js';
import { accuracyOn, noisyProblem } from './graphs.js';

test('on the Ising− grid GBPN reaches 0.70, and owes it to the clamped labels', async () => {
  const data = randomSplit(isingGrid(-1, 7), 7);
  expect(data.graph.edges.indices).toHaveLength(2 * 5100);
  const problem = noisyProblem(data, ['train']);
  const model = await train(gbpn, problem, { options: ON_GRIDS });
  expect(accuracyOn(data, 'test', predict(gbpn, model, problem))).toBeGreaterThanOrEqual(0.7);
  expect(accuracyOn(data, 'test', predict(inductiveGbpn, model, problem))).toBeLessThan(0.6);
});
