import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { plainWorkspace } from '../../compute/plain.js';
import { simdWorkspace } from '../../compute/simd.js';
import { solveByPaths } from '../../test/reference/path-solve.js';
import { chainOf, KINDS, problems } from '../../test/reference/problems.js';
import { createRandom } from '../random.js';
import { Sinkhorn } from './sinkhorn.js';

function solve(problem, limits = {}, workspace = simdWorkspace()) {
  const chain = chainOf(workspace, problem);
  const convergence = new Sinkhorn(workspace, problem.prior.length, chain.steps.length).solve(chain, limits);
  return { ...convergence, chain, occupancy: chain.steps.map(({ evidence }) => [...evidence.counts]) };
}

const sum = (values) => values.flat(2).reduce((a, b) => a + b, 0);
const distance = (a, b) => sum(a.flat(2).map((value, i) => Math.abs(value - b.flat(2)[i]))) / sum(b);

describe.each(KINDS)('%s evidence', (kind) => {
  test.each(['closed', 'open'])('matches a convex solve over all paths, %s population', (population) => {
    const property = fc.property(problems(kind, population === 'open'), (problem) => {
      const expected = solveByPaths(problem);
      const { converged, occupancy, chain } = solve(problem, { tolerance: 1e-10 });
      const flows = problem.moves.map(({ matrix, leave }, t) => {
        const [step, next] = [chain.steps[t], chain.steps[t + 1]];
        const sent = (i) => step.forward[i] * step.evidence.scaling[i] * (1 - (leave?.[i] ?? 0));
        return matrix.map((row, i) =>
          row.map((chance, j) => sent(i) * chance * next.evidence.scaling[j] * next.backward[j]),
        );
      });
      expect(converged).toBe(true);
      expect(distance(occupancy, expected.occupancy)).toBeLessThan(1e-5);
      expect(distance(flows, expected.flows)).toBeLessThan(1e-5);
    });
    fc.assert(property, { numRuns: 30 });
  });

  test('SIMD and plain kernels take the same steps', () => {
    const property = fc.property(problems(kind, true), (problem) => {
      const limits = { maxIterations: 5, accelerate: false };
      expect(
        distance(solve(problem, limits).occupancy, solve(problem, limits, plainWorkspace()).occupancy),
      ).toBeLessThan(1e-11);
    });
    fc.assert(property, { numRuns: 10 });
  });
});

test('a population of one is ordinary forward-backward', () => {
  const property = fc.property(fc.nat(), (seed) => {
    const random = createRandom(seed);
    const shares = (length) => {
      const weights = Array.from({ length }, () => random.uniform(0.01, 1));
      return weights.map((weight) => weight / sum(weights));
    };
    const [prior, matrix, emission] = [
      shares(5),
      Array.from({ length: 5 }, () => shares(5)),
      Array.from({ length: 5 }, () => shares(3)),
    ];
    const seen = Array.from({ length: 8 }, () => Math.floor(random.uniform(0, 3)));

    const alpha = [prior.map((p, i) => p * emission[i][seen[0]])];
    const beta = [prior.map(() => 1)];
    for (let t = 1; t < 8; t++) {
      alpha.push(
        prior.map((_, j) => sum(alpha[t - 1].map((a, i) => a * matrix[i][j])) * emission[j][seen[t]]),
      );
      beta.unshift(matrix.map((row) => sum(row.map((p, j) => p * emission[j][seen[8 - t]] * beta[0][j]))));
    }
    const expected = alpha.map((a, t) => a.map((value, i) => (value * beta[t][i]) / sum(alpha[7])));

    const evidence = seen.map((sensor) => ({
      kind: 'sensors',
      emission,
      counts: [0, 1, 2].map((k) => Number(k === sensor)),
    }));
    const { occupancy } = solve({
      prior,
      population: 1,
      moves: seen.slice(1).map(() => ({ matrix })),
      evidence,
    });
    expect(distance(occupancy, expected)).toBeLessThan(1e-9);
  });
  fc.assert(property, { numRuns: 20 });
});

describe('a chain where nearly everyone stays', () => {
  const zones = 30;
  const matrix = Array.from({ length: zones }, (_, i) =>
    Array.from({ length: zones }, (_, j) =>
      i === j ? 0.99 : [1, zones - 1].includes(Math.abs(i - j)) ? 0.005 : 0,
    ),
  );
  const random = createRandom(3);
  const evidence = Array.from({ length: 20 }, () => ({
    kind: 'poisson',
    rate: 1,
    counts: matrix.map((_, i) => random.poisson(5 + i)),
  }));
  const problem = { prior: matrix.map(() => 20), moves: evidence.slice(1).map(() => ({ matrix })), evidence };

  test('acceleration reaches the same answer in under half the sweeps', () => {
    const [fast, slow] = [true, false].map((accelerate) => solve(problem, { accelerate, tolerance: 1e-9 }));
    expect(distance(fast.occupancy, slow.occupancy)).toBeLessThan(1e-7);
    expect(fast.iterations).toBeLessThan(slow.iterations / 2);
  });

  test('a solve that is cut short says so', () => {
    const { converged, residual, iterations } = solve(problem, { maxIterations: 2 });
    expect({ converged, iterations }).toEqual({ converged: false, iterations: 2 });
    expect(residual).toBeGreaterThan(1e-6);
  });
});
