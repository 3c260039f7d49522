// Convex combination belief propagation, from chapters 4 and 5 of Grim's thesis. Use it with `readout: 'plain'`.
import type { Findings } from '../../records/factors.js';
import { inferenceOf, propagationRefusal } from './bp.js';
import { layOut, type Layout } from './layout.js';
import type { InferenceMethod } from './method.js';
import { createPropagation, type Weights } from './propagation.js';

/**
 * For factors of at most two variables. A variable passes on its own evidence in full, and the mean of its other
 * neighbours' messages times `discount`. Each sweep shrinks the distance between two runs by that, if it is below 1.
 */
export function convexPairwise({ graph, states, edgeVariable, edgeFactor }: Layout, discount = 0.9): Weights {
  const degrees = new Float64Array(states.length);
  edgeVariable.forEach((v, e) => {
    if (graph.factors[edgeFactor[e]].variables.length > 1) degrees[v]++;
  });
  const shares = degrees.map((degree) => discount / Math.max(1, degree - 1));
  return { w: Float64Array.from(edgeVariable, (v) => shares[v]), gamma: shares.map((share) => 1 / share) };
}

/**
 * For any factors. Variables and factors both average what they hear, and a finding counts as one more factor.
 * Each sweep shrinks the distance between two runs by twice `discount`, if that is below 1.
 */
export function convexFactors(layout: Layout, findings: Findings, discount = 0.49): Weights {
  const { edgeVariable, edgeFactor, factorStart, variableStart } = layout;
  const w = Float64Array.from(edgeVariable, (v, e) => {
    const degree = variableStart[v + 1] - variableStart[v] + (findings.has(v) ? 1 : 0);
    const arity = factorStart[edgeFactor[e] + 1] - factorStart[edgeFactor[e]];
    return discount / Math.max(1, degree - 1) / Math.max(1, arity - 1);
  });
  return { w };
}

export const ccbp: InferenceMethod = {
  name: 'ccbp',
  summary:
    'Convex combination belief propagation. With positive factors it always converges, but it is biased.',
  refusal: (graph, _, settings) => propagationRefusal(graph, settings),
  solve(graph, findings, settings) {
    const layout = layOut(graph);
    const pairwise = graph.factors.every(({ variables }) => variables.length <= 2);
    const weights = pairwise ? convexPairwise(layout) : convexFactors(layout, findings);
    const propagation = createPropagation(graph, { layout, findings, weights, readout: 'plain' });
    const progress = propagation.solve({ ...settings, schedule: settings.schedule ?? 'sequential' });
    return inferenceOf('ccbp', propagation, progress);
  },
};
