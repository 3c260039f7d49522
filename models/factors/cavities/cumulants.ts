import { quote } from '../../../records/errors.js';
import type { FactorGraph } from '../../../records/factors.js';
import { deadlineIn } from '../loop.js';
import type { InferenceMethod } from '../method.js';
import { blanketOf, condition, type Conditioned, hasZeros, requirePossible } from '../nodes/conditioned.js';
import { softmax } from '../nodes/joint-states.js';
import { type Cost, overBudget, tooWideBlanket } from '../nodes/limits.js';
import { relax } from '../nodes/relax.js';
import { cavityNotes } from './clamping.js';
import { SECONDS_PER_FACTOR } from './cost.js';
import { clip, fullSums, linearSums, type Spin, type SpinSums } from './cumulant-sums.js';
import { CORRECTION_SHARE, startClock } from './lcbp.js';
import { cavitySpins } from './spins.js';

/** A response is solved to a tighter tolerance than a free energy. */
const SECONDS_PER_RESPONSE = 2 * SECONDS_PER_FACTOR;
const SECONDS_PER_TERM = 3e-7;

function unfit(graph: FactorGraph, model: Conditioned): string | undefined {
  for (const { variables } of model.pieces)
    if (variables.length > 2 || variables.some((variable) => model.sizes[variable] > 2)) {
      const name = quote(graph.variables[variables[variables.length - 1]].name);
      return `it needs factors on at most two variables of two states, and one on ${name} is larger`;
    }
  return hasZeros(model) ? 'it needs couplings of finite strength, and a factor has a zero' : undefined;
}

function costOf(model: Conditioned, linear: boolean): Cost {
  let [seconds, bytes] = [0, 0];
  for (const variable of model.sizes.keys()) {
    const degree = blanketOf(model, variable).length;
    seconds += 2 * degree * model.pieces.length * SECONDS_PER_RESPONSE;
    seconds += SECONDS_PER_TERM * (linear ? degree ** 3 : degree * 2 ** degree);
    bytes += 8 * degree ** 2 + (linear ? 0 : 32 * 2 ** degree);
  }
  return { seconds, bytes };
}

function cumulantMethod(name: string, summary: string, sumsOf: (spin: Spin) => SpinSums): InferenceMethod {
  const linear = sumsOf === linearSums;
  return {
    name,
    summary,
    refusal(graph, findings, settings) {
      const model = condition(graph, findings);
      const reason = unfit(graph, model) ?? (linear ? undefined : tooWideBlanket(graph, model));
      return reason ?? overBudget(costOf(model, linear), settings);
    },
    solve(graph, findings, settings) {
      const left = startClock(settings);
      const model = requirePossible(condition(graph, findings));
      const first = cavitySpins(model, settings, deadlineIn(settings.seconds * (1 - CORRECTION_SHARE)));
      const { spins, neighbours } = first;
      const sums = spins.map(sumsOf);
      const places = neighbours.map((own, i) => own.map((j) => neighbours[j].indexOf(i)));
      // As in the paper, a mean that leaves [−1, 1] is put back. Such a unit is not at a solution.
      const outside = new Uint8Array(spins.length);
      const bounded = (mean: number, i: number): number => {
        if (!(Math.abs(mean) <= 1 + 1e-9)) outside[i] = 1;
        return Number.isNaN(mean) ? 0 : clip(mean);
      };
      const outcome = relax(
        {
          tables: spins.map(({ means }) => means),
          propose(i, out) {
            outside[i] = 0;
            return neighbours[i].reduce((change, j, k) => {
              out[k] = bounded(sums[j].mean(places[i][k]) - sums[i].shift(k), i);
              return Math.max(change, Math.abs(out[k] - spins[i].means[k]));
            }, 0);
          },
          changed: (i) => (sums[i] = sumsOf(spins[i])),
          readers: (i) => [i, ...neighbours[i]],
        },
        left(),
      );
      const marginals = model.fields.map((field, i) => {
        const marginal = field.slice();
        if (neighbours[i].length === 0) softmax(marginal);
        else {
          const mean = bounded(sums[i].mean(-1), i);
          marginal.set([(1 - mean) / 2, (1 + mean) / 2]);
        }
        return marginal;
      });
      const notes = cavityNotes(first);
      if (outside.includes(1))
        notes.push('the couplings are too strong for cumulants: a mean left its range');
      const converged = outcome.converged && notes.length === 0;
      return { method: name, exact: false, ...outcome, converged, marginals, notes };
    },
  };
}

export const lcbpCum = cumulantMethod(
  'lcbp-cum',
  'Loop corrections by pair cumulants, for binary pairwise models with small neighbourhoods.',
  fullSums,
);

export const lcbpCumLin = cumulantMethod(
  'lcbp-cum-lin',
  'Loop corrections to first order in pair cumulants, for binary pairwise models of any degree.',
  linearSums,
);
