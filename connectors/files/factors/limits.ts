import type { Scanner } from './scanner.js';

export const MIB = 2 ** 20;

/** These three are measured after unpacking. */
export const MAX_GRAPH_BYTES = 256 * MIB;
export const MAX_YAML_BYTES = 2 * MIB;
export const MAX_EVIDENCE_BYTES = 32 * MIB;

export const MAX_VARIABLES = 1_000_000;
export const MAX_FACTORS = 2_000_000;
/** Of one variable. */
export const MAX_STATES = 65_536;
/** Of one table. */
export const MAX_SCOPE = 64;
/** Of all variables, and of all tables, together. */
export const MAX_ALL_STATES = 2 ** 22;
export const MAX_ALL_ENTRIES = 2 ** 25;

/** Makes a function that adds up the sizes that a file claims, before anything is allocated for them. */
export function allowance(scanner: Scanner, most: number, what: string): (size: number) => void {
  let total = 0;
  return (size) => {
    total += size;
    if (total > most) throw scanner.fault(`the model has more ${what} than the limit of ${most}`);
  };
}

/** Makes a function that names a variable's states from 0. Variables of one size share their list. */
export function numberedStates(scanner: Scanner): (count: number) => readonly string[] {
  const claim = allowance(scanner, MAX_ALL_STATES, 'states');
  const lists = new Map<number, readonly string[]>();
  return (count) => {
    claim(count);
    const list = lists.get(count) ?? Array.from({ length: count }, (_, state) => String(state));
    lists.set(count, list);
    return list;
  };
}
