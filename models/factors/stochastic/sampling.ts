import { InputError } from '../../../records/errors.js';
import type { Factor, FactorGraph, Findings } from '../../../records/factors.js';
import type { Random } from '../../random.js';
import { sum } from '../../sum.js';
import { jointSize } from '../builders.js';
import type { Reduction } from '../reduce.js';

/** A factor's weight, given the state of each of its variables. */
function weightAt(graph: FactorGraph, factor: Factor, states: Int32Array): number {
  if (factor.kind === 'sampled') {
    const value = factor.value(states);
    if (value >= 0 && value < Infinity) return value;
    throw new InputError(`a sampled factor gave ${value}, but weights are finite and not negative`);
  }
  if (factor.kind === 'table') {
    let index = 0;
    for (let k = 0; k < states.length; k++)
      index = index * graph.variables[factor.variables[k]].states.length + states[k];
    return factor.values[index];
  }
  let logOff = Math.log1p(-factor.leak);
  for (let k = 0; k < states.length - 1; k++) if (states[k]) logOff += Math.log1p(-factor.strengths[k]);
  return states[states.length - 1] ? -Math.expm1(logOff) : Math.exp(logOff);
}

/** Whether sampling asks for fewer weights than the exact sum does. A noisy-OR's exact sum takes linear time. */
export function worthSampling(graph: FactorGraph, factor: Factor, samples: number): boolean {
  const perDraw = factor.variables.reduce((sum, v) => sum + graph.variables[v].states.length - 1, 1);
  return factor.kind !== 'noisyOr' && jointSize(graph, factor.variables) > samples * perDraw;
}

/**
 * Equation (6), packed as in a Reduction: draws joint states from `incoming`, forces each variable into each of
 * its states, and averages the weights. Each number is unbiased, though their ratios are not. Zeros prove nothing.
 */
export function createEstimator(
  graph: FactorGraph,
  factor: Factor,
  samples: number,
  random: Random,
): Reduction {
  const sizes = Int32Array.from(factor.variables, (v) => graph.variables[v].states.length);
  const width = sum(sizes);
  const states = new Int32Array(sizes.length);
  return (incoming, outgoing) => {
    outgoing.fill(0, 0, width);
    let total = 0;
    for (let draw = 0; draw < samples; draw++) {
      for (let k = 0, at = 0; k < sizes.length; at += sizes[k++]) {
        let left = random.uniform();
        for (let s = 0; s < sizes[k] && left >= 0; s++) {
          if (incoming[at + s] > 0) states[k] = s;
          left -= incoming[at + s];
        }
      }
      const weight = weightAt(graph, factor, states);
      total += weight / samples;
      for (let k = 0, at = 0; k < sizes.length; at += sizes[k++]) {
        const drawn = states[k];
        for (let s = 0; s < sizes[k]; s++) {
          states[k] = s;
          outgoing[at + s] += (s === drawn ? weight : weightAt(graph, factor, states)) / samples;
        }
        states[k] = drawn;
      }
    }
    return Math.log(total);
  };
}

/** What a state that no draw supports gets, as a share of the best supported one. */
const UNSEEN = 1e-12;

/** An estimator that rules a state out only if all the other variables are certain, so that the estimate is exact. */
export function createSampledReduction(
  graph: FactorGraph,
  factor: Factor,
  samples: number,
  random: Random,
): Reduction {
  const estimate = createEstimator(graph, factor, samples, random);
  const sizes = Int32Array.from(factor.variables, (v) => graph.variables[v].states.length);
  const uncertain = new Uint8Array(sizes.length);
  return (incoming, outgoing) => {
    const logTotal = estimate(incoming, outgoing);
    let open = 0;
    for (let k = 0, at = 0; k < sizes.length; at += sizes[k++]) {
      let possible = 0;
      for (let s = at; s < at + sizes[k]; s++) if (incoming[s] > 0) possible++;
      open += uncertain[k] = possible > 1 ? 1 : 0;
    }
    for (let k = 0, at = 0; k < sizes.length; at += sizes[k++]) {
      let peak = 0;
      for (let s = at; s < at + sizes[k]; s++) peak = Math.max(peak, outgoing[s]);
      if (open === uncertain[k] && peak > 0) continue;
      if (open === uncertain[k]) return -Infinity;
      for (let s = at; s < at + sizes[k]; s++) outgoing[s] = peak > 0 ? outgoing[s] / peak || UNSEEN : 1;
    }
    return open > 0 ? Math.max(logTotal, -Number.MAX_VALUE) : logTotal;
  };
}

/** Each variable's likeliest state, and the first of them in a tie. */
export function decode(marginals: readonly Float64Array[]): Int32Array {
  return Int32Array.from(marginals, (chances) =>
    chances.reduce((best, chance, s) => (chance > chances[best] ? s : best), 0),
  );
}

/** The share of the factors and findings that give a joint state some weight. */
export function shareSatisfied(graph: FactorGraph, findings: Findings, states: Int32Array): number {
  const weights = [
    ...graph.factors.map((factor) =>
      weightAt(
        graph,
        factor,
        Int32Array.from(factor.variables, (v) => states[v]),
      ),
    ),
    ...Array.from(findings, ([v, likelihood]) => likelihood[states[v]]),
  ];
  return weights.length === 0 ? 1 : weights.filter((weight) => weight > 0).length / weights.length;
}
