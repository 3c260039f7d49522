import type { FactorGraph, TableFactor } from '../../../records/factors.js';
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

/** libDAI's format. Variables are named by their labels, and put in the order of those. */
export function parseFg(text: string, source: string): FactorGraph {
  const scanner = new Scanner(text, source);
  const statesOf = numberedStates(scanner);
  const claimVariables = allowance(scanner, MAX_VARIABLES, 'variables');
  const claimEntries = allowance(scanner, MAX_ALL_ENTRIES, 'table entries');
  const known = new Map<number, readonly string[]>();
  const tables: { labels: number[]; values: Float64Array }[] = [];

  const count = scanner.whole('the number of factors', 1, MAX_FACTORS);
  for (let f = 0; f < count; f++) {
    const labels: number[] = [];
    const width = scanner.whole(`the number of variables of factor ${f}`, 0, MAX_SCOPE);
    while (labels.length < width) {
      const label = scanner.whole(`a variable of factor ${f}`, 0, Number.MAX_SAFE_INTEGER);
      if (labels.includes(label)) throw scanner.fault(`factor ${f} has variable ${label} twice`);
      labels.push(label);
    }
    let size = 1;
    for (const label of labels) {
      const states = scanner.whole(`the number of states of variable ${label}`, 1, MAX_STATES);
      const before = known.get(label)?.length;
      if (before === undefined) {
        claimVariables(1);
        known.set(label, statesOf(states));
      } else if (before !== states) {
        throw scanner.fault(
          `variable ${label} has ${states} states here, but ${before} in an earlier factor`,
        );
      }
      size *= states;
    }
    claimEntries(size);
    tables.push({ labels, values: readSparse(scanner, size, `factor ${f}`) });
  }
  scanner.end('the last factor');
  if (known.size === 0) throw scanner.fault('the model has no variables');

  const sorted = [...known].sort(([a], [b]) => a - b);
  const indices = new Map(sorted.map(([label], index) => [label, index]));
  return {
    variables: sorted.map(([label, states]) => ({ name: String(label), states })),
    // The file's first variable changes fastest, so the same entries serve the reversed list.
    factors: tables.map(({ labels, values }): TableFactor => ({
      kind: 'table',
      variables: labels.map((label) => indices.get(label) as number).reverse(),
      values,
    })),
  };
}

function readSparse(scanner: Scanner, size: number, factor: string): Float64Array {
  const count = scanner.whole(`the number of entries of ${factor}`, 0, size);
  const values = new Float64Array(size);
  const seen = new Uint8Array(size);
  const [anIndex, anEntry] = [`an index into ${factor}`, `an entry of ${factor}`];
  let possible = false;
  for (let i = 0; i < count; i++) {
    const index = scanner.whole(anIndex, 0, size - 1);
    if (seen[index]++) throw scanner.fault(`${factor} has entry ${index} twice`);
    values[index] = scanner.weight(anEntry);
    possible ||= values[index] > 0;
  }
  if (!possible) throw scanner.fault(`every entry of ${factor} is 0, so no state is possible`);
  return values;
}
