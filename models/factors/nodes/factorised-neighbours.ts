import { normalise } from '../../sum.js';
import type { InferenceMethod } from '../method.js';
import {
  blanketOf,
  condition,
  type Conditioned,
  hasZeros,
  requirePossible,
  tabulate,
} from './conditioned.js';
import { projection, softmax } from './joint-states.js';
import { neighbourhoodStates, overBudget, tooWideBlanket } from './limits.js';
import { largestChange, marginalRule, relax } from './relax.js';

/** P(variable | blanket), a row for each state of the blanket. An impossible state has a row of zeros. */
export function conditionalsOf(model: Conditioned, variable: number): Float64Array {
  const { sizes, fields, pieces, around } = model;
  const whole = [...blanketOf(model, variable), variable];
  const size = sizes[variable];
  const rows = new Float64Array(neighbourhoodStates(model, variable)).map(
    (_, k) => fields[variable][k % size],
  );
  for (const piece of around[variable]) {
    const logs = tabulate(pieces[piece], sizes).map(Math.log);
    projection(whole, pieces[piece].variables, sizes).forEach((entry, k) => (rows[k] += logs[entry]));
  }
  for (let start = 0; start < rows.length; start += size) softmax(rows.subarray(start, start + size));
  return rows;
}

/** Equation 26 for any factors: a marginal is the mean of its conditional, over independent neighbours. */
export const factorisedNeighbours: InferenceMethod = {
  name: 'fna',
  summary: 'Factorised neighbours: usually between mean field and bp in error, for small neighbourhoods.',
  refusal(graph, findings, settings) {
    const model = condition(graph, findings);
    const entries = model.sizes.reduce((sum, _, variable) => sum + neighbourhoodStates(model, variable), 0);
    return (
      tooWideBlanket(graph, model) ?? overBudget({ seconds: 1e-6 * entries, bytes: 20 * entries }, settings)
    );
  },
  solve(graph, findings, settings) {
    const model = requirePossible(condition(graph, findings));
    const { sizes, fields } = model;
    const blankets = sizes.map((_, variable) => blanketOf(model, variable));
    const conditionals = sizes.map((_, variable) => conditionalsOf(model, variable));
    const marginals = fields.map((field) => field.map((log) => (log === -Infinity ? 0 : 1)));
    marginals.forEach(normalise);
    const work = new Float64Array(conditionals.reduce((most, { length }) => Math.max(most, length), 0));
    const stuck = new Set<number>();

    function propose(variable: number, out: Float64Array): number {
      let table = conditionals[variable];
      let length = table.length;
      for (const neighbour of blankets[variable]) {
        const chances = marginals[neighbour];
        length /= chances.length;
        for (let k = 0; k < length; k++) {
          let sum = 0;
          for (let x = 0; x < chances.length; x++) sum += chances[x] * table[x * length + k];
          work[k] = sum;
        }
        table = work;
      }
      out.set(table.subarray(0, length));
      if (normalise(out)) stuck.delete(variable);
      else {
        stuck.add(variable);
        out.set(marginals[variable]);
      }
      return largestChange(out, marginals[variable]);
    }

    const outcome = relax({ ...marginalRule(marginals, blankets), propose }, settings);
    const notes = [
      ...(hasZeros(model) ? ['the model has zeros, which can hold fna far from the true marginals'] : []),
      ...(stuck.size > 0
        ? ['fna left a variable with no possible state; the evidence may be impossible']
        : []),
    ];
    const converged = outcome.converged && stuck.size === 0;
    return { method: 'fna', exact: false, ...outcome, converged, marginals, notes };
  },
};
