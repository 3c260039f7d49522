import { describe, expect, test } from 'vitest';
import { denseMatrix } from '../../compute/kernels.js';
import { denseOf } from '../../compute/matrices.js';
import { simdWorkspace } from '../../compute/simd.js';
import { createRandom } from '../random.js';
import { createChainStep } from './chain.js';
import { createEvidence } from './evidence.js';
import { Sinkhorn } from './sinkhorn.js';

const [ZONES, STEPS] = [30, 7];

/** An open chain whose zones keep from half to 99% of their people. `products` counts those of each link. */
function slowChain(noise, seed, { diagonal = true } = {}) {
  const [workspace, { uniform }] = [simdWorkspace(), createRandom(seed)];
  const draw = (value) => workspace.vector(Array.from({ length: ZONES }, (_, i) => value(i)));
  const [moving, levels] = [draw(() => 0.01 * 50 ** uniform()), draw(() => uniform(20, 200))];
  const dense = denseMatrix(workspace, ZONES, ZONES);
  for (let i = 0; i < ZONES; i++) {
    dense.values.fill((0.9 * moving[i]) / ZONES, i * ZONES, (i + 1) * ZONES);
    dense.values[i * ZONES + i] += 1 - moving[i];
  }
  const [plain, products] = [denseOf(workspace, dense), Array(STEPS).fill(0)];
  const steps = products.map((_, t) => {
    const evidence = createEvidence(workspace, noise, ZONES);
    evidence.readings.set(levels.map((level) => Math.round(level * uniform(0.95, 1.05))));
    const matrix = {
      ...plain,
      diagonal: diagonal ? plain.diagonal : undefined,
      multiply: (x, out) => (products[t]++, plain.multiply(x, out)),
    };
    return createChainStep(workspace, evidence, {
      matrix,
      leave: draw((i) => 0.1 * moving[i]),
      arrive: draw(() => 1),
    });
  });
  steps[0].forward.set(levels);
  const solver = new Sinkhorn(workspace, ZONES, STEPS);
  const solve = (limits = {}) => solver.solve({ steps }, { tolerance: 1e-10, maxIterations: 1e5, ...limits });
  const stays = () =>
    steps
      .slice(1)
      .flatMap((next, t) =>
        [...levels.keys()].map(
          (i) =>
            steps[t].forward[i] * steps[t].evidence.scaling[i] * next.backward[i] * next.evidence.scaling[i],
        ),
      );
  return { steps, products, solve, stays };
}

function expectSameStays(chain, expected) {
  const wanted = expected.stays();
  expect(Math.max(...chain.stays().map((stay, k) => Math.abs(stay / wanted[k] - 1)))).toBeLessThan(1e-6);
}

describe.each([1, 2])('on a slow chain, seed %d', (seed) => {
  test.each([{ kind: 'exact' }, { kind: 'poisson', rate: 1 }, { kind: 'gaussian', variance: 20 }])(
    'knowing who stays saves a third of the sweeps under $kind evidence, and changes no answer',
    (noise) => {
      const [told, blind] = [slowChain(noise, seed), slowChain(noise, seed, { diagonal: false })];
      const [fast, slow] = [told.solve(), blind.solve()];
      expect([fast.converged, slow.converged]).toEqual([true, true]);
      expect(fast.iterations).toBeLessThan((2 / 3) * slow.iterations);
      expectSameStays(told, blind);
    },
  );

  test('cutting at exact steps gives the answer of the whole chain, around a missing reading too', () => {
    const [cut, whole] = [0, 1].map(() => slowChain({ kind: 'exact' }, seed));
    for (const { steps } of [cut, whole]) steps[2].evidence.readings[5] = steps[6].evidence.readings[0] = NaN;
    expect([cut.solve().converged, whole.solve({ accelerate: false }).converged]).toEqual([true, true]);
    expectSameStays(cut, whole);
  });

  test('new exact counts at the last step cost each earlier link one sweep', () => {
    const { steps, products, solve } = slowChain({ kind: 'exact' }, seed);
    solve({ tolerance: 1e-12 });
    steps[STEPS - 1].evidence.readings[3] += 5;
    products.fill(0);
    const { iterations } = solve();
    expect(iterations).toBeGreaterThan(3);
    expect(products).toEqual([1, 1, 1, 1, 1, iterations, 0]);
  });
});
