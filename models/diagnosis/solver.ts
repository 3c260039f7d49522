import { InputError } from '../../records/errors.js';
import type { FactorGraph } from '../../records/factors.js';
import { propagationRefusal } from '../factors/bp.js';
import { checkProblem } from '../factors/check.js';
import { type CompiledTree, compileTree } from '../factors/exact/compile.js';
import { type Layout, layOut } from '../factors/layout.js';
import { DEFAULT_SETTINGS } from '../factors/method.js';
import { createPropagation } from '../factors/propagation.js';
import type { DiagnosisSettings } from './options.js';

/** The most that a junction tree may be expected to take for one solve. Expected times come from sizes alone. */
const TREE_SECONDS = { auto: 0.005, exact: 1 };
const BYTES = 2 ** 28;
/** No clock is read, so that a replay gives the same answers. */
const SWEEPS = { tolerance: 1e-5, maxIterations: 50, seconds: Infinity };

/** Marginals that follow a changing set of findings. */
export interface Solver {
  observe(variable: number, likelihood: readonly number[] | undefined): void;
  /** Returns whether it converged. Throws ImpossibleEvidence. */
  solve(): boolean;
  marginal(variable: number): Float64Array;
  /** Returns a way back to how things are now. */
  mark(): () => void;
  /** What the findings alone would not bring back. */
  save(): Uint8Array | undefined;
}

/** What all the sites of one model share. */
export interface Solvers {
  readonly method: 'exact' | 'bp';
  readonly layout: Layout;
  create(saved?: Uint8Array): Solver;
}

function treeSolver(tree: CompiledTree): Solver {
  let findings = new Map<number, readonly number[]>();
  let marginals: readonly Float64Array[] = [];
  return {
    observe: (v, likelihood) => void (likelihood ? findings.set(v, likelihood) : findings.delete(v)),
    solve() {
      // Rounding must not depend on the order in which the findings came.
      ({ marginals } = tree.solve(new Map([...findings].sort(([a], [b]) => a - b))));
      return true;
    },
    marginal: (v) => marginals[v],
    mark() {
      const [found, solved] = [new Map(findings), marginals];
      return () => void ([findings, marginals] = [new Map(found), solved]);
    },
    save: () => undefined,
  };
}

function warmSolver(layout: Layout, saved?: Uint8Array): Solver {
  const propagation = createPropagation(layout.graph, { layout });
  if (saved) propagation.restore(saved);
  return {
    observe: propagation.observe,
    solve: () =>
      propagation.solve(SWEEPS).converged || propagation.solve({ ...SWEEPS, keepOld: 0.5 }).converged,
    marginal: (v) => propagation.marginal(v),
    mark() {
      const bytes = propagation.save();
      return () => propagation.restore(bytes);
    },
    save: () => propagation.save(),
  };
}

/** `auto` takes the junction tree where that is cheap, and otherwise propagation from the last messages. */
export function solversFor(graph: FactorGraph, method: DiagnosisSettings['method']): Solvers {
  checkProblem(graph, new Map());
  const layout = layOut(graph);
  if (method !== 'bp') {
    const tree = compileTree(graph, { bytes: BYTES, seconds: TREE_SECONDS[method] });
    // Only the plan is held to a time: a solve on a busy machine must not be cut short.
    const untimed = tree.refusal ?? compileTree(graph, { bytes: BYTES, seconds: Infinity });
    if (typeof untimed !== 'string' && untimed.refusal === undefined)
      return { method: 'exact', layout, create: () => treeSolver(untimed) };
    if (method === 'exact')
      throw new InputError(`exact cannot follow this model: ${tree.refusal}; use the method bp`);
  }
  const refusal = propagationRefusal(graph, { ...DEFAULT_SETTINGS, bytes: BYTES });
  if (refusal) throw new InputError(`bp cannot follow this model: ${refusal}`);
  return { method: 'bp', layout, create: (saved) => warmSolver(layout, saved) };
}
