import type { Factor, FactorGraph, Findings } from '../../../records/factors.js';
import { ImpossibleEvidence } from '../method.js';
import { countStates, eachState } from './joint-states.js';

/** What the findings leave of a factor. */
export interface Piece {
  readonly variables: readonly number[];
  readonly value: (states: Int32Array) => number;
}

/** A model with its sure findings cut out of every factor, which shrinks the neighbourhoods around them. */
export interface Conditioned {
  readonly sizes: readonly number[];
  /** For each variable, the log of its finding times every factor on it alone. */
  readonly fields: readonly Float64Array[];
  /** The factors that still join two variables or more. */
  readonly pieces: readonly Piece[];
  /** For each variable, its pieces. */
  readonly around: readonly (readonly number[])[];
  /** The log of the factors that have no variable left. */
  readonly constant: number;
}

/** A factor's weight at a state for each of its variables. */
export function weightOf(factor: Factor, sizes: readonly number[], states: Int32Array): number {
  if (factor.kind === 'sampled') return factor.value(states);
  if (factor.kind === 'table')
    return factor.values[factor.variables.reduce((at, variable, k) => at * sizes[variable] + states[k], 0)];
  const logOff = factor.strengths.reduce(
    (sum, strength, k) => (states[k] ? sum + Math.log1p(-strength) : sum),
    Math.log1p(-factor.leak),
  );
  return states[factor.strengths.length] ? Math.abs(Math.expm1(logOff)) : Math.exp(logOff);
}

/** The one state that a finding leaves possible, or −1. */
export function sureState(likelihood: readonly number[] = []): number {
  const first = likelihood.findIndex((weight) => weight > 0);
  return first === likelihood.findLastIndex((weight) => weight > 0) ? first : -1;
}

function cut(factor: Factor, sizes: readonly number[], sure: readonly number[]): Piece[] {
  const { variables } = factor;
  if (factor.kind === 'noisyOr' && sure[variables[variables.length - 1]] === 0) {
    // An effect known to be off weighs on each cause separately.
    const spared = factor.strengths.map((strength, k): Factor => {
      return { kind: 'table', variables: [variables[k]], values: [1, 1 - strength] };
    });
    return [{ variables: [], value: () => 1 - factor.leak }, ...spared.flatMap((f) => cut(f, sizes, sure))];
  }
  const all = Int32Array.from(variables, (variable) => sure[variable]);
  const places = variables.flatMap((variable, k) => (sure[variable] < 0 ? [k] : []));
  const value = (states: Int32Array): number => {
    for (let k = 0; k < places.length; k++) all[places[k]] = states[k];
    return weightOf(factor, sizes, all);
  };
  return [{ variables: places.map((k) => variables[k]), value }];
}

export function tabulate({ variables, value }: Piece, sizes: readonly number[]): Float64Array {
  const table = new Float64Array(countStates(variables, sizes));
  eachState(variables, sizes, (states, index) => (table[index] = value(states)));
  return table;
}

/** It builds no table over two variables or more, so a refusal can afford it. */
export function condition(graph: FactorGraph, findings: Findings): Conditioned {
  const sizes = graph.variables.map(({ states }) => states.length);
  const sure = sizes.map((size, variable) => (size === 1 ? 0 : sureState(findings.get(variable))));
  const fields = sizes.map((size) => new Float64Array(size));
  for (const [variable, likelihood] of findings) fields[variable].set(likelihood.map(Math.log));
  const around = sizes.map((): number[] => []);
  const pieces: Piece[] = [];
  let constant = 0;
  for (const piece of graph.factors.flatMap((factor) => cut(factor, sizes, sure))) {
    const { variables } = piece;
    if (variables.length === 0) constant += Math.log(tabulate(piece, sizes)[0]);
    else if (variables.length === 1)
      tabulate(piece, sizes).forEach((weight, state) => (fields[variables[0]][state] += Math.log(weight)));
    else {
      for (const variable of variables) around[variable].push(pieces.length);
      pieces.push(piece);
    }
  }
  return { sizes, fields, pieces, around, constant };
}

/** Throws if conditioning alone shows that the findings cannot all hold. */
export function requirePossible(model: Conditioned): Conditioned {
  const emptied = model.fields.findIndex((field) => field.every((log) => log === -Infinity));
  if (emptied >= 0) throw new ImpossibleEvidence(emptied);
  if (model.constant === -Infinity) throw new ImpossibleEvidence();
  return model;
}

/** The Markov blanket: the other variables of a variable's pieces. */
export function blanketOf({ pieces, around }: Conditioned, variable: number): number[] {
  const members = new Set(around[variable].flatMap((piece) => pieces[piece].variables));
  members.delete(variable);
  return [...members];
}

/** Whether a piece rules out any joint state. It reads every entry, so check the pieces' sizes first. */
export function hasZeros({ pieces, sizes }: Conditioned): boolean {
  return pieces.some((piece) => tabulate(piece, sizes).includes(0));
}
