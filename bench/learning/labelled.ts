// The ERM paper's problems: random binary pairwise models, with a third each of inputs, outputs and hidden variables.
import { numberedVariables } from '../../models/factors/builders.js';
import type { LabelledExample, RiskFit } from '../../models/factors/learning/index.js';
import { createPropagation } from '../../models/factors/propagation.js';
import { createRandom, type Random } from '../../models/random.js';
import type { FactorGraph, TableFactor } from '../../records/factors.js';

const [BURN_IN, THINNING] = [500, 20];

export interface LabelledProblem {
  readonly truth: FactorGraph;
  /** Nearly flat tables, on the true edges but for a share that are `wrong`. */
  readonly blank: FactorGraph;
  readonly training: LabelledExample[];
  readonly test: LabelledExample[];
}

function gibbs(size: number, factors: readonly TableFactor[], count: number, random: Random): Uint8Array[] {
  const states = Uint8Array.from({ length: size }, () => random.uniform(0, 2));
  const around = Array.from(states, (_, v) => factors.filter(({ variables }) => variables.includes(v)));
  const weight = (v: number, state: number): number => {
    states[v] = state;
    return around[v].reduce(
      (w, { variables, values }) => w * values[2 * states[variables[0]] + states[variables[1]]],
      1,
    );
  };
  return Array.from({ length: count }, (_, k) => {
    for (let step = 0; step < size * (k === 0 ? BURN_IN : THINNING); step++) {
      const [off, on] = [weight(step % size, 0), weight(step % size, 1)];
      states[step % size] = Number(random.uniform(0, off + on) < on);
    }
    return states.slice();
  });
}

export function labelledProblem(
  seed: number,
  size: number,
  edges: number,
  count: number,
  wrong = 0,
): LabelledProblem {
  const random = createRandom(seed);
  const pairs = new Map<number, number[]>();
  const moved = Math.round(wrong * edges);
  while (pairs.size < edges + moved) {
    const [i, j] = [0, 1].map(() => Math.floor(random.uniform(0, size)));
    if (i < j) pairs.set(i * size + j, [i, j]);
  }
  const tables = (deviation: number, first: number): TableFactor[] =>
    [...pairs.values()].slice(first, first + edges).map((variables) => ({
      kind: 'table',
      variables,
      values: Array.from({ length: 4 }, () => Math.exp(random.normal(0, deviation))),
    }));
  const [variables, factors] = [numberedVariables(Array<number>(size).fill(2)), tables(1, 0)];
  const third = (rest: number): number[] => [...variables.keys()].filter((v) => v % 3 === rest);
  const examples = gibbs(size, factors, 2 * count, random).map((states) => ({
    findings: new Map(third(0).map((v) => [v, [1 - states[v], states[v]]])),
    labels: new Map(third(1).map((v) => [v, states[v]])),
  }));
  return {
    truth: { variables, factors },
    blank: { variables, factors: tables(0.1, moved) },
    training: examples.slice(0, count),
    test: examples.slice(count),
  };
}

export const mean = (values: readonly number[]): number => values.reduce((a, b) => a + b) / values.length;

/** Each loss as the plain loop serves it. F takes the better of argmax and the paper's decoder, an even split. */
export function heldOutLosses(
  { graph, settings }: RiskFit,
  examples: readonly LabelledExample[],
): Record<'mse' | 'l1' | 'f', number> {
  const propagation = createPropagation(graph);
  const answers = examples.map(({ findings, labels }) => {
    findings.forEach((likelihood, v) => propagation.observe(v, likelihood));
    propagation.reset();
    propagation.solve({ ...settings, tolerance: 1e-6, seconds: Infinity });
    return [...labels]
      .map(([v, label]) => ({ label, chance: propagation.marginal(v)[1] }))
      .sort((a, b) => b.chance - a.chance);
  });
  const fLoss = (said: (row: { chance: number }[]) => number): number =>
    mean(
      answers.map((row) => {
        const both = said(row) + row.filter(({ label }) => label).length;
        return both && 1 - (2 * row.slice(0, said(row)).filter(({ label }) => label).length) / both;
      }),
    );
  return {
    mse: mean(answers.flat().map(({ label, chance }) => (chance - label) ** 2)),
    l1: mean(answers.flat().map(({ label, chance }) => Math.abs(Math.round(chance) - label))),
    f: Math.min(
      fLoss((row) => row.filter(({ chance }) => chance >= 0.5).length),
      fLoss((row) => Math.round(row.length / 2)),
    ),
  };
}
