import { expect, test } from 'vitest';
import { simdWorkspace } from '../../compute/simd.js';
import { Sinkhorn } from '../../models/collective/sinkhorn.js';
import { simulateBirds } from '../../models/simulators/birds.js';
import { chainIn, countedBirds, occupancyOf, relativeL1 } from './bird-chain.js';
import { betheRda, prox, proximalSolver } from './proximal.js';

test.each([
  ['Bethe-RDA', betheRda(3), 1e-3],
  ['PROX', prox(0.1), 1e-8],
])('%s reaches the optimum that Sinkhorn finds', (_, schedule, distance) => {
  const workspace = simdWorkspace();
  const chain = chainIn(workspace, countedBirds(simulateBirds({ side: 3, steps: 5, population: 100 })));
  new Sinkhorn(workspace, 9, 5).solve(chain, { tolerance: 1e-11 });
  const optimum = occupancyOf(chain);
  const run = proximalSolver(workspace, chain)(schedule, 100);
  run.next();
  expect(relativeL1(occupancyOf(chain), optimum)).toBeGreaterThan(0.02);
  for (let iteration = 0; iteration < 1000; iteration++) run.next();
  expect(relativeL1(occupancyOf(chain), optimum)).toBeLessThan(distance);
});
