import { describe, expect, it } from 'vitest';
import type { FactorGraph } from '../../records/factors.js';
import { enumerate, largestError, randomGraph } from '../../test/reference/enumerate.js';
import { createRandom } from '../random.js';
import { createAuto } from './auto.js';
import { erdosRenyiEdges, gridEdges, ising, numberedVariables } from './builders.js';
import { OutOfTime } from './exact/compile.js';
import { inferIndexed } from './infer.js';
import { run } from './loop.js';
import { DEFAULT_SETTINGS, ImpossibleEvidence } from './method.js';
import { METHODS } from './methods.js';
import { refute } from './refute.js';

const none = new Map();

function spins(nodes: number, edges, coupling: number): FactorGraph {
  const { normal } = createRandom(2);
  const fields = Array.from({ length: nodes }, () => normal(0, 0.5));
  return ising({ fields, edges: edges.map(([i, j]) => [i, j, normal(0, coupling)]) });
}

const complete = (nodes: number, coupling: number) =>
  spins(nodes, erdosRenyiEdges(nodes, 1, createRandom(1)), coupling);

describe('auto', () => {
  it('is exact where that fits', async () => {
    const graph = randomGraph(1);
    const answer = await inferIndexed(graph);
    expect(answer).toMatchObject({ method: 'exact', exact: true, converged: true });
    expect(largestError(answer.marginals, enumerate(graph).marginals)).toBeLessThan(1e-12);
  });

  it('corrects bp where exact runs out of time and neighbourhoods are small', async () => {
    const late = { name: 'exact', summary: '', solve: () => Promise.reject(new OutOfTime(1)) };
    const graph = spins(9, gridEdges(3), 0.6);
    const answer = await createAuto([late, ...METHODS]).solve(graph, none, DEFAULT_SETTINGS);
    expect(answer.method).toBe('lcbp');
    expect(answer.notes?.[0]).toMatch(/exact .* ran out of time/);
    const errorOf = ({ marginals }) => largestError(marginals, enumerate(graph).marginals);
    expect(errorOf(answer)).toBeLessThan(errorOf(await inferIndexed(graph, none, 'bp')) / 10);
  });

  it('takes bp on a dense graph, and says why', async () => {
    const answer = await inferIndexed(complete(55, 0.02));
    expect(answer).toMatchObject({ method: 'bp', exact: false, converged: true });
    expect(answer.notes?.join(' ')).toMatch(/exact does not fit: .* lcbp does not fit: .* auto chose bp/);
  });

  it('turns to homotopy where bp does not settle, and says when that does not either', async () => {
    const answer = await inferIndexed(complete(55, 1), none, 'auto', { maxIterations: 3 });
    expect(answer).toMatchObject({ method: 'homotopy', converged: false });
    expect(answer.notes?.join(' ')).toMatch(/bp did not converge.* rough guide/);
  });

  it('samples a factor that is too wide to list', async () => {
    const variables = numberedVariables(Array(30).fill(2));
    const wide = {
      kind: 'sampled',
      variables: [...variables.keys()],
      value: (states) => 1 + 2 * states[0],
    } as const;
    const answer = await inferIndexed({ variables, factors: [wide] }, none, 'auto', { maxIterations: 40 });
    expect(answer.method).toBe('sbp');
    expect(answer.marginals[0][1]).toBeCloseTo(0.75, 1);
  });
});

describe('inferIndexed', () => {
  it('names a method that fits when it refuses', async () => {
    await expect(inferIndexed(complete(55, 1), none, 'exact')).rejects.toThrow(
      /limit is 2 GiB\. The method bp fits/,
    );
  });

  it.each(['mean-field', 'fna', 'bp', 's4p'])('%s sees a contradiction along a chain', async (method) => {
    const same = (v) => ({ kind: 'table', variables: [v, v + 1], values: [1, 0, 0, 1] }) as const;
    const graph = { variables: numberedVariables(Array(9).fill(2)), factors: [...Array(8).keys()].map(same) };
    const ends = new Map([
      [0, [1, 0]],
      [8, [0, 1]],
    ]);
    await expect(inferIndexed(graph, ends, method, { maxIterations: 1 })).rejects.toThrow(ImpossibleEvidence);
  });

  it('refutes just the impossible findings on trees, and no possible ones on loops', () => {
    let refuted = 0;
    for (let seed = 1; seed <= 100; seed++) {
      const tree = seed % 2 === 0;
      const graph = randomGraph(seed, { variables: 5, zeros: 0.5, noisyOr: 0.3, tree });
      const seen = new Map([0, 3].map((v) => [v, graph.variables[v].states.map((_, s) => Number(s === 1))]));
      if (enumerate(graph, seen).logZ > -Infinity) refute(graph, seen, Infinity);
      else if (tree) {
        expect(() => refute(graph, seen, Infinity)).toThrow(ImpossibleEvidence);
        refuted++;
      }
    }
    expect(refuted).toBeGreaterThan(10);
    expect(refuted).toBeLessThan(50);
  });

  it('stops a slow rule at the first update past its time', () => {
    const rule = { size: 100, slow: true, propose: () => 1, commit() {} };
    expect(run(rule, { seconds: 0 })).toMatchObject({ converged: false, updates: 1 });
  });

  const variables = numberedVariables([2, 3]);
  it.each([
    [{ kind: 'table', variables: [0, 1], values: [1, 2] }, /factor 0 has 2 values, but needs 6/],
    [{ kind: 'table', variables: [0], values: [1, NaN] }, /the value NaN at index 1/],
    [{ kind: 'table', variables: [0, 0], values: [1, 1, 1, 1] }, /twice/],
    [{ kind: 'table', variables: [2], values: [1] }, /variable 2, which does not exist/],
    [{ kind: 'noisyOr', variables: [1, 0], strengths: [0.5], leak: 0 }, /"1" must have two states/],
    [{ kind: 'sampled', variables: [0], value: () => -1 }, /factor 0 gave a weight that is negative/],
  ] as const)('rejects the factor %j', async (factor, message) => {
    await expect(inferIndexed({ variables, factors: [factor] })).rejects.toThrow(message);
  });

  it('rejects unknown methods, faulty settings and faulty findings', async () => {
    const graph = { variables, factors: [] };
    await expect(inferIndexed(graph, none, 'best')).rejects.toThrow(/no method "best".* auto, exact/);
    await expect(inferIndexed(graph, none, 'bp', { keepOld: 1 })).rejects.toThrow(/keepOld/);
    await expect(inferIndexed(graph, new Map([[1, [1, 0]]]))).rejects.toThrow(/finding for "1" has 2 values/);
    await expect(inferIndexed(graph, new Map([[0, [0, 0]]]))).rejects.toThrow(/impossible/);
  });
});
