import { MAX_COUNT } from '../../records/counts.js';
import { InputError, quote } from '../../records/errors.js';

export const MAX_VARIABLES = 100_000;
/** The states of all variables plus the entries of all potentials: 160 MB of float64. */
const MAX_ENTRIES = 20_000_000;
const MAX_SWEEPS = 1_000_000;
/** Totals may differ by this share, which covers histograms that were rounded to seven digits. */
const TOTALS_SLACK = 1e-6;

export interface TreeEdge {
  readonly from: string;
  readonly to: string;
  /** A row for each state of `from` and a column for each state of `to`. Zero forbids the pair. */
  readonly potential: readonly ArrayLike<number>[];
}

/** One individual's model, p(x) ∝ Π priors · Π potentials, and what was counted of the population. */
export interface TreeProblem {
  /** Each variable's number of states. */
  readonly variables: Readonly<Record<string, number>>;
  readonly edges: readonly TreeEdge[];
  /** A weight for each state of a variable. By default all are 1. */
  readonly priors?: Readonly<Record<string, ArrayLike<number>>>;
  /** How many individuals are in each state. Every histogram has the same total. */
  readonly observed?: Readonly<Record<string, ArrayLike<number>>>;
  /** Stop when every histogram is matched to this share of the population. By default 1e-9. */
  readonly tolerance?: number;
  /** The most sweeps over the observed variables. By default 10,000. */
  readonly maxIterations?: number;
}

function checkValues(values: ArrayLike<number>, size: number, what: string, most: number): number {
  if (values?.length !== size) {
    throw new InputError(`${what} needs ${size} numbers, one a state, but has ${values?.length ?? 'none'}`);
  }
  let total = 0;
  for (let state = 0; state < size; state++) {
    const value = values[state];
    if (typeof value !== 'number' || !(value >= 0 && value <= most)) {
      const range = most === MAX_COUNT ? `from 0 to ${most}` : 'finite and not negative';
      throw new InputError(
        `${what} has ${quote(String(value))} at state ${state}; it must be a number, ${range}`,
      );
    }
    total += value;
  }
  return total;
}

const FIELDS = ['variables', 'edges', 'priors', 'observed', 'tolerance', 'maxIterations'];

/** A misspelt field or a Map would otherwise read as nothing observed. */
function checkFields(problem: TreeProblem): void {
  for (const [name, value] of Object.entries(problem ?? {})) {
    if (!FIELDS.includes(name))
      throw new InputError(`a tree has no field ${quote(name)}; choose from ${FIELDS.join(', ')}`);
    if (value instanceof Map) throw new InputError(`${name} must not be a Map; give a plain object`);
  }
}

function checkSettings({ tolerance, maxIterations: sweeps }: TreeProblem): void {
  if (tolerance !== undefined && !(tolerance >= 0 && tolerance < 1)) {
    throw new InputError(`tolerance must be at least 0 and under 1, not ${tolerance}`);
  }
  if (sweeps !== undefined && !(Number.isInteger(sweeps) && sweeps >= 1 && sweeps <= MAX_SWEEPS)) {
    throw new InputError(`maxIterations must be a whole number from 1 to ${MAX_SWEEPS}, not ${sweeps}`);
  }
}

/** Checks everything but the graph's shape, and returns the population: the histograms' total, or 1 without any. */
export function checkProblem(problem: TreeProblem): number {
  checkFields(problem);
  const sizes = new Map(Object.entries(problem?.variables ?? {}));
  if (sizes.size < 1 || sizes.size > MAX_VARIABLES) {
    throw new InputError(`a tree needs from 1 to ${MAX_VARIABLES} variables, not ${sizes.size}`);
  }
  if (!Array.isArray(problem.edges)) throw new InputError('edges must be a list of { from, to, potential }');
  checkSettings(problem);
  function sizeOf(name: string, where: string): number {
    const size = sizes.get(name);
    if (size === undefined)
      throw new InputError(`${where} names ${quote(String(name))}, which is not in variables`);
    return size;
  }

  let entries = 0;
  for (const [name, size] of sizes) {
    if (!(Number.isInteger(size) && size >= 1)) {
      throw new InputError(
        `the variable ${quote(name)} needs a whole number of states, 1 or more, not ${size}`,
      );
    }
    entries += size;
  }
  problem.edges.forEach(
    (edge, k) => (entries += sizeOf(edge?.from, `edge ${k}`) * sizeOf(edge.to, `edge ${k}`)),
  );
  if (entries > MAX_ENTRIES) {
    throw new InputError(`the tree has ${entries} entries and may have ${MAX_ENTRIES}; use fewer states`);
  }

  for (const { from, to, potential } of problem.edges as readonly TreeEdge[]) {
    const what = `the potential from ${quote(from)} to ${quote(to)}`;
    const [rows, columns] = [sizeOf(from, what), sizeOf(to, what)];
    if (potential?.length !== rows) {
      throw new InputError(
        `${what} needs ${rows} rows, one for each state of ${quote(from)}, but has ${potential?.length ?? 'none'}`,
      );
    }
    for (let i = 0; i < rows; i++)
      checkValues(potential[i], columns, `row ${i} of ${what}`, Number.MAX_VALUE);
  }
  for (const [name, prior] of Object.entries(problem.priors ?? {})) {
    checkValues(prior, sizeOf(name, 'priors'), `the prior of ${quote(name)}`, Number.MAX_VALUE);
  }
  let first: { name: string; total: number } | undefined;
  for (const [name, counts] of Object.entries(problem.observed ?? {})) {
    const what = `the histogram of ${quote(name)}`;
    const total = checkValues(counts, sizeOf(name, 'observed'), what, MAX_COUNT);
    if (total === 0) throw new InputError(`${what} counts nobody; leave it out if it was not observed`);
    first ??= { name, total };
    if (Math.abs(total - first.total) > TOTALS_SLACK * first.total) {
      throw new InputError(
        `${what} adds up to ${total}, but that of ${quote(first.name)} to ${first.total}; ` +
          'each must count everyone once, so rescale them or add a state for the uncounted',
      );
    }
  }
  return first?.total ?? 1;
}
