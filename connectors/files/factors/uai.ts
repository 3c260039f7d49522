import { quote } from '../../../records/errors.js';
import type { FactorGraph, TableFactor, Variable } from '../../../records/factors.js';
import { findCycle } from '../../../records/find-cycle.js';
import {
  allowance,
  MAX_ALL_ENTRIES,
  MAX_FACTORS,
  MAX_SCOPE,
  MAX_STATES,
  MAX_VARIABLES,
  numberedStates,
} from './limits.js';
import { Scanner } from './scanner.js';

/** The format of the UAI competitions: a kind, the variables' sizes, every factor's variables, and then their tables. */
export function parseUai(text: string, source: string): FactorGraph {
  const scanner = new Scanner(text, source);
  const kind = scanner.word('MARKOV or BAYES');
  if (!/^(markov|bayes)$/i.test(kind))
    throw scanner.fault(`a UAI model starts with MARKOV or BAYES, not ${quote(kind)}`);

  const statesOf = numberedStates(scanner);
  const variables: Variable[] = [];
  const count = scanner.whole('the number of variables', 1, MAX_VARIABLES);
  for (let v = 0; v < count; v++) {
    const size = scanner.whole(`the number of states of variable ${v}`, 1, MAX_STATES);
    variables.push({ name: String(v), states: statesOf(size) });
  }

  const claim = allowance(scanner, MAX_ALL_ENTRIES, 'table entries');
  const sizeOf = (scope: number[]): number => scope.reduce((size, v) => size * variables[v].states.length, 1);
  const scopes: number[][] = [];
  const factorCount = scanner.whole('the number of factors', 0, MAX_FACTORS);
  for (let f = 0; f < factorCount; f++) {
    const scope: number[] = [];
    const width = scanner.whole(`the number of variables of factor ${f}`, 0, MAX_SCOPE);
    while (scope.length < width) {
      const v = scanner.whole(`a variable of factor ${f}`, 0, count - 1);
      if (scope.includes(v)) throw scanner.fault(`factor ${f} has variable ${v} twice`);
      scope.push(v);
    }
    claim(sizeOf(scope));
    scopes.push(scope);
  }

  const factors = scopes.map((scope, f): TableFactor => {
    const size = sizeOf(scope);
    const given = scanner.whole(`the size of the table of factor ${f}`, 0, Number.MAX_SAFE_INTEGER);
    if (given !== size)
      throw scanner.fault(`the table of factor ${f} claims ${given} entries, but its variables need ${size}`);
    if (size > scanner.room)
      throw scanner.fault(`the file ends before the ${size} entries of factor ${f} do; is it cut short?`);
    const values = new Float64Array(size);
    const what = `an entry of factor ${f}`;
    for (let i = 0; i < size; i++) values[i] = scanner.weight(what);
    if (!values.some(Boolean))
      throw scanner.fault(`every entry of factor ${f} is 0, so no state is possible`);
    return { kind: 'table', variables: scope, values };
  });
  scanner.end('the last table');
  return /^bayes$/i.test(kind) && isNetwork(variables, factors)
    ? { variables, factors, directed: true }
    : { variables, factors };
}

/** Many BAYES files have evidence multiplied into their tables. Those are still a product of factors. */
function isNetwork(variables: readonly Variable[], factors: readonly TableFactor[]): boolean {
  const parents = new Map<number | undefined, readonly number[]>();
  for (const { variables: scope } of factors) parents.set(scope.at(-1), scope.slice(0, -1));
  if (parents.has(undefined) || parents.size !== factors.length || parents.size !== variables.length)
    return false;
  for (const { variables: scope, values } of factors) {
    const size = variables[scope[scope.length - 1]].states.length;
    for (let row = 0; row < values.length; row += size) {
      let sum = 0;
      for (let state = 0; state < size; state++) sum += values[row + state];
      if (Math.abs(sum - 1) > 1e-5) return false;
    }
  }
  return !findCycle(variables.map((_, v) => parents.get(v) ?? []));
}
