/** Something unknown with a few possible states. Where a file has no names, they are indices from 0. */
export interface Variable {
  readonly name: string;
  readonly states: readonly string[];
}

/** A weight of zero or more for each joint state of its variables. The last variable changes fastest. */
export interface TableFactor {
  readonly kind: 'table';
  /** Indices into the graph's variables, each at most once. */
  readonly variables: readonly number[];
  readonly values: ArrayLike<number>;
}

/**
 * The chance of an effect given its causes, all with two states, of which the second is "on". The effect stays
 * off with chance (1 − leak) Π (1 − strength), over the causes that are on.
 */
export interface NoisyOrFactor {
  readonly kind: 'noisyOr';
  /** The causes, and then the effect. */
  readonly variables: readonly number[];
  /** One for each cause. */
  readonly strengths: readonly number[];
  readonly leak: number;
}

/** A weight that can only be asked for, one joint state at a time. Wide ones are estimated by sampling. */
export interface SampledFactor {
  readonly kind: 'sampled';
  readonly variables: readonly number[];
  /** Given a state's index for each of its variables. It must not keep the array. */
  readonly value: (states: Int32Array) => number;
}

export type Factor = TableFactor | NoisyOrFactor | SampledFactor;

/** A distribution in proportion to the product of its factors. */
export interface FactorGraph {
  readonly variables: readonly Variable[];
  readonly factors: readonly Factor[];
  /** Set for a Bayesian network: each factor is the chance of its last variable, given its others. */
  readonly directed?: boolean;
}

/** By a variable's index, how likely what was seen is in each of its states. A sure reading is 1 in one, 0 in the rest. */
export type Findings = ReadonlyMap<number, readonly number[]>;

export interface Inference {
  /** The method that gave this answer. It is never `auto`. */
  readonly method: string;
  readonly exact: boolean;
  readonly converged: boolean;
  readonly iterations: number;
  readonly residual: number;
  /** For each variable, the chance of each state. */
  readonly marginals: readonly Float64Array[];
  /** ln Z with the findings, from the methods that give or estimate it. */
  readonly logZ?: number;
  /** What the user should know, such as why `auto` chose as it did. */
  readonly notes?: readonly string[];
}
