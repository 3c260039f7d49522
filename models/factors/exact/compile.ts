import { InputError } from '../../../records/errors.js';
import type { FactorGraph, Findings, Inference } from '../../../records/factors.js';
import { sum } from '../../sum.js';
import { jointSize } from '../builders.js';
import { DEFAULT_SETTINGS, ImpossibleEvidence, type Settings } from '../method.js';
import { calibrate } from './calibrate.js';
import { findOrder, MOST_BITS } from './order.js';
import { toTables } from './potentials.js';
import { rescale } from './scaled.js';
import { restrict, type Simplified, simplify } from './simplify.js';
import { buildTree, condition, type Cost, MOST_BYTES, SECONDS_PER_STATE, type Tree } from './tree.js';

export interface CompiledTree {
  readonly refusal?: undefined;
  readonly cost: Cost;
  /** The answer with these findings, on top of any that it was compiled with. Its memory is freed on return. */
  solve(findings?: Findings): Inference;
}

export interface RefusedTree {
  /** What it would need, and what is allowed. */
  readonly refusal: string;
}

/** The work was expected to fit the time allowed, but did not. */
export class OutOfTime extends InputError {
  constructor(seconds: number) {
    super(`exact did not finish in ${seconds} s. Allow more seconds, or use the method bp`);
  }
}

/** The most weights that are asked of sampled factors, all together. */
const MOST_SAMPLED = 2 ** 22;
const STATES_PER_CLOCK_READ = 2 ** 18;

const rounded = (value: number): string => Number(value.toPrecision(3)).toLocaleString('en');

function describeBytes(bytes: number): string {
  const units = ['bytes', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];
  const power = Math.max(0, Math.min(units.length - 1, Math.floor(Math.log2(bytes) / 10)));
  return `${rounded(bytes / 1024 ** power)} ${units[power]}`;
}

function watchClock(seconds: number): (states: number) => void {
  if (seconds === Infinity) return () => undefined;
  const deadline = performance.now() + 1000 * seconds;
  let unchecked = 0;
  return (states) => {
    if ((unchecked += states) < STATES_PER_CLOCK_READ) return;
    unchecked = 0;
    if (performance.now() > deadline) throw new OutOfTime(seconds);
  };
}

function solveTree(
  graph: FactorGraph,
  model: Simplified,
  tree: Tree,
  findings: Findings,
  seconds: number,
): Inference {
  const fullSizes = graph.variables.map((variable) => variable.states.length);
  let { logScale } = model;
  const tables = Array.from(findings, ([v, values]) => {
    const table = restrict({ variables: [v], values }, fullSizes, model.states);
    logScale += rescale(table);
    if (logScale === -Infinity) throw new ImpossibleEvidence(v);
    return table;
  });
  const solved = calibrate(tree, model.sizes, tables, watchClock(seconds));
  if (solved.logZ === -Infinity) throw new ImpossibleEvidence();

  const marginals = fullSizes.map((size, v) => {
    const total = sum(solved.marginals[v]);
    const marginal = new Float64Array(size);
    model.states[v].forEach((x, k) => (marginal[x] = solved.marginals[v][k] / total));
    return marginal;
  });
  const { cases } = tree.cost;
  return {
    method: 'exact',
    exact: true,
    converged: true,
    iterations: cases,
    residual: 0,
    marginals,
    logZ: logScale + solved.logZ,
    ...(cases > 1 && { notes: [`To fit the memory allowed, exact added up ${cases} conditioned cases.`] }),
  };
}

/**
 * Plans a junction tree, which can then be solved for any findings, or says why none fits the settings.
 * Findings that are `known` now make the tree smaller, and hold in every solve. Throws ImpossibleEvidence where
 * the model's zeros already rule them out.
 */
export function compileTree(
  graph: FactorGraph,
  settings: Partial<Settings> = {},
  known: Findings = new Map(),
): CompiledTree | RefusedTree {
  const { seconds = DEFAULT_SETTINGS.seconds, seed = DEFAULT_SETTINGS.seed } = settings;
  const bytes = Math.min(settings.bytes ?? DEFAULT_SETTINGS.bytes, MOST_BYTES);
  const sampled = graph.factors.reduce(
    (sum, factor) => sum + (factor.kind === 'sampled' ? jointSize(graph, factor.variables) : 0),
    0,
  );
  if (sampled > MOST_SAMPLED) {
    const needed = `2^${Math.ceil(Math.log2(Math.min(sampled, Number.MAX_VALUE)))}`;
    return {
      refusal: `its sampled factors have about ${needed} joint states, and the limit is 2^${Math.log2(MOST_SAMPLED)}`,
    };
  }

  const model = simplify(toTables(graph, known), graph.variables.length);
  const order = findOrder(model, seed, Math.min(seconds / SECONDS_PER_STATE, 4 * bytes));
  const limit = `the limit is ${describeBytes(bytes)}`;
  if (!order)
    return { refusal: `its junction tree needs more than 2^${MOST_BITS} entries of memory, and ${limit}` };
  const whole = buildTree(model, order);
  const tree = condition(model, order, whole, bytes);
  if (tree && tree.cost.seconds <= seconds)
    return {
      cost: tree.cost,
      solve: (findings = new Map()) => solveTree(graph, model, tree, findings, seconds),
    };
  return {
    refusal:
      whole.cost.bytes > bytes
        ? `its junction tree needs ${describeBytes(whole.cost.bytes)} of memory, and ${limit}` +
          (tree
            ? ` (within which it would take about ${rounded(tree.cost.seconds)} s, of ${seconds} s allowed)`
            : '')
        : `its junction tree needs about ${rounded(whole.cost.seconds)} s, and the limit is ${seconds} s`,
  };
}
