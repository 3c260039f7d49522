import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { enumerate } from '../../../test/reference/enumerate.js';
import { createRandom } from '../../random.js';
import { bp } from '../bp.js';
import { erdosRenyiEdges, ising, numberedVariables, type IsingModel } from '../builders.js';
import { DEFAULT_SETTINGS, ImpossibleEvidence } from '../method.js';
import { certify, safeParameters } from './certificate.js';
import { circular } from './method.js';
import { createCircular, runCircular, uniformParameters, type CircularParameters } from './parameters.js';
import { spinRefusal, toSpins } from './spins.js';
import { fitUnsupervised } from './unsupervised.js';

function glass(seed: number, nodes = 6, chance = 0.7, scale = 1) {
  const random = createRandom(seed);
  const edges = erdosRenyiEdges(nodes, chance, random).map(
    ([i, j]) => [i, j, random.normal(0, scale)] as const,
  );
  const draw = (length: number) => Float64Array.from({ length }, () => random.uniform(0.2, 1.3));
  const model = { edges, fields: Array.from({ length: nodes }, () => random.normal()) };
  const parameters = {
    alpha: draw(edges.length),
    beta: draw(edges.length),
    kappa: draw(nodes),
    gamma: draw(nodes),
  };
  return { model, parameters, random };
}

/** Equations (6) to (8), as printed. */
function byTanh(
  { fields, edges }: IsingModel,
  { alpha, beta, kappa, gamma }: CircularParameters,
  sweeps: number,
  keepOld = 0,
) {
  const directed = edges.flatMap(([i, j, J], e) => [
    { i, j, J, e },
    { i: j, j: i, J, e },
  ]);
  let M = directed.map(() => 0);
  const belief = (i: number) =>
    kappa[i] * directed.reduce((sum, { j }, m) => sum + (j === i ? M[m] : 0), gamma[i] * fields[i]);
  for (let sweep = 0; sweep < sweeps; sweep++)
    M = directed.map(
      ({ i, J, e }, m) =>
        keepOld * M[m] +
        (1 - keepOld) * Math.atanh(Math.tanh(beta[e] * J) * Math.tanh(belief(i) - alpha[e] * M[m ^ 1])),
    );
  return { M, B: Array.from(fields, (_, i) => belief(i)) };
}

const gap = (a: readonly ArrayLike<number>[], b: readonly ArrayLike<number>[]) =>
  Math.max(...a.map((chances, v) => Math.abs(chances[1] - b[v][1])));
const table = (variables: number[], values: number[]) => ({ kind: 'table' as const, variables, values });

describe('circular BP', () => {
  it('is BP with every parameter at 1', async () => {
    const { model } = glass(1, 6, 0.7, 0.4);
    const plain = await bp.solve(ising(model), new Map(), DEFAULT_SETTINGS);
    expect(gap(runCircular(model, uniformParameters(model)).marginals, plain.marginals)).toBeLessThan(1e-8);
  });

  it.each([1, 2, 7])('follows the tanh form for %i sweeps, with no message above βJ', (sweeps) => {
    const { model, parameters } = glass(sweeps);
    const { M, B } = byTanh(model, parameters, sweeps, 0.3);
    const solver = createCircular(model, parameters);
    const { marginals } = solver.run(model.fields, { maxIterations: sweeps, keepOld: 0.3 });
    B.forEach((belief, i) => expect(marginals[i][1]).toBeCloseTo(1 / (1 + Math.exp(-2 * belief)), 12));
    M.forEach((message, m) => expect(solver.message(m)).toBeCloseTo(message, 12));
    solver.run(model.fields.map((field) => field * Infinity));
    M.forEach((_, m) =>
      expect(Math.abs(solver.message(m))).toBeCloseTo(
        Math.abs(parameters.beta[m >> 1] * model.edges[m >> 1][2]),
        12,
      ),
    );
  });

  it('negates every belief when every input is negated', () => {
    const { model, parameters } = glass(4);
    const solver = createCircular(model, parameters);
    const [up, down] = [1, -1].map(
      (sign) =>
        solver.run(
          model.fields.map((field) => sign * field),
          { maxIterations: 9 },
        ).marginals,
    );
    expect(
      gap(
        up,
        down.map((chances) => chances.reverse()),
      ),
    ).toBeLessThan(1e-12);
  });

  it('refuses parameters of another graph', () => {
    expect(() => runCircular(glass(1).model, glass(1, 4).parameters)).toThrow(
      /alpha needs \d+ finite numbers/,
    );
  });
});

describe('the certificate', () => {
  it.each([1, 2, 3])('bounds the dense matrix of equation (13) tightly, seed %i', (seed) => {
    const { model, parameters } = glass(seed);
    const { alpha, beta, kappa } = parameters;
    const directed = model.edges.flatMap(([i, j, J], e) => [
      [i, j, J, e],
      [j, i, J, e],
    ]);
    const A = new Matrix(
      directed.map(([i, j, J, e]) =>
        directed.map(([k, l]) =>
          l === i
            ? kappa[i] * Math.tanh(Math.abs(beta[e] * J)) * (k === j ? Math.abs(1 - alpha[e] / kappa[i]) : 1)
            : 0,
        ),
      ),
    );
    const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(A);
    const { norm, radius } = certify(model, parameters);
    expect(norm).toBeCloseTo(Math.max(...A.sum('row')), 12);
    expect(radius).toBeCloseTo(
      Math.max(...realEigenvalues.map((real, k) => Math.hypot(real, imaginaryEigenvalues[k]))),
      6,
    );
  });

  it('tells a magnet with two fixed points from one whose every start and damping agree', () => {
    const { model: complete, random } = glass(5, 5, 1);
    const model = {
      fields: complete.fields.map((field) => field / 10),
      edges: complete.edges.map(([i, j]) => [i, j, 2] as const),
    };
    const from = (parameters: CircularParameters, draw: () => number, keepOld = 0) =>
      createCircular(model, parameters).run(
        model.fields,
        { keepOld, maxIterations: 5000 },
        Array.from({ length: 20 }, draw),
      ).marginals;
    const [plain, safe] = [uniformParameters(model), safeParameters(model)];
    expect(certify(model, plain).holds).toBe(false);
    expect(
      gap(
        from(plain, () => 2),
        from(plain, () => -2),
      ),
    ).toBeGreaterThan(0.9);
    expect(safe.kappa[0]).toBe(1 / 3);
    expect(certify(model, safe).holds).toBe(true);
    for (const other of [
      from(safe, () => -2),
      from(safe, () => random.normal(0, 5)),
      from(safe, () => 0, 0.5),
    ])
      expect(
        gap(
          from(safe, () => 2),
          other,
        ),
      ).toBeLessThan(1e-6);
  });

  it('passes α = κ = v whenever v (largest degree − 1) < 1, and any tree or lone node', () => {
    const { model } = glass(6, 7, 1, 50);
    expect(certify(model, uniformParameters(model, 0.199)).holds).toBe(true);
    expect(certify(model, uniformParameters(model, 0.25)).holds).toBe(false);
    const star = { fields: [0, 0, 0, 0, 0], edges: [1, 2, 3, 4].map((j) => [0, j, 9] as const) };
    expect(safeParameters(star).kappa[0]).toBe(1);
    const lone = { fields: [1], edges: [] };
    expect(certify(lone, uniformParameters(lone))).toEqual({ norm: 0, radius: 0, holds: true });
  });
});

describe('unsupervised fitting', () => {
  it('takes one step of rules (14) and (15), and certifies the result', () => {
    const { model } = glass(7);
    const start = uniformParameters(model, 0.3);
    const random = createRandom(3);
    const fields = model.fields.map(() => random.normal());
    const { M, B } = byTanh({ ...model, fields }, start, 100, 0.7);
    const { parameters, certificate } = fitUnsupervised(model, { examples: 1, seed: 3, start, tolerance: 0 });
    model.edges.forEach(([i, j], e) => {
      const step = M[2 * e + 1] * (B[i] - 0.3 * M[2 * e + 1]) + M[2 * e] * (B[j] - 0.3 * M[2 * e]);
      expect(parameters.alpha[e]).toBeCloseTo(0.3 + 0.03 * step, 10);
    });
    fields.forEach((field, i) =>
      expect(parameters.kappa[i]).toBeCloseTo(0.3 - 0.0003 * field * (B[i] - field), 12),
    );
    expect(certificate).toEqual(certify(model, parameters));
  });

  it('learns the same α whichever way an edge is written', () => {
    const { model } = glass(8);
    const turned = { ...model, edges: model.edges.map(([i, j, J]) => [j, i, J] as const) };
    const [one, other] = [model, turned].map(
      (each) => fitUnsupervised(each, { examples: 10 }).parameters.alpha,
    );
    one.forEach((alpha, e) => expect(other[e]).toBeCloseTo(alpha, 9));
  });
});

describe('the method', () => {
  it('writes any positive pairwise tables as spins, with findings', () => {
    const random = createRandom(9);
    const scopes = [[0, 1], [1, 0], [2, 1], [3, 2], [0, 3], [1, 3], [2], []];
    const factors = scopes.map((scope) =>
      table(
        scope,
        Array.from({ length: 2 ** scope.length }, () => random.uniform(0.1, 3)),
      ),
    );
    const graph = { variables: numberedVariables([2, 2, 2, 2]), factors };
    const findings = new Map([
      [0, [0.2, 0.7]],
      [2, [1, 0]],
    ]);
    const { fields, edges } = toSpins(graph, findings);
    expect([fields[2], edges.length]).toEqual([-Infinity, 3]);
    const spins = ising({ edges, fields: Array.from(fields, (field) => Math.max(-30, field)) });
    expect(gap(enumerate(spins, new Map()).marginals, enumerate(graph, findings).marginals)).toBeLessThan(
      1e-12,
    );
  });

  it('refuses what spins cannot express, and impossible evidence', () => {
    const variables = numberedVariables([2, 2, 2]);
    expect(spinRefusal({ variables: numberedVariables([3]), factors: [] })).toMatch(/has 3/);
    expect(spinRefusal({ variables, factors: [table([0, 1, 2], Array(8).fill(1))] })).toMatch(
      /factor 0 has 3/,
    );
    expect(spinRefusal({ variables, factors: [table([0, 1], [1, 0, 1, 1])] })).toMatch(/has a zero/);
    expect(() => toSpins({ variables, factors: [table([1], [0, 1])] }, new Map([[1, [1, 0]]]))).toThrow(
      ImpossibleEvidence,
    );
  });

  it("cures BP's overconfidence on a magnet, and is exact once findings cut every loop", async () => {
    const edges = erdosRenyiEdges(4, 1, createRandom(1)).map(([i, j]) => [i, j, 0.9] as const);
    const graph = ising({ fields: [0.3, -0.2, 0.1, 0.1], edges });
    const error = async (method: typeof bp, findings = new Map<number, number[]>()) =>
      gap(
        (await method.solve(graph, findings, DEFAULT_SETTINGS)).marginals,
        enumerate(graph, findings).marginals,
      );
    expect(await error(circular)).toBeLessThan((await error(bp)) / 2);
    expect(
      await error(
        circular,
        new Map([
          [0, [0, 1]],
          [1, [1, 0]],
        ]),
      ),
    ).toBeLessThan(1e-9);
    const hurried = await circular.solve(graph, new Map(), { ...DEFAULT_SETTINGS, seconds: 1e-6 });
    expect([hurried.converged, hurried.notes?.[0]]).toEqual([false, expect.stringMatching(/unfinished/)]);
  });
});
