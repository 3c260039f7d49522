import { InputError } from '../../../records/errors.js';
import type { FactorGraph, Findings } from '../../../records/factors.js';
import { ImpossibleEvidence, type InferenceMethod, type Settings } from '../method.js';
import { type CompiledTree, compileTree, type RefusedTree } from './compile.js';

/** The plan behind a graph's last `refusal`, so that the `solve` which follows does not search again. */
const plans = new WeakMap<FactorGraph, { key: string; plan: CompiledTree | RefusedTree }>();

function planFor(graph: FactorGraph, findings: Findings, settings: Settings): CompiledTree | RefusedTree {
  const key = [settings.seconds, settings.bytes, settings.seed, ...findings].join(';');
  const kept = plans.get(graph);
  const plan = kept?.key === key ? kept.plan : compileTree(graph, settings, findings);
  plans.set(graph, { key, plan });
  return plan;
}

export const exact: InferenceMethod = {
  name: 'exact',
  summary: 'The junction tree: exact marginals and ln Z, in time and memory that double with the tree width.',
  refusal(graph, findings, settings) {
    try {
      return planFor(graph, findings, settings).refusal;
    } catch (error) {
      // To prove the findings impossible is to answer, which is left to `solve`.
      if (error instanceof ImpossibleEvidence) return undefined;
      throw error;
    }
  },
  solve(graph, findings, settings) {
    const plan = planFor(graph, findings, settings);
    plans.delete(graph);
    if (plan.refusal !== undefined) throw new InputError(`exact cannot take this model: ${plan.refusal}`);
    return plan.solve();
  },
};
