import { createRandom } from '../../models/random.js';
import type { Factor, FactorGraph, Findings } from '../../records/factors.js';

/** A factor's weight, straight from its definition, given a state for every variable of the graph. */
function weightOf(graph: FactorGraph, factor: Factor, states: ArrayLike<number>): number {
  if (factor.kind === 'sampled') return factor.value(Int32Array.from(factor.variables, (v) => states[v]));
  if (factor.kind === 'table') {
    let index = 0;
    for (const v of factor.variables) index = index * graph.variables[v].states.length + states[v];
    return factor.values[index];
  }
  let off = 1 - factor.leak;
  factor.strengths.forEach((strength, k) => {
    if (states[factor.variables[k]] === 1) off *= 1 - strength;
  });
  return states[factor.variables[factor.strengths.length]] === 1 ? 1 - off : off;
}

/** Visits every joint state with the logarithm of its weight. The array is reused. */
export function eachJointState(
  graph: FactorGraph,
  findings: Findings,
  visit: (states: Int32Array, logWeight: number) => void,
): void {
  const sizes = graph.variables.map((variable) => variable.states.length);
  const states = new Int32Array(sizes.length);
  for (let left = sizes.reduce((a, b) => a * b, 1); left > 0; left--) {
    let logWeight = 0;
    for (const [v, likelihood] of findings) logWeight += Math.log(likelihood[states[v]]);
    for (const factor of graph.factors) logWeight += Math.log(weightOf(graph, factor, states));
    visit(states, logWeight);
    for (let v = sizes.length - 1; v >= 0 && ++states[v] === sizes[v]; v--) states[v] = 0;
  }
}

/** Marginals and ln Z by adding up every joint state. Impossible findings give −∞ and marginals of NaN. */
export function enumerate(
  graph: FactorGraph,
  findings: Findings = new Map(),
): { marginals: Float64Array[]; logZ: number } {
  const sums = graph.variables.map((variable) => new Float64Array(variable.states.length));
  let [shift, total] = [-Infinity, 0];
  eachJointState(graph, findings, (states, logWeight) => {
    if (logWeight === -Infinity) return;
    if (logWeight > shift) {
      const scale = Math.exp(shift - logWeight);
      for (const sum of sums) for (let x = 0; x < sum.length; x++) sum[x] *= scale;
      [shift, total] = [logWeight, total * scale];
    }
    const weight = Math.exp(logWeight - shift);
    total += weight;
    for (let v = 0; v < sums.length; v++) sums[v][states[v]] += weight;
  });
  return { marginals: sums.map((sum) => sum.map((value) => value / total)), logZ: shift + Math.log(total) };
}

/** The largest difference between two sets of marginals, over all variables and states. */
export function largestError(a: readonly ArrayLike<number>[], b: readonly ArrayLike<number>[]): number {
  if (a.length !== b.length) return Infinity;
  let largest = 0;
  for (let v = 0; v < a.length; v++) {
    if (a[v].length !== b[v].length) return Infinity;
    for (let x = 0; x < a[v].length; x++) largest = Math.max(largest, Math.abs(a[v][x] - b[v][x]));
  }
  return largest;
}

export interface GraphShape {
  /** By default 6. */
  readonly variables?: number;
  /** Besides one unary factor a variable. By default as many as there are variables. A tree ignores it. */
  readonly factors?: number;
  /** The most states of a variable, by default 3. The least is 2. */
  readonly states?: number;
  /** The most variables of a factor, by default 3. The least is 2. */
  readonly arity?: number;
  /** The standard deviation of the tables' logarithms, by default 1. */
  readonly strength?: number;
  /** The chance that an entry is zero. The first entry of a table never is, so Z stays positive. */
  readonly zeros?: number;
  /** The chance that a factor whose variables all have two states is a noisy-OR. */
  readonly noisyOr?: number;
  /** Connected, and without loops. */
  readonly tree?: boolean;
}

export function randomGraph(seed: number, shape: GraphShape = {}): FactorGraph {
  const { variables: count = 6, states = 3, arity = 3, strength = 1, zeros = 0, noisyOr = 0 } = shape;
  const { uniform, normal } = createRandom(seed);
  const whole = (low: number, high: number): number => Math.floor(uniform(low, high + 1));
  const sizes = Array.from({ length: count }, () => whole(2, states));
  const scopes = sizes.map((_, v) => [v]);
  if (shape.tree) {
    for (let next = 1; next < count;) {
      const scope = [whole(0, next - 1)];
      for (let k = whole(2, arity); k > 1 && next < count; k--) scope.push(next++);
      scopes.push(uniform() < 0.5 ? scope : scope.reverse());
    }
  } else {
    for (let f = 0; f < (shape.factors ?? count); f++) {
      const scope = new Set<number>();
      for (const size = Math.min(count, whole(2, arity)); scope.size < size;) scope.add(whole(0, count - 1));
      scopes.push([...scope]);
    }
  }
  const factors = scopes.map((variables): Factor => {
    if (variables.length > 1 && variables.every((v) => sizes[v] === 2) && uniform() < noisyOr) {
      const strengths = variables.slice(1).map(() => uniform(0.1, 0.95));
      return { kind: 'noisyOr', variables, strengths, leak: uniform(0.01, 0.2) };
    }
    const length = variables.reduce((product, v) => product * sizes[v], 1);
    const entry = (_: unknown, k: number): number =>
      k > 0 && uniform() < zeros ? 0 : Math.exp(normal(0, strength));
    return { kind: 'table', variables, values: Float64Array.from({ length }, entry) };
  });
  const variables = sizes.map((length, v) => ({
    name: `${v}`,
    states: Array.from({ length }, (_, x) => `${x}`),
  }));
  return { variables, factors };
}
