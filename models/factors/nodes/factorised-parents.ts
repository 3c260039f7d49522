import type { Factor, FactorGraph, Findings, Inference } from '../../../records/factors.js';
import { normalise } from '../../sum.js';
import { ImpossibleEvidence, type InferenceMethod } from '../method.js';
import {
  condition,
  type Conditioned,
  requirePossible,
  sureState,
  tabulate,
  weightOf,
} from './conditioned.js';
import { countStates, eachState, projection, softmax, sumOnto } from './joint-states.js';
import { overBudget, tooWide } from './limits.js';

/** A joint distribution. Different blocks are taken to be independent. */
interface Block {
  readonly variables: readonly number[];
  readonly chances: Float64Array;
}

const childOf = ({ variables }: Factor): number => variables[variables.length - 1];

/** The factors with parents before children, or nothing if they are not one a variable and free of cycles. */
function topologicalOrder({ variables, factors }: FactorGraph): Factor[] | undefined {
  if (factors.length !== variables.length || factors.some((f) => f.variables.length === 0)) return undefined;
  if (new Set(factors.map(childOf)).size !== variables.length) return undefined;
  const waiting = factors.map((factor) => factor.variables.length - 1);
  const children = variables.map((): number[] => []);
  factors.forEach((factor, k) => factor.variables.slice(0, -1).forEach((parent) => children[parent].push(k)));
  const order = factors.filter((_, k) => waiting[k] === 0);
  for (const factor of order)
    for (const k of children[childOf(factor)]) if (--waiting[k] === 0) order.push(factors[k]);
  return order.length === factors.length ? order : undefined;
}

/** The families of the variables with findings, and the clusters that they form by sharing unsure members. */
function clustersOf(graph: FactorGraph, findings: Findings): { model: Conditioned; clusters: number[][] } {
  const factors = graph.factors.filter((factor) => findings.has(childOf(factor)));
  const model = condition({ variables: graph.variables, factors }, findings);
  const seen = new Set<number>();
  const clusters: number[][] = [];
  for (const start of factors.flatMap(({ variables }) => variables)) {
    if (seen.has(start) || sureState(findings.get(start)) >= 0) continue;
    const members = new Set([start]);
    for (const member of members) {
      seen.add(member);
      for (const piece of model.around[member]) model.pieces[piece].variables.forEach((v) => members.add(v));
    }
    clusters.push([...members]);
  }
  return { model, clusters };
}

/** Equation 31: a child's chances, given its parents' blocks. A noisy-OR needs no table. */
function predict(factor: Factor, blocks: readonly Block[], sizes: readonly number[]): Float64Array {
  const parents = factor.variables.slice(0, -1);
  const parts = [...new Set(parents.map((parent) => blocks[parent]))].map((block) => {
    const variables = block.variables.filter((variable) => parents.includes(variable));
    const chances = new Float64Array(countStates(variables, sizes));
    sumOnto(chances, block.chances, projection(block.variables, variables, sizes));
    return { variables, chances, places: variables.map((variable) => parents.indexOf(variable)) };
  });
  if (factor.kind === 'noisyOr') {
    let off = 1 - factor.leak;
    for (const { variables, chances, places } of parts) {
      let spared = 0;
      eachState(variables, sizes, (states, index) => {
        spared += places.reduce(
          (p, place, k) => p * (1 - states[k] * factor.strengths[place]),
          chances[index],
        );
      });
      off *= Math.min(1, spared);
    }
    return Float64Array.of(off, 1 - off);
  }
  const out = new Float64Array(sizes[childOf(factor)]);
  eachState(factor.variables, sizes, (states) => {
    let weight = weightOf(factor, sizes, states);
    for (const { chances, places } of parts)
      weight *= chances[places.reduce((at, place) => at * sizes[parents[place]] + states[place], 0)];
    out[states[parents.length]] += weight;
  });
  return out;
}

function solve(graph: FactorGraph, findings: Findings): Inference {
  const order = topologicalOrder(graph) ?? [];
  const { model, clusters } = clustersOf(graph, findings);
  const { sizes, fields, pieces, around } = requirePossible(model);
  const blocks = new Array<Block>(sizes.length);
  const descend = (factor: Factor): void => {
    const child = childOf(factor);
    const chances = predict(factor, blocks, sizes);
    findings.get(child)?.forEach((likelihood, state) => (chances[state] *= likelihood));
    if (!normalise(chances)) throw new ImpossibleEvidence(child);
    blocks[child] = { variables: [child], chances };
  };
  order.forEach(descend);

  // Equations 34, 36 and 37: Bayes' rule within each cluster, whose parents start out independent.
  for (const variables of clusters) {
    const chances = new Float64Array(countStates(variables, sizes));
    const include = (part: readonly number[], logs: Float64Array): void =>
      projection(variables, part, sizes).forEach((entry, k) => (chances[k] += logs[entry]));
    for (const variable of variables) {
      include([variable], fields[variable]);
      if (!findings.has(variable)) include([variable], blocks[variable].chances.map(Math.log));
    }
    for (const piece of new Set(variables.flatMap((variable) => around[variable])))
      include(pieces[piece].variables, tabulate(pieces[piece], sizes).map(Math.log));
    if (!softmax(chances)) throw new ImpossibleEvidence(variables[0]);
    const block = { variables, chances };
    for (const variable of variables) blocks[variable] = block;
  }

  const settled = new Set([...clusters.flat(), ...findings.keys()]);
  if (settled.size > 0) order.filter((factor) => !settled.has(childOf(factor))).forEach(descend);
  const marginals = blocks.map(({ variables, chances }, variable) =>
    sumOnto(new Float64Array(sizes[variable]), chances, projection(variables, [variable], sizes)),
  );
  const notes = findings.size > 0 ? ['fpa carries a finding up to its parents, and no further'] : [];
  return { method: 'fpa', exact: false, converged: true, iterations: 1, residual: 0, marginals, notes };
}

export const factorisedParents: InferenceMethod = {
  name: 'fpa',
  summary:
    'Factorised parents: forecasts down a Bayesian network without iterating; it misses distant causes.',
  refusal(graph, findings, settings) {
    if (!graph.directed || !topologicalOrder(graph))
      return 'it needs a Bayesian network: a directed model with one factor a variable and no cycle';
    const { model, clusters } = clustersOf(graph, findings);
    const families = graph.factors.flatMap((factor) => (factor.kind === 'noisyOr' ? [] : [factor.variables]));
    const cost = { seconds: 0, bytes: 0 };
    for (const members of [...families, ...clusters]) {
      const reason = tooWide(graph, 'the cluster around', members[members.length - 1], members);
      if (reason) return reason;
      cost.seconds += 5e-8 * members.length * countStates(members, model.sizes);
    }
    for (const members of clusters) cost.bytes += 32 * countStates(members, model.sizes);
    return overBudget(cost, settings);
  },
  solve,
};
