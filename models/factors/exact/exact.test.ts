import { describe, expect, it, vi } from 'vitest';
import type { Factor, FactorGraph } from '../../../records/factors.js';
import { enumerate, largestError, randomGraph } from '../../../test/reference/enumerate.js';
import { createRandom } from '../../random.js';
import { gridEdges, ising, numberedVariables } from '../builders.js';
import { DEFAULT_SETTINGS, ImpossibleEvidence } from '../method.js';
import { compileTree, OutOfTime } from './compile.js';
import { exact } from './exact.js';

function compiled(...given: Parameters<typeof compileTree>) {
  const tree = compileTree(...given);
  if (tree.refusal !== undefined) throw new Error(tree.refusal);
  return tree;
}

function expectSame(answer, truth) {
  expect(largestError(answer.marginals, truth.marginals)).toBeLessThan(1e-10);
  expect(answer.logZ).toBeCloseTo(truth.logZ, 8);
}

function grid(side: number, coupling = 1): FactorGraph {
  const { normal } = createRandom(side);
  const fields = Array.from({ length: side * side }, () => normal());
  return ising({ fields, edges: gridEdges(side).map(([i, j]) => [i, j, normal(0, coupling)]) });
}

const table = (variables: number[], values: number[]): Factor => ({ kind: 'table', variables, values });

describe('the junction tree', () => {
  it('matches enumeration, or proves the findings impossible, whether they come before or after compiling', () => {
    let impossible = 0;
    for (let seed = 0; seed < 120; seed++) {
      const [zeros, strength] = [[0, 0.2, 0.6][seed % 3], seed % 4 ? 1 : 150];
      const graph = randomGraph(seed, {
        variables: 7,
        factors: seed % 11,
        states: seed % 5 ? 3 : 2,
        arity: 6 - (seed % 5),
        zeros,
        strength,
        noisyOr: 0.6,
      });
      const like = (v: number, weight) => [v, graph.variables[v].states.map((_, x) => weight(x))] as const;
      const findings = new Map([like(seed % 7, (x) => +(x === 1)), like((seed + 3) % 7, (x) => 0.3 + x)]);
      const truth = enumerate(graph, findings);
      for (const solve of [
        () => compiled(graph, {}, findings).solve(),
        () => compiled(graph).solve(findings),
      ]) {
        if (truth.logZ === -Infinity) expect(solve).toThrow(ImpossibleEvidence);
        else expectSame(solve(), truth);
      }
      if (truth.logZ === -Infinity) impossible++;
    }
    expect(impossible).toBeGreaterThan(5);
    expect(impossible).toBeLessThan(60);
  });

  it.each([1, 60])('matches enumeration on cliques of many blocks, at strength %d', (strength) => {
    const graph = randomGraph(3, { variables: 14, factors: 60, states: 2, arity: 6, strength, zeros: 0.005 });
    const tree = compiled(graph);
    expect(tree.cost.largest).toBeGreaterThan(4096);
    expectSame(tree.solve(), enumerate(graph));
  });

  it.each([1, 40])('gives the same answers in less memory by conditioning, at coupling %d', (coupling) => {
    const graph = grid(11, coupling);
    const whole = compiled(graph);
    const lean = compiled(graph, { bytes: whole.cost.bytes * 0.85 });
    expect(lean.cost.cases).toBeGreaterThan(1);
    const findings = new Map(graph.variables.map((_, v) => [v, v % 9 ? [1, 1 + (v % 4)] : [0, 1]]));
    expectSame(lean.solve(findings), whole.solve(findings));
    expectSame(lean.solve(), whole.solve());
  });

  it('takes constants, one-state and lone variables, sampled factors and the empty graph', () => {
    const graph: FactorGraph = {
      variables: numberedVariables([1, 3, 2, 4, 1]),
      factors: [
        table([], [2.5]),
        table([0, 1], [1, 2, 3]),
        { kind: 'sampled', variables: [2, 4, 1], value: (states) => 1 + states[0] * states[2] },
      ],
    };
    expectSame(compiled(graph).solve(), enumerate(graph));
    expect(compiled({ variables: [], factors: [] }).solve().logZ).toBe(0);
    expect(() => compileTree({ ...graph, factors: [table([], [0])] })).toThrow(ImpossibleEvidence);
  });

  it('keeps a state that half the readings make less likely than any double', () => {
    const readings = Array.from({ length: 400 }, (_, k) => table([k % 2], k % 2 ? [1e-5, 1] : [1, 1e-5]));
    const factors = [...readings, table([0, 2], [1, 0, 0, 1]), table([2, 1], [1, 0, 0, 3])];
    const { marginals, logZ } = compiled({ variables: numberedVariables([2, 2, 2]), factors }).solve();
    for (const marginal of marginals) expect(marginal[1]).toBeCloseTo(0.75, 9);
    expect(logZ).toBeCloseTo(200 * Math.log(1e-5) + Math.log(4), 8);
  });

  it('solves a noisy-OR of 500 causes as its closed form does', () => {
    const causes = [...Array(500).keys()];
    const strengths = causes.map((k) => 0.2 + k / 1000);
    const graph: FactorGraph = {
      variables: numberedVariables(Array(501).fill(2)),
      factors: [
        ...causes.map((k) => table([k], [0.999, 0.001])),
        { kind: 'noisyOr', variables: [...causes, 500], strengths, leak: 0.01 },
      ],
    };
    const off = strengths.reduce((product, strength) => product * (1 - 0.001 * strength), 0.99);
    const { marginals, logZ } = compiled(graph, {}, new Map([[500, [0, 1]]])).solve();
    expect(logZ).toBeCloseTo(Math.log(1 - off), 10);
    expect(marginals[0][1]).toBeCloseTo((0.001 * (1 - (off * 0.8) / (1 - 0.0002))) / (1 - off), 12);
  });

  it('finds the tree width of a grid, however its variables are numbered', () => {
    const edges = gridEdges(16).map(([i, j]) => [(i * 77 + 5) % 256, (j * 77 + 5) % 256, 1] as const);
    expect(compiled(ising({ fields: Array(256).fill(0.1), edges })).cost.largest).toBeLessThanOrEqual(
      2 ** 18,
    );
  });

  it('says what it would need, and lets findings bring a model within reach', () => {
    const graph = grid(40);
    expect(exact.refusal?.(graph, new Map(), DEFAULT_SETTINGS)).toMatch(
      /needs .* [TP]iB of memory.* limit is 2 GiB/,
    );
    const walls = new Map(graph.variables.flatMap((_, v) => (v % 5 ? [] : [[v, [0, 1]] as const])));
    expect(exact.refusal?.(graph, walls, DEFAULT_SETTINGS)).toBeUndefined();
    expect(compileTree(grid(12), { seconds: 1e-4 }).refusal).toMatch(/needs about .* s, and the limit is/);
  });

  it('stops when the clock runs out', () => {
    const tree = compiled(grid(15));
    let now = 0;
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 40_000));
    expect(() => tree.solve()).toThrow(OutOfTime);
    clock.mockRestore();
  });
});
