import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { cpuWorkspace } from '../../../compute/device/workspace.js';
import { solveByPaths } from '../../../test/reference/path-solve.js';
import { chainOf, KINDS, problems, problemsWithTables } from '../../../test/reference/problems.js';
import { createRandom } from '../../random.js';
import { Sinkhorn } from '../sinkhorn.js';
import { Nlbp } from './nlbp.js';

function solve(problem, schedule, limits = {}) {
  const workspace = cpuWorkspace();
  const chain = chainOf(workspace, problem);
  const [zones, steps] = [problem.prior.length, chain.steps.length];
  const solver =
    schedule === 'sinkhorn'
      ? new Sinkhorn(workspace, zones, steps)
      : new Nlbp(workspace, zones, steps, schedule);
  const convergence = solver.solve(chain, limits);
  const flows = chain.steps.slice(1).map((next, t) => {
    const { forward, evidence, transition } = chain.steps[t];
    return problem.prior.map((_, i) => {
      const row = new Float64Array(zones);
      transition.matrix.row(i, true, new Int32Array(zones), row);
      const sent = forward[i] * evidence.scaling[i];
      return [...row].map((chance, j) => sent * chance * next.evidence.scaling[j] * next.backward[j]);
    });
  });
  const occupancy = chain.steps.map(({ evidence }) => [...evidence.counts]);
  return { ...convergence, occupancy, flows, again: () => solver.solve(chain, limits) };
}

const sum = (values) => values.flat(2).reduce((a, b) => a + b, 0);
const distance = (a, b) => sum(a.flat(2).map((value, i) => Math.abs(value - b.flat(2)[i]))) / sum(b);

function ring(zones, steps, each, evidence) {
  const matrix = Array.from({ length: zones }, (_, i) =>
    Array.from({ length: zones }, (_, j) =>
      i === j ? 0.9 : [1, zones - 1].includes(Math.abs(i - j)) ? 0.05 : 1e-9,
    ),
  );
  return {
    prior: matrix.map(() => each),
    moves: Array.from({ length: steps - 1 }, () => ({
      matrix,
      leave: matrix.map(() => 1e-3),
      arrive: matrix.map(() => 1e-3 * each),
    })),
    evidence: Array.from({ length: steps }, evidence),
  };
}

describe.each(['feasible', 'naive'])('the %s schedule', (schedule) => {
  const matches = (generator, limits, numRuns) =>
    fc.assert(
      fc.property(generator, (problem) => {
        const expected = solveByPaths(problem);
        const { converged, occupancy, flows } = solve(problem, schedule, { tolerance: 1e-9, ...limits });
        expect(converged).toBe(true);
        expect(distance(occupancy, expected.occupancy)).toBeLessThan(1e-5);
        expect(distance(flows, expected.flows)).toBeLessThan(1e-5);
      }),
      { numRuns },
    );

  describe.each(['closed', 'open'])('%s population', (population) => {
    const open = population === 'open';
    test.each(KINDS)('matches a convex solve over all paths, %s evidence', (kind) =>
      matches(problems(kind, open), {}, 12),
    );
    test.each(['none', 'exact', 'poisson'])('does so with noisy moves and %s evidence', (kind) =>
      matches(problemsWithTables(kind, open), {}, 8),
    );
    test.each(['poisson', 'gaussian', 'exact'])("does so with the paper's own update, %s evidence", (kind) =>
      matches(problems(kind, open), { accelerate: false, maxIterations: 50_000 }, 4),
    );
  });

  test.each([
    ['a billion', 1e9, (n) => ({ kind: 'poisson', rate: 1, counts: n })],
    ['a weight of a billion', 20, (n) => ({ kind: 'poisson', rate: 1e9, counts: n.map((y) => y * 1e9) })],
    ['a billion counted to within one', 1e9, (n) => ({ kind: 'gaussian', variance: 1, counts: n })],
    ['a sharp Laplace loss', 20, (n) => ({ kind: 'laplace', scale: 1e-9, counts: n })],
    ['exact counts of a billion', 1e9, (n) => ({ kind: 'exact', counts: n })],
  ])('agrees with Sinkhorn on %s, with zeros and missing readings', (_, each, evidenceOf) => {
    const { uniform } = createRandom(1);
    const reading = () =>
      uniform() < 0.1 ? NaN : uniform() < 0.1 ? 0 : Math.round(each * uniform(0.5, 1.5));
    const problem = ring(8, 5, each, () => evidenceOf(Array.from({ length: 8 }, reading)));
    const { converged, occupancy } = solve(problem, schedule);
    expect(converged).toBe(true);
    expect(distance(occupancy, solve(problem, 'sinkhorn').occupancy)).toBeLessThan(1e-4);
  });

  test('a second solve starts where the first ended', () => {
    const { poisson } = createRandom(2);
    const counts = () => Array.from({ length: 10 }, () => poisson(20));
    const first = solve(
      ring(10, 6, 20, () => ({ kind: 'poisson', rate: 1, counts: counts() })),
      schedule,
    );
    expect(first.iterations).toBeGreaterThan(5);
    expect(first.again()).toMatchObject({ converged: true, iterations: 1 });
  });

  test('impossible counts give finite numbers and no convergence', () => {
    const evidence = [
      [5, 0],
      [0, 5],
    ].map((counts) => ({ kind: 'exact', counts }));
    const moves = [
      {
        matrix: [
          [1, 0],
          [0, 1],
        ],
      },
    ];
    const { converged, residual, occupancy } = solve({ prior: [5, 0], moves, evidence }, schedule);
    expect(converged).toBe(false);
    expect([residual, ...occupancy.flat()].every(Number.isFinite)).toBe(true);
  });
});
