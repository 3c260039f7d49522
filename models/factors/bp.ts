import type { FactorGraph, Inference } from '../../records/factors.js';
import type { Progress } from './loop.js';
import type { InferenceMethod, Settings } from './method.js';
import { createPropagation, type Propagation } from './propagation.js';
import { jointStates, MAX_TABULATED, needsTable } from './reduce.js';

/** Why a Propagation cannot take this graph, if it cannot. `power` is other than 1 if any factor's is. */
export function propagationRefusal(
  graph: FactorGraph,
  settings: Settings,
  combine: 'sum' | 'max' = 'sum',
  power = 1,
): string | undefined {
  let bytes = graph.variables.reduce((sum, { states }) => sum + 32 + 36 * states.length, 0);
  for (const [f, factor] of graph.factors.entries()) {
    const size = needsTable(factor, combine, power) ? jointStates(graph, factor) : 0;
    if (factor.kind !== 'table' && size > MAX_TABULATED)
      return `factor ${f} joins ${factor.variables.length} variables, and it can list at most ${MAX_TABULATED} joint states`;
    bytes += 48 + 8 * size;
    for (const v of factor.variables) bytes += 40 + 24 * graph.variables[v].states.length;
  }
  if (bytes <= settings.bytes) return undefined;
  return `it needs about ${Math.ceil(bytes / 2 ** 20)} MiB, which is over the memory limit`;
}

/** The answer of a Propagation that has been solved. */
export function inferenceOf(method: string, propagation: Propagation, progress: Progress): Inference {
  const { converged, iterations, residual } = progress;
  return { method, exact: false, converged, iterations, residual, marginals: propagation.marginals() };
}

export const bp: InferenceMethod = {
  name: 'bp',
  summary: 'Loopy sum-product belief propagation, with the Bethe estimate of ln Z.',
  refusal: (graph, _, settings) => propagationRefusal(graph, settings),
  solve(graph, findings, settings) {
    const propagation = createPropagation(graph, { findings });
    const progress = propagation.solve(settings);
    return { ...inferenceOf('bp', propagation, progress), logZ: propagation.logZ() };
  },
};

export const maxProduct: InferenceMethod = {
  name: 'max-product',
  summary: 'Loopy max-product, for the likeliest joint state. It gives max-marginals, not probabilities.',
  refusal: (graph, _, settings) => propagationRefusal(graph, settings, 'max'),
  solve(graph, findings, settings) {
    const propagation = createPropagation(graph, { findings, combine: 'max' });
    return {
      ...inferenceOf('max-product', propagation, propagation.solve(settings)),
      notes: [
        'These are max-marginals scaled to sum to 1: each state is weighed by the best joint state that has it.',
      ],
    };
  },
};
