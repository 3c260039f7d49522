import { describe, expect, it } from 'vitest';
import type { FactorGraph } from '../../../records/factors.js';
import { enumerate } from '../../../test/reference/enumerate.js';
import { createRandom } from '../../random.js';
import { ising, numberedVariables, tableOf } from '../builders.js';
import { DEFAULT_SETTINGS, ImpossibleEvidence } from '../method.js';
import { createPropagation } from '../propagation.js';
import { createAverage } from './average.js';
import { createBins } from './bins.js';
import { s3p, s4p, sbp, snmp, sp } from './methods.js';
import { binaryNetwork, constraint, trainingGraph } from './network.js';
import { createEstimator, decode, shareSatisfied } from './sampling.js';
import { stochasticBp } from './sbp.js';
import { nonlocalPassing } from './snmp.js';
import { surveyPropagation } from './surveys.js';
import { convolvedVariableSide, sampledVariableSide } from './variable-surveys.js';

const none = new Map<number, number[]>();
const range = (length: number) => Array.from({ length }, (_, k) => k);
const gap = (a: readonly ArrayLike<number>[], b: readonly ArrayLike<number>[]) =>
  Math.max(...a.flatMap((chances, v) => Array.from(chances, (chance, s) => Math.abs(chance - b[v][s]))));

function training(seed: number, inputs: number, count: number, { penalty = Infinity, taught = true } = {}) {
  const random = createRandom(seed);
  const coin = () => Number(random.uniform() < 0.5);
  const network = binaryNetwork(inputs);
  const teacher = range(inputs).map(coin);
  const examples = range(count).map(() => {
    const values = range(inputs).map(() => 2 * coin() - 1);
    return { inputs: values, label: taught ? network.predict(teacher, values) : 2 * coin() - 1 };
  });
  return trainingGraph(network, examples, penalty);
}

describe('sampled messages', () => {
  const factor = { kind: 'table' as const, variables: [0, 1], values: [1, 0, 4, 2, 9, 3] };
  const graph = { variables: numberedVariables([2, 3]), factors: [factor] };
  const sent = new Float64Array(5);

  it('are exact for inputs that are certain', () => {
    createEstimator(graph, factor, 1, createRandom(1))(Float64Array.of(0, 1, 0, 0, 1), sent);
    expect([...sent]).toEqual([4, 3, 2, 9, 3]);
  });

  it('are unbiased, though their ratio is not', () => {
    const estimate = createEstimator(graph, factor, 1, createRandom(2));
    const [mean, runs] = [new Float64Array(5), 20_000];
    let ratio = 0;
    for (let run = 0; run < runs; run++) {
      estimate(Float64Array.of(0.25, 0.75, 0.5, 0.3, 0.2), sent);
      sent.forEach((value, k) => (mean[k] += value / runs));
      ratio += sent[0] / (sent[0] + sent[1]) / runs;
    }
    expect(gap([mean], [[1.3, 4.3, 1.75, 6.75, 3.25]])).toBeLessThan(0.08);
    expect(ratio - 1.3 / 5.6).toBeGreaterThan(0.04);
  });
});

describe('stochastic BP', () => {
  it('is BP when it sums, and near BP when it samples', () => {
    const graph = training(3, 11, 3, { penalty: 2 });
    const plain = createPropagation({ ...graph, factors: graph.factors.map((factor) => tableOf(factor)) });
    plain.solve();
    const summed = stochasticBp(graph, none, { samples: 2048, keepOld: 0.1, maxIterations: 100 });
    expect(summed.converged).toBe(true);
    expect(gap(summed.marginals, plain.marginals())).toBeLessThan(1e-8);
    const sampled = stochasticBp(graph, none, { samples: 100, maxIterations: 64, batch: 2 });
    expect(sampled).toMatchObject({ converged: false, iterations: 64 });
    expect(gap(sampled.marginals, plain.marginals())).toBeLessThan(0.025);
  });

  it('learns nothing at a penalty of 0', () => {
    const { marginals } = stochasticBp(training(4, 9, 5, { penalty: 0 }));
    expect(marginals.map((chances) => chances[1])).toEqual(Array(9).fill(0.5));
  });

  it('repeats for a seed, and differs for another', () => {
    const graph = training(5, 9, 4);
    for (const solve of [
      (seed: number) => stochasticBp(graph, none, { seed, batch: 2 }),
      (seed: number) => surveyPropagation(graph, none, 's4p', { seed, draws: 5, maxIterations: 2 }),
    ]) {
      expect(solve(1)).toEqual(solve(1));
      expect(solve(1).marginals).not.toEqual(solve(2).marginals);
    }
  });

  it('matches the closed form for a predicate over 41 sensors', async () => {
    const majority = constraint(range(41), (states) => states.reduce((a, b) => a + b) > 20);
    const graph = { variables: numberedVariables(Array(41).fill(2)), factors: [majority] };
    const { marginals, converged } = await sbp.solve(graph, none, { ...DEFAULT_SETTINGS, tolerance: 0.02 });
    const tie = range(20).reduce((chance, k) => (chance * (21 + k)) / (k + 1) / 4, 1);
    expect([sbp.refusal?.(graph, none, DEFAULT_SETTINGS), converged]).toEqual([undefined, true]);
    expect(gap(marginals, Array(41).fill([0.5 - tie / 2, 0.5 + tie / 2]))).toBeLessThan(0.02);
  });

  it('takes no unlucky draw for a proof, but does see a sure contradiction', () => {
    const all = constraint(range(30), (states) => states.every(Boolean));
    const graph = { variables: numberedVariables(Array(30).fill(2)), factors: [all] };
    expect(stochasticBp(graph).marginals[0][1]).toBe(0.5);
    const findings = new Map(range(29).map((v) => [v, [0, 1]]));
    expect(stochasticBp(graph, findings).marginals[29][1]).toBe(1);
    findings.set(0, [1, 0]);
    expect(() => stochasticBp(graph, findings)).toThrow(ImpossibleEvidence);
    expect(() => surveyPropagation(graph, findings, 's4p')).toThrow(ImpossibleEvidence);
  });

  it('adapts its damping after every 20 batches', () => {
    const graph = training(6, 9, 10);
    let calls = 0;
    const at = (accuracy: number) =>
      stochasticBp(graph, none, { batch: 1, maxIterations: 16, adapt: () => (calls++, accuracy) });
    expect(at(1).residual).toBeLessThan(at(0).residual / 2);
    expect(calls).toBe(14);
  });

  it('calls a steady mean settled, and never a drifting or brief one', () => {
    const after = (sweeps: number, chance: (sweep: number) => number) => {
      const average = createAverage(sweeps, 0.01);
      range(sweeps).some((sweep) => average.add([Float64Array.of(chance(sweep))]));
      return average.result([]);
    };
    expect(after(256, (sweep) => sweep % 2)).toMatchObject({
      converged: true,
      iterations: 32,
      marginals: [Float64Array.of(0.5)],
    });
    expect(after(256, (sweep) => sweep / 256).converged).toBe(false);
    expect(after(8, () => 1).converged).toBe(false);
  });
});

describe('surveys', () => {
  const loop = ising({
    fields: [0.41, -0.31, 0.2, 0],
    edges: [
      [0, 1, 0.5],
      [1, 2, -0.7],
      [2, 0, 0.4],
      [2, 3, 0.9],
    ],
  });

  it('at a variable match the sum over all bins, by transform and by sampling', () => {
    const [bins, random, own] = [createBins(9), createRandom(7), [-0.3, -1.1]];
    const incoming = range(3).map(() => random.multinomial(20, Array(9).fill(1)).map((count) => count / 20));
    const scaled = (survey: Float64Array) => survey.map((mass) => mass / survey.reduce((a, b) => a + b));
    const expected = range(3).map((k) => {
      const survey = new Float64Array(9);
      for (const a of range(9))
        for (const b of range(9)) {
          const [off, on] = bins.chances.map(
            (chances, state) => Math.exp(own[state]) * chances[a] * chances[b],
          );
          survey[bins.nearest(Math.log(on / off))] +=
            incoming[(k + 1) % 3][a] * incoming[(k + 2) % 3][b] * (off + on);
        }
      return scaled(survey);
    });
    for (const [side, tolerance] of [
      [convolvedVariableSide(bins), 1e-12],
      [sampledVariableSide(bins, 20_000, random), 0.02],
    ] as const) {
      const outgoing = range(3).map(() => new Float64Array(9));
      side(own, incoming, outgoing);
      expect(gap(outgoing.map(scaled), expected)).toBeLessThan(tolerance);
    }
  });

  it.each(['sp', 's3p', 's4p'] as const)('of single messages are binned BP, in %s', (kind) => {
    const bins = createBins(201);
    const round = (half: number) => ((bins.nearest(2 * half) - 100) * bins.step) / 2;
    const chain = ising({
      fields: [0.71, -0.23, 0],
      edges: [
        [0, 1, 0.8],
        [1, 2, -0.6],
      ],
    });
    const pass = (half: number, J: number) => round(Math.atanh(Math.tanh(J) * Math.tanh(round(half))));
    const { surveys, marginals } = surveyPropagation(chain, none, kind, {
      start: 'point',
      keepOld: 0,
      maxIterations: 8,
      draws: 2,
    });
    for (const survey of surveys) expect(Math.max(...survey)).toBe(1);
    expect(marginals[2][1]).toBeCloseTo(1 / (1 + Math.exp(-2 * pass(pass(0.71, 0.8) - 0.23, -0.6))), 12);
  });

  it.each(['sp', 's3p', 's4p'] as const)("sum to one and have BP's means, in %s", (kind) => {
    const alarm = { kind: 'noisyOr' as const, variables: [0, 3, 4], strengths: [0.8, 0.5], leak: 0.1 };
    const graph: FactorGraph = {
      variables: numberedVariables(Array(5).fill(2)),
      factors: [...loop.factors, alarm],
    };
    const findings = new Map([[4, [0, 1]]]);
    const plain = createPropagation(graph, { findings });
    plain.solve();
    const { surveys, marginals } = surveyPropagation(graph, findings, kind, {
      maxIterations: 10,
      bins: 101,
      batch: 3,
    });
    for (const survey of surveys) expect(survey.reduce((a, b) => a + b)).toBeCloseTo(1, 12);
    expect(gap(marginals, plain.marginals())).toBeLessThan(0.04);
    expect([...marginals[4]]).toEqual([0, 1]);
  });

  it("put most of their mass on a magnet's two ordered states, and on both alike", () => {
    const edges = range(4).flatMap((i) => range(i).map((j) => [j, i, 1.5] as const));
    const [survey] = surveyPropagation(ising({ fields: [0, 0, 0, 0], edges }), none, 'sp', {
      bins: 41,
    }).surveys;
    const [down, up] = [survey.subarray(0, 15), survey.subarray(26)].map((side) =>
      side.reduce((a, b) => a + b),
    );
    expect(down).toBeCloseTo(up, 9);
    expect(down + up).toBeGreaterThan(0.75);
  });

  it('say when a message is too sure for their bins', () => {
    const notes = (J: number) =>
      surveyPropagation(ising({ fields: [9, 0], edges: [[0, 1, J]] }), none, 'sp', { bins: 21 }).notes;
    expect([notes(1), notes(9)]).toEqual([[], [expect.stringMatching(/clipped/)]]);
  });

  it('refuse what they cannot take', () => {
    const three = { variables: numberedVariables([3]), factors: [] };
    for (const method of [sp, s3p, s4p, snmp])
      expect(method.refusal?.(three, none, DEFAULT_SETTINGS)).toMatch(/has 3/);
    expect(sp.refusal?.(training(1, 4, 1), none, DEFAULT_SETTINGS)).toMatch(/factor 0 joins 4/);
    expect(s3p.refusal?.(loop, none, { ...DEFAULT_SETTINGS, bytes: 1000 })).toMatch(/memory/);
    expect(() => surveyPropagation(loop, none, 'sp', { bins: 10 })).toThrow(/odd/);
    expect(() => stochasticBp(loop, none, { samples: 0 })).toThrow(/samples must be/);
  });
});

describe('a binary network', () => {
  it('has a weight for each link, and sign activations', () => {
    const network = binaryNetwork(3, [2]);
    expect([network.weights, binaryNetwork(196, [2]).weights]).toEqual([8, 394]);
    expect(network.predict([1, 1, 0, 0, 0, 0, 0, 1], [1, 1, 1])).toBe(-1);
    expect(network.predict([1, 1, 0, 0, 0, 0, 1, 0], [1, 1, 1])).toBe(1);
    expect(() => trainingGraph(network, [{ inputs: [0, 1, 1], label: 1 }])).toThrow(/example 0/);
  });

  it('is taught by stochastic BP alone where that is enough', () => {
    const graph = training(8, 11, 30);
    const { stage, satisfied, states } = nonlocalPassing(graph);
    expect([stage, satisfied]).toEqual(['sbp', 1]);
    expect(states).toEqual(decode(enumerate(graph, none).marginals));
  });

  it('falls back to surveys on random labels, and comes near the best of all 1024 weight vectors', () => {
    const graph = training(9, 10, 20, { taught: false });
    const share = (states: Int32Array) => shareSatisfied(graph, none, states);
    const best = Math.max(
      ...range(1024).map((bits) => share(Int32Array.from(range(10), (k) => (bits >> k) & 1))),
    );
    const options = { draws: 30, maxIterations: 8 };
    const stages = [stochasticBp(graph, none, options), surveyPropagation(graph, none, 's4p', options)];
    const { satisfied } = nonlocalPassing(graph, none, options);
    expect(satisfied).toBe(Math.max(...stages.map(({ marginals }) => share(decode(marginals)))));
    expect(satisfied).toBeLessThanOrEqual(best);
    expect(satisfied).toBeGreaterThanOrEqual(best - 0.151);
  });
});
