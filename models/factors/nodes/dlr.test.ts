import { describe, expect, test } from 'vitest';
import { eachJointState, enumerate, largestError, randomGraph } from '../../../test/reference/enumerate.js';
import { createRandom } from '../../random.js';
import { bp } from '../bp.js';
import { gridEdges, ising, numberedVariables, tableOf } from '../builders.js';
import { DEFAULT_SETTINGS, ImpossibleEvidence } from '../method.js';
import { createPropagation } from '../propagation.js';
import { blanketOf, condition } from './conditioned.js';
import { conditionalsOf, factorisedNeighbours as fna } from './factorised-neighbours.js';
import { factorisedParents as fpa } from './factorised-parents.js';
import { meanField } from './mean-field.js';

const NONE = new Map();
const SETTINGS = { ...DEFAULT_SETTINGS, tolerance: 1e-12 };
const solve = (method, graph, findings = NONE, more = {}) =>
  method.solve(graph, findings, { ...SETTINGS, ...more });
const errorOf = (method, graph, findings = NONE) =>
  largestError(solve(method, graph, findings).marginals, enumerate(graph, findings).marginals);
const sigmoid = (x) => 1 / (1 + Math.exp(-x));
const table = (variables, values) => ({ kind: 'table', variables, values });
const binary = (count) => numberedVariables(new Array(count).fill(2));

/** The paper's model: 0/1 variables on a periodic 3×3 grid, with parameters from U[−1, 1]. */
function boltzmann(seed, strength = 1) {
  const { uniform } = createRandom(seed);
  const biases = Array.from({ length: 9 }, () => uniform(-1, 1));
  const edges = gridEdges(3, 3, true).map(([i, j]) => [i, j, uniform(-strength, strength)]);
  const factors = [
    ...biases.map((bias, i) => table([i], [1, Math.exp(bias)])),
    ...edges.map(([i, j, weight]) => table([i, j], [1, 1, 1, Math.exp(weight)])),
  ];
  const drive = (v, x) =>
    edges.reduce((sum, [i, j, w]) => sum + (i === v ? w * x[j] : j === v ? w * x[i] : 0), biases[v]);
  return { graph: { variables: binary(9), factors }, biases, edges, drive };
}

/** A Bayesian network with random tables. The factors are listed children first. */
function network(seed, parents, size = 3) {
  const { uniform } = createRandom(seed);
  const row = () => {
    const weights = Array.from({ length: size }, () => uniform() ** 2);
    return weights.map((weight) => weight / weights.reduce((a, b) => a + b));
  };
  const factors = parents.map((own, v) =>
    table([...own, v], Array.from({ length: size ** own.length }, row).flat()),
  );
  return {
    variables: numberedVariables(parents.map(() => size)),
    factors: factors.reverse(),
    directed: true,
  };
}

describe('the DLR equations', () => {
  test('true marginals satisfy (10) and (11) with the conditionals that fna uses', () => {
    const graph = randomGraph(1, { zeros: 0.15, noisyOr: 0.5 });
    const model = condition(graph, NONE);
    const { logZ, marginals } = enumerate(graph);
    for (const v of model.sizes.keys()) {
      const [blanket, rows] = [blanketOf(model, v), conditionalsOf(model, v)];
      let [single, pair, truePair] = [0, 0, 0];
      eachJointState(graph, NONE, (states, log) => {
        const p = Math.exp(log - logZ);
        const on = rows[blanket.reduce((at, u) => at * model.sizes[u] + states[u], 0) * model.sizes[v] + 1];
        single += p * on;
        if (states[blanket[0]] !== 1) return;
        pair += p * on;
        if (states[v] === 1) truePair += p;
      });
      expect(single).toBeCloseTo(marginals[v][1], 12);
      expect(pair).toBeCloseTo(truePair, 12);
    }
  });

  test('converged BP satisfies (21) and (22)', () => {
    const { graph, biases, edges } = boltzmann(1);
    const propagation = createPropagation(graph);
    propagation.solve(SETTINGS);
    const mu = propagation.marginals().map((marginal) => marginal[1]);
    const products = mu.map((m) => (m / (1 - m)) ** (1 - 4));
    edges.forEach(([i, j, weight], k) => {
      const [a, b] = [0, 1].map((end) => propagation.toFactor(propagation.layout.factorStart[9 + k] + end));
      const on = a[1] * b[1] * Math.exp(weight);
      const both = on / (1 - a[1] * b[1] + on);
      const neither = 1 - mu[i] - mu[j] + both;
      expect((both * neither) / ((mu[i] - both) * (mu[j] - both))).toBeCloseTo(Math.exp(weight), 8);
      for (const v of [i, j]) products[v] *= (mu[v] - both) / neither;
    });
    biases.forEach((bias, v) => expect(products[v]).toBeCloseTo(Math.exp(bias), 8));
  });
});

describe('mean-field and fna', () => {
  test.each([meanField, fna])('$name gives sigmoid(θ) without couplings', (method) => {
    const { graph, biases } = boltzmann(1, 0);
    solve(method, graph).marginals.forEach((m, v) => expect(m[1]).toBeCloseTo(sigmoid(biases[v]), 12));
  });

  test.each([{}, { keepOld: 0.5, schedule: 'parallel' }, { schedule: 'residual' }])(
    'they solve (17) and (26) with %o',
    (more) => {
      const { graph, drive } = boltzmann(2);
      const [naive, factorised] = [meanField, fna].map((m) => solve(m, graph, NONE, more).marginals);
      const means = naive.map((marginal) => marginal[1]);
      means.forEach((mean, v) => expect(mean).toBeCloseTo(sigmoid(drive(v, means)), 10));
      let expected = 0;
      eachJointState({ ...graph, factors: [] }, new Map(factorised.entries()), (states, log) => {
        expected += Math.exp(log) * sigmoid(drive(4, states));
      });
      expect(factorised[4][1]).toBeCloseTo(expected, 10);
    },
  );

  test('fna is closer than mean field on the grid, and bp than either under strong couplings', () => {
    const total = (method, strength) =>
      [1, 2, 3, 4, 5, 6].reduce((sum, seed) => sum + errorOf(method, boltzmann(seed, strength).graph), 0);
    expect(total(fna, 1)).toBeLessThan(total(meanField, 1) / 2);
    expect(total(fna, 5)).toBeLessThan(total(meanField, 5));
    expect(total(bp, 5)).toBeLessThan(total(fna, 5));
  });

  test.each([
    [fna, 0.32364],
    [meanField, 0.25],
  ])('a square lattice orders at the critical coupling (%#)', (method, critical) => {
    const magnetisation = (J) => {
      const edges = gridEdges(3, 3, true).map(([i, j]) => [i, j, J]);
      const graph = ising({ fields: new Array(9).fill(1e-7), edges });
      return 2 * solve(method, graph, NONE, { maxIterations: 3000 }).marginals[0][1] - 1;
    };
    expect(magnetisation(critical - 0.002)).toBeLessThan(1e-3);
    expect(magnetisation(critical + 0.002)).toBeGreaterThan(0.1);
  });

  test('mean field bounds ln Z from below, and meets it when findings leave nothing coupled', () => {
    for (let seed = 1; seed <= 8; seed++) {
      const graph = randomGraph(seed, { noisyOr: 0.5, zeros: seed % 2 ? 0 : 0.1 });
      const { logZ, converged } = solve(meanField, graph);
      expect(converged).toBe(true);
      expect(logZ).toBeLessThan(enumerate(graph).logZ);
      const findings = new Map(
        graph.variables.map(({ states }, v) => [v, states.map((_, x) => (x ? 0 : 0.5))]),
      );
      findings.delete(0);
      expect(solve(meanField, graph, findings).logZ).toBeCloseTo(enumerate(graph, findings).logZ, 10);
    }
  });

  test.each([meanField, fna])('$name follows a hard constraint, and owns up to a contradiction', (method) => {
    const graph = { variables: binary(4), factors: [0, 1, 2].map((v) => table([v, v + 1], [1, 0, 0, 1])) };
    expect(errorOf(method, graph, new Map([[0, [0, 1]]]))).toBeLessThan(1e-12);
    expect(() =>
      solve(
        method,
        graph,
        new Map([
          [0, [0, 1]],
          [1, [1, 0]],
        ]),
      ),
    ).toThrow(ImpossibleEvidence);
    const { converged, notes } = solve(
      method,
      graph,
      new Map([
        [0, [0, 1]],
        [3, [1, 0]],
      ]),
    );
    expect(converged).toBe(false);
    expect(notes.join()).toMatch(/may be impossible/);
  });
});

describe('fpa', () => {
  const LATTICE = [[], [], [0, 1], [0, 1], [2, 3], [2, 3], [4, 5]];

  test('without findings it equals BP on any network, and is exact on a polytree', () => {
    const graph = network(1, LATTICE);
    expect(largestError(solve(fpa, graph).marginals, solve(bp, graph).marginals)).toBeLessThan(1e-10);
    expect(errorOf(fpa, graph)).toBeGreaterThan(1e-5);
    expect(errorOf(fpa, network(2, [[], [], [0, 1], [2], [], [2, 4]]))).toBeLessThan(1e-12);
  });

  test('with independent parents, (34) and (37) are exact for parents, siblings and their children', () => {
    const graph = network(3, [[], [], [], [], [0, 1], [1, 2], [0, 2, 3], [6, 4]]);
    expect(
      errorOf(
        fpa,
        graph,
        new Map([
          [4, [0, 1, 0]],
          [5, [0.1, 0.5, 2]],
        ]),
      ),
    ).toBeLessThan(1e-12);
    expect(
      errorOf(
        fpa,
        graph,
        new Map([
          [1, [1, 0, 0]],
          [4, [0, 0, 1]],
        ]),
      ),
    ).toBeLessThan(1e-12);
  });

  test('a grandparent of a finding keeps its prior', () => {
    const graph = network(4, [[], [0], [1]]);
    const findings = new Map([[2, [1, 0, 0]]]);
    const { marginals } = solve(fpa, graph, findings);
    expect(largestError([marginals[0]], [enumerate(graph).marginals[0]])).toBeLessThan(1e-12);
    expect(largestError(marginals.slice(1), enumerate(graph, findings).marginals.slice(1))).toBeLessThan(
      1e-12,
    );
  });

  test('it refuses what is not a Bayesian network, and finds an impossible finding', () => {
    expect(fpa.refusal({ ...network(1, LATTICE), directed: false }, NONE, SETTINGS)).toMatch(
      /Bayesian network/,
    );
    expect(fpa.refusal(network(1, [[1], [0]]), NONE, SETTINGS)).toMatch(/no cycle/);
    const graph = {
      variables: binary(2),
      factors: [table([0], [1, 0]), table([0, 1], [1, 0, 0, 1])],
      directed: true,
    };
    expect(() => solve(fpa, graph, new Map([[1, [0, 1]]]))).toThrow(ImpossibleEvidence);
  });
});

describe('noisy-OR', () => {
  function alarms(causes) {
    const all = Array.from({ length: causes }, (_, v) => v);
    const alarm = (v) => {
      return {
        kind: 'noisyOr',
        variables: [...all, v],
        strengths: all.map((k) => (k + 1) / (v + 1)),
        leak: 0.05,
      };
    };
    const factors = [...all.map((v) => table([v], [0.9, 0.1])), alarm(causes), alarm(causes + 1)];
    return { variables: binary(causes + 2), factors, directed: true };
  }

  test.each([meanField, fna, fpa])('$name answers as on its table, and as on a black box', (method) => {
    const graph = alarms(4);
    const tables = graph.factors.map((factor) => tableOf(factor));
    const boxes = tables.map(({ variables, values }) => {
      return { kind: 'sampled', variables, value: (states) => values[states.reduce((at, x) => 2 * at + x)] };
    });
    for (const findings of [NONE, new Map([[4, [0, 1]]]), new Map([[4, [1, 0]]])])
      for (const factors of [tables, boxes]) {
        const other = solve(method, { ...graph, factors }, findings).marginals;
        expect(largestError(solve(method, graph, findings).marginals, other)).toBeLessThan(1e-9);
      }
  });

  test.each([meanField, fna, fpa])(
    '$name refuses a wide alarm that is on, and takes one that is off',
    (method) => {
      const seen = (likelihood) =>
        new Map([
          [60, likelihood],
          [61, likelihood],
        ]);
      expect(method.refusal(alarms(60), seen([0, 1]), SETTINGS)).toMatch(/spans 60 variables/);
      expect(method.refusal(alarms(60), seen([1, 0]), SETTINGS)).toBeUndefined();
      const spared = 0.1 * (1 - 1 / 61) * (1 - 1 / 62);
      expect(solve(method, alarms(60), seen([1, 0])).marginals[0][1]).toBeCloseTo(
        spared / (spared + 0.9),
        12,
      );
    },
  );
});
