import { createRandom } from '../random.js';
import { inferenceOf, propagationRefusal } from './bp.js';
import { rootOf } from './disjoint-sets.js';
import { layOut, type Layout } from './layout.js';
import type { InferenceMethod } from './method.js';
import { createPropagation, type Weights } from './propagation.js';

const FORESTS = 32;

/**
 * Reweighted BP, with a positive power for each factor of several variables. Power EP and α-BP call the power α;
 * fractional BP's counting number is its inverse. At 1 it is BP, and towards 0 it becomes mean field.
 */
export function reweighted({ graph, edgeFactor }: Layout, power: (factor: number) => number): Weights {
  const rho = Float64Array.from(graph.factors, ({ variables }, f) => (variables.length > 1 ? power(f) : 1));
  return { rho, alpha: Float64Array.from(edgeFactor, (f) => rho[f]) };
}

/** For each factor, the share of a set of random forests that hold it. None is 0, and on a tree all are 1. */
function forestShares({ graph, states }: Layout, seed: number): Float64Array {
  const { uniform } = createRandom(seed);
  const uses = new Float64Array(graph.factors.length);
  const order = new Int32Array(uses.length).map((_, f) => f);
  for (let forest = 0; forest < FORESTS; forest++) {
    const parents = states.map((_, v) => v);
    // The least used go first, which evens out the shares.
    const ranks = uses.map((count) => count + uniform());
    for (const f of order.sort((a, b) => ranks[a] - ranks[b])) {
      const roots = graph.factors[f].variables.map((v) => rootOf(parents, v));
      if (new Set(roots).size < roots.length) continue;
      for (const root of roots) parents[root] = roots[0];
      uses[f]++;
    }
  }
  // A factor that no forest took is a forest by itself.
  const forests = FORESTS + uses.filter((count) => count === 0).length;
  return uses.map((count) => Math.max(count, 1) / forests);
}

export const trw: InferenceMethod = {
  name: 'trw',
  summary: 'Tree-reweighted belief propagation. Once it has converged, its ln Z is an upper bound.',
  refusal: (graph, _, settings) => propagationRefusal(graph, settings, 'sum', FORESTS),
  solve(graph, findings, settings) {
    const layout = layOut(graph);
    const shares = forestShares(layout, settings.seed);
    const weights = reweighted(layout, (f) => 1 / shares[f]);
    const propagation = createPropagation(graph, { layout, findings, weights });
    const { keepOld = 0.3, schedule = 'sequential' } = settings;
    const progress = propagation.solve({ ...settings, keepOld, schedule });
    return { ...inferenceOf('trw', propagation, progress), logZ: propagation.logZ() };
  },
};
