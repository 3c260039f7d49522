import { InputError, type Place, quote } from '../../../records/errors.js';
import type { FactorGraph, TableFactor, Variable } from '../../../records/factors.js';
import { findCycle } from '../../../records/find-cycle.js';
import { suggest } from '../../../records/suggest.js';
import { type Block, scanBif, splitNames } from './bif-syntax.js';
import { MAX_ALL_ENTRIES, MAX_SCOPE } from './limits.js';

/** How far from 1 a row may sum. Three times 0.33 passes. */
const ROW_SLACK = 0.0101;

/** A Bayesian network in the Bayesian Interchange Format. Factor i is the chance of variable i. */
export function parseBif(text: string, source: string): FactorGraph {
  const file = scanBif(text, source);
  if (file.variables.length === 0) throw new InputError('the file ends before any variable', file.end);
  const indices = new Map<string, number>();
  for (const { name, place } of file.variables) {
    if (indices.has(name)) throw new InputError(`the variable ${quote(name)} is declared twice`, place);
    indices.set(name, indices.size);
  }
  const variables = file.variables.map(({ name, states }) => ({ name, states }));
  const stateIndices = variables.map(({ states }) => new Map(states.map((state, index) => [state, index])));

  const found = new Map<number, { factor: TableFactor; place: Place }>();
  let entries = 0;
  for (const block of file.blocks) {
    const { names, place } = block;
    const [child, ...parents] = names.map((name) => {
      const index = indices.get(name);
      if (index !== undefined) return index;
      throw new InputError(`there is no variable ${quote(name)}${suggest(name, [...indices.keys()])}`, place);
    });
    const earlier = found.get(child)?.place.line;
    if (earlier) throw new InputError(`${quote(names[0])} already has a table, on line ${earlier}`, place);
    if (new Set(names).size < names.length) throw new InputError('the table names a variable twice', place);
    if (names.length > MAX_SCOPE)
      throw new InputError(`a table may have at most ${MAX_SCOPE} variables`, place);
    const scope = [...parents, child];
    entries += scope.reduce((size, v) => size * variables[v].states.length, 1);
    if (entries > MAX_ALL_ENTRIES)
      throw new InputError(`the model has more table entries than the limit of ${MAX_ALL_ENTRIES}`, place);
    const given = parents.map((v) => ({ ...variables[v], indices: stateIndices[v] }));
    const values = fillTable(block, variables[child], given);
    found.set(child, { factor: { kind: 'table', variables: scope, values }, place });
  }

  const tables = file.variables.map(({ name, place }, v) => {
    const table = found.get(v);
    if (table) return table;
    throw new InputError(`${quote(name)} has no probability block; is the file cut short?`, place);
  });
  const factors = tables.map(({ factor }) => factor);
  const cycle = findCycle(factors.map((factor) => factor.variables.slice(0, -1)));
  if (cycle) {
    const path = cycle.map((v) => variables[v].name).join(' → ');
    throw new InputError(`the network has a cycle: ${quote(path)}`, tables[cycle[0]].place);
  }
  return { variables, factors, directed: true };
}

type Parent = Variable & { readonly indices: ReadonlyMap<string, number> };

/** One row for each joint state of the parents, scaled to sum to 1. */
function fillTable(
  { entries, place: start }: Block,
  child: Variable,
  parents: readonly Parent[],
): Float64Array {
  const width = child.states.length;
  const rows = parents.reduce((size, { states }) => size * states.length, 1);
  const table = new Float64Array(rows * width);
  const filled = new Uint8Array(rows);
  let fallback: readonly number[] | undefined;

  function describe(row: number): string {
    const states = parents.reduceRight<string[]>((later, { states }) => {
      const state = states[row % states.length];
      row = Math.floor(row / states.length);
      return [state, ...later];
    }, []);
    return quote(child.name) + (parents.length > 0 ? ` given ${quote(states.join(', '))}` : '');
  }
  function scaled(values: readonly number[], place: Place, what: () => string): number[] {
    const sum = values.reduce((total, value) => total + value, 0);
    if (Math.abs(sum - 1) <= ROW_SLACK) return values.map((value) => value / sum);
    throw new InputError(`the chances of ${what()} sum to ${Number(sum.toPrecision(6))}, not 1`, place);
  }
  function set(row: number, values: readonly number[], place: Place): void {
    if (filled[row]++) throw new InputError(`the chances of ${describe(row)} are given twice`, place);
    table.set(
      scaled(values, place, () => describe(row)),
      row * width,
    );
  }

  for (const { at, values, place } of entries) {
    const needed = at === 'table' ? table.length : width;
    if (values.length !== needed)
      throw new InputError(
        `${quote(child.name)} needs ${needed} probabilities here, not ${values.length}`,
        place,
      );
    if (at === 'table') {
      // In a whole table the child changes slowest, and the last parent fastest.
      for (let row = 0; row < rows; row++)
        set(
          row,
          child.states.map((_, s) => values[s * rows + row]),
          place,
        );
    } else if (at === 'default') {
      if (fallback) throw new InputError(`${quote(child.name)} has a second default`, place);
      fallback = scaled(values, place, () => `${quote(child.name)} by default`);
    } else {
      set(rowOf(splitNames(at, parents.length), parents, place), values, place);
    }
  }
  for (let row = filled.indexOf(0); row >= 0; row = filled.indexOf(0, row + 1)) {
    if (!fallback) throw new InputError(`the chances of ${describe(row)} are missing`, start);
    table.set(fallback, row * width);
  }
  return table;
}

function rowOf(given: readonly string[], parents: readonly Parent[], place: Place): number {
  if (given.length !== parents.length)
    throw new InputError(
      `the row needs one state for each parent: ${parents.length}, not ${given.length}`,
      place,
    );
  return parents.reduce((row, { name, states, indices }, i) => {
    const state = indices.get(given[i]);
    if (state !== undefined) return row * states.length + state;
    throw new InputError(`${quote(name)} has no state ${quote(given[i])}${suggest(given[i], states)}`, place);
  }, 0);
}
