import type { Factor, FactorGraph, TableFactor, Variable } from '../../records/factors.js';
import type { Random } from '../random.js';

export type Edge = readonly [i: number, j: number];

/** P(s) ∝ exp(Σ fields[i]·sᵢ + Σ J·sᵢ·sⱼ), for spins of ±1. */
export interface IsingModel {
  readonly fields: ArrayLike<number>;
  readonly edges: readonly (readonly [i: number, j: number, J: number])[];
}

/** Variables and states that are named by their indices. */
export function numberedVariables(sizes: readonly number[]): Variable[] {
  return sizes.map((length, v) => ({ name: `${v}`, states: Array.from({ length }, (_, x) => `${x}`) }));
}

/** State 0 is the spin −1. The factors are one for each field, and then one for each edge. */
export function ising({ fields, edges }: IsingModel): FactorGraph {
  const table = (variables: number[], logs: number[]): TableFactor => ({
    kind: 'table',
    variables,
    values: Float64Array.from(logs, Math.exp),
  });
  return {
    variables: numberedVariables(Array.from(fields, () => 2)),
    factors: [
      ...Array.from(fields, (field, i) => table([i], [-field, field])),
      ...edges.map(([i, j, J]) => table([i, j], [J, -J, -J, J])),
    ],
  };
}

/** Nodes are numbered row by row. A periodic grid wraps round each side that is longer than two. */
export function gridEdges(rows: number, columns = rows, periodic = false): Edge[] {
  const edges: Edge[] = [];
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      const node = row * columns + column;
      if (column + 1 < columns) edges.push([node, node + 1]);
      else if (periodic && columns > 2) edges.push([row * columns, node]);
      if (row + 1 < rows) edges.push([node, node + columns]);
      else if (periodic && rows > 2) edges.push([column, node]);
    }
  }
  return edges;
}

/** Each pair of nodes is joined with the same chance. */
export function erdosRenyiEdges(nodes: number, chance: number, random: Random): Edge[] {
  const edges: Edge[] = [];
  for (let i = 0; i < nodes; i++) {
    for (let j = i + 1; j < nodes; j++) if (random.uniform() < chance) edges.push([i, j]);
  }
  return edges;
}

/** The number of joint states of some variables. */
export function jointSize(graph: FactorGraph, variables: readonly number[]): number {
  return variables.reduce((product, v) => product * graph.variables[v].states.length, 1);
}

/**
 * Any factor as a table, whose size the caller has checked with `jointSize`.
 * Without the graph, the variables of a sampled factor are taken to have two states.
 */
export function tableOf(factor: Factor, graph?: FactorGraph): TableFactor {
  if (factor.kind === 'table') return factor;
  const { variables } = factor;
  const sizes = variables.map((v) => graph?.variables[v].states.length ?? 2);
  const values = new Float64Array(sizes.reduce((a, b) => a * b, 1));
  const states = new Int32Array(sizes.length);
  for (let index = 0; index < values.length; index++) {
    if (factor.kind === 'sampled') values[index] = factor.value(states);
    else {
      let logOff = Math.log1p(-factor.leak);
      for (let k = 0; k < sizes.length - 1; k++) if (states[k]) logOff += Math.log1p(-factor.strengths[k]);
      values[index] = states[sizes.length - 1] ? 0 - Math.expm1(logOff) : Math.exp(logOff);
    }
    for (let k = sizes.length - 1; k >= 0 && ++states[k] === sizes[k]; k--) states[k] = 0;
  }
  return { kind: 'table', variables, values };
}
