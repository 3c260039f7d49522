import { normalise } from '../../sum.js';

/** The most joint states that one table over a neighbourhood may have. */
export const MOST_STATES = 2 ** 22;

export function countStates(variables: readonly number[], sizes: readonly number[]): number {
  return variables.reduce((count, variable) => count * sizes[variable], 1);
}

/** Visits each joint state in a table's order, the last variable fastest. `states` is reused. */
export function eachState(
  variables: readonly number[],
  sizes: readonly number[],
  visit: (states: Int32Array, index: number) => void,
): void {
  const states = new Int32Array(variables.length);
  const count = countStates(variables, sizes);
  for (let index = 0; index < count; index++) {
    visit(states, index);
    for (let k = states.length - 1; k >= 0 && ++states[k] === sizes[variables[k]]; k--) states[k] = 0;
  }
}

/** For each entry of a table over `whole`, the entry that agrees with it in a table over `part`. */
export function projection(
  whole: readonly number[],
  part: readonly number[],
  sizes: readonly number[],
): Int32Array {
  const entries = new Int32Array(countStates(whole, sizes));
  let filled = 1;
  for (const variable of whole.toReversed()) {
    const place = part.indexOf(variable);
    const stride = place < 0 ? 0 : countStates(part.slice(place + 1), sizes);
    for (let k = filled; k < filled * sizes[variable]; k++) entries[k] = entries[k - filled] + stride;
    filled *= sizes[variable];
  }
  return entries;
}

/** Adds up a table along a projection, into `out`. */
export function sumOnto(out: Float64Array, table: Float64Array, entries: Int32Array): Float64Array {
  out.fill(0);
  for (let k = 0; k < table.length; k++) out[entries[k]] += table[k];
  return out;
}

/** Turns log weights into chances, in place. Gives false, and zeros, if no state is possible. */
export function softmax(logs: Float64Array): boolean {
  let most = -Infinity;
  for (let k = 0; k < logs.length; k++) most = Math.max(most, logs[k]);
  for (let k = 0; k < logs.length; k++) logs[k] = most === -Infinity ? 0 : Math.exp(logs[k] - most);
  return normalise(logs);
}
