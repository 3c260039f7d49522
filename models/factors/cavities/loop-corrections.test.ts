import { describe, expect, test } from 'vitest';
import { eachJointState, enumerate, largestError, randomGraph } from '../../../test/reference/enumerate.js';
import { createRandom } from '../../random.js';
import { bp } from '../bp.js';
import { gridEdges, ising, numberedVariables } from '../builders.js';
import { DEFAULT_SETTINGS, ImpossibleEvidence } from '../method.js';
import { blanketOf, condition } from '../nodes/conditioned.js';
import { countStates, projection } from '../nodes/joint-states.js';
import { correctLoops } from './correction.js';
import { fullSums, linearSums } from './cumulant-sums.js';
import { lcbpCum, lcbpCumLin } from './cumulants.js';
import { lcbp, lcbpCost, lcmf } from './lcbp.js';
import { meanField } from '../nodes/mean-field.js';
import { cavitySpins } from './spins.js';

const NONE = new Map();
const SETTINGS = { ...DEFAULT_SETTINGS, tolerance: 1e-11 };
const solve = (method, graph, findings = NONE, more = {}) =>
  method.solve(graph, findings, { ...SETTINGS, ...more });
const errorOf = (method, graph, findings = NONE) =>
  largestError(solve(method, graph, findings).marginals, enumerate(graph, findings).marginals);
const sure = (graph, v, state) => [v, graph.variables[v].states.map((_, x) => Number(x === state))];

function glass(seed, count, pairs, strength = 0.5) {
  const { normal } = createRandom(seed);
  const fields = Array.from({ length: count }, () => normal(0, 0.4));
  return ising({ fields, edges: pairs.map(([i, j]) => [i, j, normal(0, strength)]) });
}
const grid = (seed, strength?) => glass(seed, 9, gridEdges(3), strength);
const star = (leaves) =>
  glass(
    1,
    leaves + 1,
    Array.from({ length: leaves }, (_, k) => [0, k + 1]),
    0.2,
  );

const uniformCavities = (model) =>
  model.sizes.map((_, v) => new Float64Array(countStates(blanketOf(model, v), model.sizes)));

/** Equation 2, by enumeration. */
function exactCavities(graph, model) {
  return uniformCavities(model).map((cavity, v) => {
    const factors = graph.factors.filter(({ variables }) => !variables.includes(v));
    const blanket = blanketOf(model, v);
    eachJointState({ ...graph, factors }, NONE, (states, log) => {
      cavity[blanket.reduce((at, u) => at * model.sizes[u] + states[u], 0)] += Math.exp(log);
    });
    return cavity.map(Math.log);
  });
}

describe('Algorithm 1', () => {
  test('uniform cavities give the fixed point of BP where no factors share two variables', () => {
    const scopes = [
      [0, 1, 2],
      [2, 3, 4],
      [4, 5, 0],
      [1, 3],
      [5, 1],
    ];
    const { uniform } = createRandom(3);
    const factors = scopes.map((variables) => {
      return {
        kind: 'table',
        variables,
        values: Array.from({ length: 3 ** variables.length }, () => uniform() ** 3),
      };
    });
    for (const graph of [grid(1), { variables: numberedVariables([3, 3, 3, 3, 3, 3]), factors }]) {
      const model = condition(graph, NONE);
      const { marginals } = correctLoops(model, uniformCavities(model), SETTINGS);
      expect(largestError(marginals, solve(bp, graph).marginals)).toBeLessThan(1e-9);
      expect(errorOf(bp, graph)).toBeGreaterThan(1e-5);
    }
  });

  test.each([0, 0.25])('exact cavities give exact marginals, with zeros at a rate of %d', (zeros) => {
    for (let seed = 1; seed <= 6; seed++) {
      const graph = randomGraph(seed, { zeros, noisyOr: 0.5 });
      const model = condition(graph, NONE);
      const { marginals } = correctLoops(model, exactCavities(graph, model), SETTINGS);
      expect(largestError(marginals, enumerate(graph).marginals)).toBeLessThan(1e-10);
    }
  });

  test('positive tables on the rest of a factor, multiplied into a cavity, change nothing', () => {
    const graph = randomGraph(4, { strength: 0.6 });
    const model = condition(graph, NONE);
    const { normal } = createRandom(2);
    const cavities = exactCavities(graph, model);
    cavities.forEach((cavity, v) => {
      for (const piece of model.around[v]) {
        const rest = model.pieces[piece].variables.filter((u) => u !== v);
        const noise = Array.from({ length: countStates(rest, model.sizes) }, () => normal());
        projection(blanketOf(model, v), rest, model.sizes).forEach((entry, k) => (cavity[k] += noise[entry]));
      }
    });
    const errorAfter = (maxIterations) =>
      largestError(
        correctLoops(model, cavities, { ...SETTINGS, maxIterations }).marginals,
        enumerate(graph).marginals,
      );
    expect(errorAfter(0)).toBeGreaterThan(0.05);
    expect(errorAfter(1000)).toBeLessThan(1e-8);
  });
});

describe('lcbp and lcmf', () => {
  test('a single loop with a tail is exact', () => {
    const graph = glass(
      2,
      7,
      [
        [0, 1],
        [1, 2],
        [2, 3],
        [3, 0],
        [3, 4],
        [4, 5],
        [4, 6],
      ],
      1,
    );
    expect(errorOf(bp, graph)).toBeGreaterThan(1e-4);
    expect(errorOf(lcbp, graph)).toBeLessThan(1e-9);
  });

  test('each is at least ten times closer than the method it corrects', () => {
    expect(errorOf(lcbp, grid(1))).toBeLessThan(errorOf(bp, grid(1)) / 10);
    expect(errorOf(lcmf, grid(1, 0.3))).toBeLessThan(errorOf(meanField, grid(1, 0.3)) / 10);
  });

  test('with zeros and findings, lcbp beats bp and rules out only what is impossible', () => {
    let [ours, theirs, impossible] = [0, 0, 0];
    for (let seed = 200; seed < 216; seed++) {
      const graph = randomGraph(seed, { variables: 7, factors: 8, zeros: 0.2, noisyOr: 0.4 });
      const findings = new Map([sure(graph, 0, 1), [3, graph.variables[3].states.map((_, x) => 0.2 + x)]]);
      const truth = enumerate(graph, findings);
      if (truth.logZ === -Infinity) {
        expect(() => solve(lcbp, graph, findings)).toThrow(ImpossibleEvidence);
        impossible++;
        continue;
      }
      const { marginals } = solve(lcbp, graph, findings, { maxIterations: 100 });
      truth.marginals.forEach((m, v) =>
        m.forEach((p, x) => p > 0 && expect(marginals[v][x]).toBeGreaterThan(0)),
      );
      ours += largestError(marginals, truth.marginals);
      theirs += errorOf(bp, graph, findings);
    }
    expect(impossible).toBeGreaterThan(0);
    expect(ours).toBeLessThan(theirs / 10);
  });

  test.each([lcbp, lcbpCum, lcbpCumLin])('$name has one answer under damping and any schedule', (method) => {
    const { marginals } = solve(method, grid(3));
    for (const more of [{ keepOld: 0.5 }, { schedule: 'parallel', keepOld: 0.3 }, { schedule: 'residual' }]) {
      const other = solve(method, grid(3), NONE, more);
      expect(other.converged).toBe(true);
      expect(largestError(other.marginals, marginals)).toBeLessThan(1e-8);
    }
  });

  test.each([lcbp, lcbpCumLin])('$name says when time ran out, and still gives distributions', (method) => {
    const { converged, notes, marginals } = solve(method, grid(1), NONE, { seconds: 0 });
    expect(converged).toBe(false);
    expect(notes.join()).toMatch(/time ran out/);
    for (const [down, up] of marginals) expect(down + up).toBeCloseTo(1, 12);
  });

  test('what is too wide, too slow or too large is refused, and findings can make it fit', () => {
    const wide = star(40);
    expect(lcbp.refusal(wide, NONE, SETTINGS)).toMatch(/neighbourhood of "0" spans 41 variables/);
    expect(lcbpCost(wide, NONE).seconds).toBe(Infinity);
    expect(lcbp.refusal(wide, new Map([sure(wide, 0, 1)]), SETTINGS)).toBeUndefined();
    expect(lcbp.refusal(glass(1, 3600, gridEdges(60)), NONE, SETTINGS)).toMatch(/would take about/);
    expect(lcbp.refusal(star(18), NONE, { ...SETTINGS, bytes: 2 ** 20 })).toMatch(/would need about/);
    expect(lcmf.refusal(randomGraph(1, { zeros: 0.3 }), NONE, SETTINGS)).toMatch(/has a zero/);
  });
});

describe('cumulants', () => {
  const pulls = Float64Array.of(0.5, -0.3, 0.7, 0.2);
  const means = Float64Array.of(0.2, -0.6, 0.1, 0.4);
  const spinWith = (scale) => {
    const pair = (_, k) => (k % 5 === 0 ? 0 : scale * Math.cos((k % 4) + (k >> 2)));
    return { field: 0.3, pulls, means, cumulants: new Float64Array(16).map(pair) };
  };

  test.each([fullSums, linearSums])('at zero they leave the update of BP (%#)', (sumsOf) => {
    const sums = sumsOf(spinWith(0));
    const pushes = [1, 2, 3].reduce((sum, k) => sum + Math.atanh(pulls[k] * means[k]), 0);
    expect(sums.mean(0)).toBeCloseTo(Math.tanh(0.3 + pushes), 12);
    expect(sums.shift(0)).toBeCloseTo(0, 12);
  });

  test('the linear form is off by the square of the cumulants', () => {
    for (const read of [(sums) => sums.mean(-1), (sums) => sums.mean(2), (sums) => sums.shift(1)]) {
      const gap = (scale) => read(fullSums(spinWith(scale))) - read(linearSums(spinWith(scale)));
      expect(gap(2e-3) / gap(1e-3)).toBeCloseTo(4, 1);
    }
  });

  test('on a ring, linear response gives the true covariance, and the full form is exact', () => {
    const ring = glass(2, 4, gridEdges(2), 1);
    const { spins, neighbours } = cavitySpins(condition(ring, NONE), SETTINGS, () => false);
    const factors = ring.factors.filter(({ variables }) => !variables.includes(0));
    let [total, a, b, both] = [0, 0, 0, 0];
    eachJointState({ ...ring, factors }, NONE, (states, log) => {
      const [w, x, y] = [Math.exp(log), ...neighbours[0].map((v) => 2 * states[v] - 1)];
      [total, a, b, both] = [total + w, a + w * x, b + w * y, both + w * x * y];
    });
    expect(spins[0].cumulants[1]).toBeCloseTo(both / total - (a * b) / total ** 2, 6);
    expect(errorOf(lcbpCum, ring)).toBeLessThan(1e-6);
    expect(errorOf(bp, ring)).toBeGreaterThan(1e-4);
  });

  test.each([lcbpCum, lcbpCumLin])(
    '$name beats bp with findings and lopsided, repeated factors',
    (method) => {
      const graph = randomGraph(5, { variables: 9, factors: 20, states: 2, arity: 2, strength: 0.6 });
      const findings = new Map([sure(graph, 2, 0), [4, [0.3, 0.9]]]);
      expect(errorOf(method, graph, findings)).toBeLessThan(errorOf(bp, graph, findings) / 5);
    },
  );

  test('only the linear form takes a high degree, and neither takes wider factors or zeros', () => {
    expect(lcbpCum.refusal(star(40), NONE, SETTINGS)).toMatch(/neighbourhood/);
    expect(lcbpCumLin.refusal(star(40), NONE, SETTINGS)).toBeUndefined();
    expect(lcbpCumLin.refusal(randomGraph(1), NONE, SETTINGS)).toMatch(/at most two variables of two states/);
    const zeros = randomGraph(1, { states: 2, arity: 2, zeros: 0.4 });
    expect(lcbpCumLin.refusal(zeros, NONE, SETTINGS)).toMatch(/has a zero/);
  });

  test.each([lcbpCum, lcbpCumLin])(
    '$name reports its failure under strong couplings, without NaN',
    (method) => {
      const { converged, marginals } = solve(method, glass(1, 9, gridEdges(3, 3, true), 4), NONE, {
        maxIterations: 30,
      });
      expect(converged).toBe(false);
      for (const [down, up] of marginals) expect(down + up).toBeCloseTo(1, 12);
    },
  );
});
