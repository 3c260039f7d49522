import { ImpossibleEvidence } from '../method.js';
import type { Potential, Tabled } from './potentials.js';
import { rescale, type Table } from './scaled.js';

/** A model without the states that its zeros rule out, and without the variables that this settles. */
export interface Simplified {
  /** For each variable, the states that remain. Tables count in these. */
  readonly states: readonly (readonly number[])[];
  readonly sizes: readonly number[];
  readonly positions: readonly number[];
  readonly tables: readonly Table[];
  /** The logarithm of what was divided out of the tables. */
  readonly logScale: number;
}

function hasZero({ values }: Potential): boolean {
  for (let k = 0; k < values.length; k++) if (values[k] === 0) return true;
  return false;
}

/** Where a table keeps each joint state that remains, in the table's own order. */
function indicesOf(
  variables: readonly number[],
  sizes: readonly number[],
  states: Simplified['states'],
): number[] {
  let indices = [0];
  for (const v of variables) {
    const longer: number[] = [];
    for (const index of indices) for (const x of states[v]) longer.push(index * sizes[v] + x);
    indices = longer;
  }
  return indices;
}

/** Generalised arc consistency: a state goes when some table gives it no weight among the states that remain. */
function possibleStates({ sizes, potentials }: Tabled, named: number): number[][] {
  const states = sizes.map((size) => [...Array(size).keys()]);
  const waiting = new Set(potentials.filter(hasZero));
  const users = sizes.map((): Potential[] => []);
  for (const potential of waiting) for (const v of potential.variables) users[v].push(potential);

  for (const potential of waiting) {
    const { variables, values } = potential;
    const positive = indicesOf(variables, sizes, states).filter((index) => values[index] > 0);
    if (positive.length === 0) throw new ImpossibleEvidence(variables.findLast((v) => v < named));
    let stride = values.length;
    for (const v of variables) {
      stride /= sizes[v];
      const supported = new Uint8Array(sizes[v]);
      for (const index of positive) supported[Math.floor(index / stride) % sizes[v]] = 1;
      if (states[v].every((x) => supported[x])) continue;
      states[v] = states[v].filter((x) => supported[x]);
      for (const user of users[v]) waiting.add(user);
    }
    waiting.delete(potential);
  }
  return states;
}

function variesAlong(values: readonly number[], stride: number, size: number): boolean {
  for (let start = 0; start < values.length; start += stride * size) {
    for (let k = start + stride; k < start + stride * size; k++)
      if (values[k] !== values[k - stride]) return true;
  }
  return false;
}

/** The part of a table that remains, over only the variables on which it still depends. */
export function restrict(
  potential: Potential,
  sizes: readonly number[],
  states: Simplified['states'],
): Table {
  let values = indicesOf(potential.variables, sizes, states).map((index) => potential.values[index]);
  const variables: number[] = [];
  let stride = 1;
  for (const v of potential.variables.toReversed()) {
    const size = states[v].length;
    if (variesAlong(values, stride, size)) {
      variables.push(v);
      stride *= size;
    } else if (size > 1) values = values.filter((_, k) => k % (stride * size) < stride);
  }
  return { variables, values: new Float64Array(values), logs: false, range: 0 };
}

/** @param named how many variables are the user's own, and so may be named as left with no state */
export function simplify(model: Tabled, named: number): Simplified {
  const states = possibleStates(model, named);
  const tables = model.potentials.map((potential) => restrict(potential, model.sizes, states));
  const logScale = tables.reduce((sum, table) => sum + rescale(table), 0);
  return {
    states,
    sizes: states.map((remaining) => remaining.length),
    positions: model.positions,
    tables: tables.filter((table) => table.variables.length > 0),
    logScale,
  };
}
