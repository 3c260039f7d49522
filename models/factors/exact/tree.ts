import type { Order } from './order.js';
import type { Table } from './scaled.js';
import type { Simplified } from './simplify.js';
import { BLOCK } from './sweep.js';

export interface Clique {
  /** Summed out here, in order. */
  readonly own: number[];
  /** Shared with the parent, in the order in which they are summed out. Empty at a root. */
  separator: readonly number[];
  readonly children: Clique[];
  readonly tables: Table[];
}

export interface Cost {
  /** An estimate for one solve on one core, from the sizes alone. */
  readonly seconds: number;
  readonly bytes: number;
  /** The entries of the largest clique. */
  readonly largest: number;
  /** How many joint states of the conditioned variables are solved in turn. */
  readonly cases: number;
}

/** A forest of cliques over all variables but those of a cutset, which are held at each of their states in turn. */
export interface Tree {
  /** Children come before their parents. */
  readonly cliques: readonly Clique[];
  /** By variable, the clique that sums it out. */
  readonly homes: readonly (Clique | undefined)[];
  readonly cutset: readonly number[];
  /** The tables that depend on the cutset alone. */
  readonly loose: readonly Table[];
  /** The entries of all separators, and the most that one clique's children have. */
  readonly stored: number;
  readonly scratch: number;
  readonly cost: Cost;
}

const SECONDS_PER_PASS = 2.5e-9;
/** For the system to hand over fresh memory. */
const SECONDS_PER_BYTE = 2e-9;
const SECONDS_PER_TABLE = 4e-6;
const BYTES_PER_TABLE = 400;
/** A typical joint state of a clique is read or written this many times in a solve. */
export const SECONDS_PER_STATE = 8 * SECONDS_PER_PASS;
const MOST_CASES = 256;
/** Indices into the separators must fit 32 signed bits. */
export const MOST_BYTES = 8 * 2 ** 31;

export function statesOf(variables: readonly number[], sizes: readonly number[]): number {
  return variables.reduce((product, v) => product * sizes[v], 1);
}

function measure(
  cliques: readonly Clique[],
  sizes: readonly number[],
  cases: number,
): Pick<Tree, 'stored' | 'scratch' | 'cost'> {
  let [stored, scratch, largest, passes, tables, entries] = [0, 0, 1, 0, 0, 0];
  for (const clique of cliques) {
    const separator = statesOf(clique.separator, sizes);
    const size = separator * statesOf(clique.own, sizes);
    let below = 0;
    for (const child of clique.children) {
      const shared = statesOf(child.separator, sizes);
      below += shared;
      passes += 3 * Math.min(size, shared * BLOCK);
    }
    for (const { values } of clique.tables) {
      entries += values.length;
      passes += 2 * Math.min(size, values.length * BLOCK);
    }
    passes += 4 * size + 6 * separator;
    tables += clique.tables.length + clique.own.length + 3;
    stored += separator;
    scratch = Math.max(scratch, below);
    largest = Math.max(largest, size);
  }
  const bytes = 8 * (stored + scratch + entries) + tables * BYTES_PER_TABLE;
  const seconds = cases * (passes * SECONDS_PER_PASS + tables * SECONDS_PER_TABLE) + bytes * SECONDS_PER_BYTE;
  return { stored, scratch, cost: { seconds, bytes, largest, cases } };
}

export function buildTree({ sizes, tables }: Simplified, order: Order, cutset: readonly number[] = []): Tree {
  const steps = order.steps.filter(({ variable }) => !cutset.includes(variable));
  const ranks = sizes.map(() => Infinity);
  steps.forEach(({ variable }, rank) => (ranks[variable] = rank));
  const inOrder = (variables: readonly number[]): number[] =>
    variables.filter((v) => ranks[v] < Infinity).sort((a, b) => ranks[a] - ranks[b]);

  const homes = sizes.map((): Clique | undefined => undefined);
  const waiting = sizes.map((): Clique[] => []);
  const finished = new Set<Clique>();
  for (const { variable, others } of steps) {
    const separator = inOrder(others);
    // A child that already spans this step's variables takes the step over, which saves a separator.
    const spanning = waiting[variable].find((child) => child.separator.length === separator.length + 1);
    const clique = spanning ?? { own: [], separator, children: [], tables: [] };
    for (const child of waiting[variable]) if (child !== clique) clique.children.push(child);
    clique.own.push(variable);
    clique.separator = separator;
    homes[variable] = clique;
    finished.delete(clique);
    finished.add(clique);
    if (separator.length > 0) waiting[separator[0]].push(clique);
  }
  const loose: Table[] = [];
  for (const table of tables) (homes[inOrder(table.variables)[0]]?.tables ?? loose).push(table);
  const cliques = [...finished];
  return { cliques, homes, cutset, loose, ...measure(cliques, sizes, statesOf(cutset, sizes)) };
}

/** Trades time for memory: conditions on the variables that most separators' entries depend on, until it fits. */
export function condition(model: Simplified, order: Order, whole: Tree, bytes: number): Tree | undefined {
  const { sizes } = model;
  if (whole.cost.bytes > bytes * MOST_CASES) return undefined;
  let tree = whole;
  while (tree.cost.bytes > bytes) {
    const shares = sizes.map(() => 0);
    for (const { separator } of tree.cliques) {
      const size = statesOf(separator, sizes);
      for (const v of separator) shares[v] += size;
    }
    const chosen = shares.reduce((best, share, v) => (share > shares[best] ? v : best), 0);
    if (!shares[chosen] || tree.cost.cases * sizes[chosen] > MOST_CASES) return undefined;
    tree = buildTree(model, order, [...tree.cutset, chosen]);
  }
  return tree;
}
