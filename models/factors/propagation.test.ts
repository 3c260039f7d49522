import { expect, test } from 'vitest';
import { qmr } from '../../bench/qmr.js';
import { eachJointState, enumerate, largestError, randomGraph } from '../../test/reference/enumerate.js';
import { bp, maxProduct } from './bp.js';
import { gridEdges, ising, numberedVariables, tableOf } from './builders.js';
import { ccbp, convexFactors, convexPairwise } from './convex.js';
import { followHomotopy } from './homotopy.js';
import { layOut } from './layout.js';
import { DEFAULT_SETTINGS, ImpossibleEvidence, SCHEDULES } from './method.js';
import { createPropagation } from './propagation.js';
import { reweighted, trw } from './reweighted.js';

const NONE = new Map();
const SEEDS = [1, 2, 3, 4, 5, 6];
const binary = (count, factors) => ({ variables: numberedVariables(Array(count).fill(2)), factors });
const table = (variables, values) => ({ kind: 'table', variables, values });
const spins = (count, edges, scale) =>
  ising({
    fields: Array.from({ length: count }, (_, v) => Math.sin(3 * v + 1)),
    edges: edges.map(([i, j], k) => [i, j, scale * Math.cos(5 * k)]),
  });

function solved(graph, options, settings) {
  const propagation = createPropagation(graph, options);
  expect(propagation.solve(settings).converged).toBe(true);
  return propagation;
}

test('on trees with zeros and noisy-ORs, every schedule gives the exact marginals and ln Z', () => {
  for (const seed of SEEDS) {
    const graph = randomGraph(seed, {
      tree: true,
      variables: 7,
      states: 2 + (seed % 2),
      zeros: 0.2,
      noisyOr: 0.5,
    });
    const findings = new Map([[6, graph.variables[6].states.map((_, s) => (s ? 0 : 0.5))]]);
    const truth = enumerate(graph, findings);
    for (const order of [...SCHEDULES.map((schedule) => ({ schedule })), { batch: 3 }])
      for (const [domain, keepOld] of [
        ['logs', 0],
        ['logs', 0.5],
        ['chances', 0.5],
      ]) {
        const propagation = solved(graph, { findings, domain }, { ...order, keepOld });
        expect(largestError(propagation.marginals(), truth.marginals)).toBeLessThan(1e-7);
        expect(propagation.logZ()).toBeCloseTo(truth.logZ, 7);
      }
  }
});

test('on trees, max-product gives the max-marginals', async () => {
  for (const seed of SEEDS) {
    const graph = randomGraph(seed, { tree: true, states: 2 + (seed % 2), zeros: 0.2, noisyOr: 0.5 });
    const best = graph.variables.map(({ states }) => states.map(() => 0));
    eachJointState(graph, NONE, (states, log) =>
      states.forEach((s, v) => (best[v][s] = Math.max(best[v][s], Math.exp(log)))),
    );
    const truth = best.map((row) => row.map((value) => value / row.reduce((a, b) => a + b)));
    expect(
      largestError((await maxProduct.solve(graph, NONE, DEFAULT_SETTINGS)).marginals, truth),
    ).toBeLessThan(1e-9);
  }
});

test('noisy-OR and sampled factors act as their tables do, under BP and convex combination', async () => {
  for (const seed of SEEDS) {
    const graph = randomGraph(seed, { states: 2, arity: 4, noisyOr: 1 });
    const tables = graph.factors.map((factor) => tableOf(factor));
    const boxes = tables.map(({ variables, values }) => ({
      kind: 'sampled',
      variables,
      value: (states) => values[states.reduce((at, s) => 2 * at + s, 0)],
    }));
    for (const method of [bp, ccbp]) {
      const [first, ...others] = [graph.factors, tables, boxes].map((factors) =>
        method.solve({ ...graph, factors }, new Map([[0, [0, 1]]]), {
          ...DEFAULT_SETTINGS,
          schedule: 'parallel',
          maxIterations: 9,
        }),
      );
      for (const other of others) expect(largestError(first.marginals, other.marginals)).toBeLessThan(1e-10);
    }
  }
});

test('a noisy-OR of 3,000 causes that is off does not underflow, and is too wide for max-product', () => {
  const strengths = Array(3000).fill(0.9);
  const graph = binary(3001, [{ kind: 'noisyOr', variables: [...Array(3001).keys()], strengths, leak: 0 }]);
  const propagation = solved(graph, { findings: new Map([[3000, [1, 0]]]) });
  expect(propagation.marginal(7)[1]).toBeCloseTo(1 / 11, 12);
  expect(propagation.logZ()).toBeCloseTo(3000 * Math.log(1.1), 7);
  expect(maxProduct.refusal(graph, NONE, DEFAULT_SETTINGS)).toMatch(/joins 3001 variables/);
});

test('a contradiction throws, and withdrawing findings undoes the zeros around a loop', () => {
  const graph = binary(
    3,
    [0, 1, 2].map((v) => table([v, (v + 1) % 3], [1, 0, 0, 1])),
  );
  const propagation = solved(graph, { findings: new Map([[0, [1, 0]]]) });
  propagation.observe(2, [0, 1]);
  expect(() => propagation.solve()).toThrow(ImpossibleEvidence);
  propagation.observe(0, undefined);
  propagation.solve();
  expect([...propagation.marginal(0)]).toEqual([0, 1]);
  propagation.observe(2, undefined);
  propagation.solve();
  expect([...propagation.marginal(1)]).toEqual([0.5, 0.5]);
  expect(() => propagation.observe(1, [NaN, 1])).toThrow(/finite numbers/);
});

test('a new reading takes a tenth of the updates, agrees with a fresh solve, and replays from a save', () => {
  const hub = Array.from({ length: 40 }, (_, k) => [0, k + 2]);
  const graph = spins(1600, [...gridEdges(40), ...hub], 0.2);
  const [live, restored] = [solved(graph), createPropagation(graph)];
  live.observe(5, [0, 1]);
  restored.restore(live.save());
  const { updates } = live.solve();
  const fresh = createPropagation(graph, { findings: new Map([[5, [0, 1]]]) });
  expect(updates).toBeLessThan(fresh.solve().updates / 10);
  expect(live.touched()).toContain(6);
  expect(live.touched().length).toBeLessThan(800);
  expect(largestError(live.marginals(), fresh.marginals())).toBeLessThan(1e-8);
  restored.solve();
  expect(largestError(live.marginals(), restored.marginals())).toBe(0);
  expect(() => restored.restore(new Uint8Array(9))).toThrow(/another model/);
});

test('leaving a factor out is as if the graph had none', () => {
  const graph = spins(4, gridEdges(2), 1);
  const propagation = solved(graph);
  const whole = propagation.marginals();
  propagation.leaveOut(7);
  propagation.solve();
  const truth = enumerate({ ...graph, factors: graph.factors.slice(0, 7) });
  expect(largestError(propagation.marginals(), truth.marginals)).toBeLessThan(1e-8);
  expect(propagation.logZ()).toBeCloseTo(truth.logZ, 8);
  propagation.leaveOut(7, false);
  propagation.solve();
  expect(largestError(propagation.marginals(), whole)).toBeLessThan(1e-8);
});

test('tree-reweighted BP bounds ln Z from above, and is exact on trees', async () => {
  for (const seed of SEEDS)
    for (const tree of [false, true]) {
      const graph = randomGraph(seed, { tree });
      const { converged, logZ } = await trw.solve(graph, NONE, DEFAULT_SETTINGS);
      expect(converged).toBe(true);
      if (tree) expect(logZ).toBeCloseTo(enumerate(graph).logZ, 7);
      else expect(logZ).toBeGreaterThan(enumerate(graph).logZ);
    }
});

test('as its power goes to 0, reweighted BP solves the mean-field equations', () => {
  const graph = ising({ fields: [0.3, -0.5], edges: [[0, 1, 0.6]] });
  const [a, b] = solved(graph, { weights: reweighted(layOut(graph), () => 1e-5) })
    .marginals()
    .map(([down, up]) => up - down);
  expect(a).toBeCloseTo(Math.tanh(0.3 + 0.6 * b), 4);
  expect(b).toBeCloseTo(Math.tanh(-0.5 + 0.6 * a), 4);
});

test('each sweep of convex combination BP draws two runs together by its rate', () => {
  const graph = spins(9, gridEdges(3), 5);
  const layout = layOut(graph);
  for (const [weights, rate] of [
    [convexPairwise(layout, 0.7), 0.7],
    [convexFactors(layout, NONE, 0.3), 0.6],
  ]) {
    const [a, b] = [1, 2].map((phase) => {
      const propagation = createPropagation(graph, { weights });
      propagation.reset(propagation.messages.map((_, m) => Math.sin(phase * m)));
      return propagation;
    });
    const distances = SEEDS.map(() => {
      for (const propagation of [a, b]) propagation.solve({ schedule: 'parallel', maxIterations: 1 });
      const gaps = a.messages.map((log, m) => log - b.messages[m]);
      return Math.max(...gaps.map((gap, m) => Math.abs(gap - gaps[m ^ 1])));
    });
    for (let k = 1; k < distances.length; k++)
      expect(distances[k]).toBeLessThanOrEqual(rate * distances[k - 1]);
    expect(distances[1]).toBeGreaterThan(0);
  }
});

test('on a chain, pairwise convex max-product gives the max-marginals of the discounted model', () => {
  const chain = (discount) =>
    ising({
      fields: [0.2, -0.4, 0.7 * discount],
      edges: [
        [0, 1, 0.8],
        [1, 2, 0.5 * discount],
      ],
    });
  const options = { weights: convexPairwise(layOut(chain(1)), 0.6), combine: 'max', readout: 'plain' };
  const best = [-Infinity, -Infinity];
  eachJointState(chain(0.6), NONE, ([s], log) => (best[s] = Math.max(best[s], log)));
  const [down, up] = solved(chain(1), options).marginal(0);
  expect(Math.log(up / down)).toBeCloseTo(best[1] - best[0], 9);
});

test('the homotopy starts at convex combination BP, ends at BP, and says when it falls short', async () => {
  const graph = randomGraph(3);
  for (const [until, method] of [
    [0, ccbp],
    [1, bp],
  ]) {
    const answer = followHomotopy(graph, NONE, { until });
    expect(answer).toMatchObject({ converged: true, reached: until });
    expect(
      largestError(answer.marginals, (await method.solve(graph, NONE, DEFAULT_SETTINGS)).marginals),
    ).toBeLessThan(1e-7);
  }
  const [fixed, adaptive] = [0.25, 0.01].map((leastStep) =>
    followHomotopy(graph, NONE, { maxIterations: 40, step: 0.25, leastStep }),
  );
  expect([fixed.converged, adaptive.converged]).toEqual([false, false]);
  expect(adaptive.reached).toBeGreaterThan(fixed.reached);
  expect(fixed.notes[0]).toContain(`t = ${fixed.reached}`);
});

test('the homotopy converges on a dense QMR network', () => {
  const { graph, findings } = qmr(1, 0.9);
  expect(followHomotopy(graph, findings, { tolerance: 1e-2 })).toMatchObject({ converged: true, reached: 1 });
});
