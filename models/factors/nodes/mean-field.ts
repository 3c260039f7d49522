import type { InferenceMethod, Settings } from '../method.js';
import { blanketOf, condition, type Conditioned, requirePossible, tabulate } from './conditioned.js';
import { softmax } from './joint-states.js';
import { overBudget, pieceEntries, tooWidePiece } from './limits.js';
import { largestChange, marginalRule, type Outcome, relax } from './relax.js';

export interface MeanField {
  readonly marginals: readonly Float64Array[];
  solve(settings: Settings): Outcome;
  /** The lower bound on ln Z. It is −∞ while the marginals give a chance to a zero. */
  logZ(): number;
}

/**
 * Equation 17 for any factors: q(x) ∝ exp E[ln ψ | x], over independent neighbours. A zero counts as a weight
 * that tends to zero: only the states that are least likely to meet one keep any chance.
 * The model's fields may change between solves, each of which starts from the last.
 */
export function createMeanField(model: Conditioned): MeanField {
  const { sizes, fields, pieces, around } = model;
  const logs = pieces.map((piece) => tabulate(piece, sizes).map(Math.log));
  const marginals = sizes.map((size) => new Float64Array(size).fill(1 / size));
  const clashes = new Float64Array(sizes.reduce((most, size) => Math.max(most, size), 1));
  const states = new Int32Array(pieces.reduce((most, { variables }) => Math.max(most, variables.length), 0));

  /** Adds E[ln ψ] to `out`, and the chance of a zero to `clashes`, for each state of `given` (or −1: none). */
  function expect(piece: number, given: number, out: Float64Array): void {
    const { variables } = pieces[piece];
    const place = variables.indexOf(given);
    for (const log of logs[piece]) {
      let chance = 1;
      for (let k = 0; k < variables.length; k++)
        if (k !== place) chance *= marginals[variables[k]][states[k]];
      const state = place < 0 ? 0 : states[place];
      if (log === -Infinity) clashes[state] += chance;
      else out[state] += chance * log;
      for (let k = variables.length - 1; k >= 0 && ++states[k] === sizes[variables[k]]; k--) states[k] = 0;
    }
  }

  function propose(variable: number, out: Float64Array): number {
    out.set(fields[variable]);
    clashes.fill(0);
    for (const piece of around[variable]) expect(piece, variable, out);
    const least = out.reduce(
      (low, log, x) => (log === -Infinity ? low : Math.min(low, clashes[x])),
      Infinity,
    );
    for (let x = 0; x < out.length; x++) if (clashes[x] > least * (1 + 1e-12)) out[x] = -Infinity;
    softmax(out);
    return largestChange(out, marginals[variable]);
  }

  const readers = sizes.map((_, variable) => blanketOf(model, variable));
  return {
    marginals,
    solve(settings: Settings) {
      // A clamp must hold before any neighbour reads it.
      marginals.forEach((marginal, variable) => {
        if (!fields[variable].includes(-Infinity)) return;
        marginal.set(fields[variable]);
        softmax(marginal);
      });
      return relax({ ...marginalRule(marginals, readers), propose }, settings);
    },
    logZ(): number {
      const sum = Float64Array.of(model.constant);
      clashes[0] = 0;
      for (const piece of pieces.keys()) expect(piece, -1, sum);
      marginals.forEach((marginal, variable) =>
        marginal.forEach((q, x) => (sum[0] += q > 0 ? q * (fields[variable][x] - Math.log(q)) : 0)),
      );
      return clashes[0] > 0 ? -Infinity : sum[0];
    },
  };
}

export const meanField: InferenceMethod = {
  name: 'mean-field',
  summary: 'Treats the variables as independent: cheap and overconfident, with a lower bound on ln Z.',
  refusal(graph, findings, settings) {
    const model = condition(graph, findings);
    const entries = pieceEntries(model);
    return (
      tooWidePiece(graph, model) ?? overBudget({ seconds: 1e-6 * entries, bytes: 16 * entries }, settings)
    );
  },
  solve(graph, findings, settings) {
    const field = createMeanField(requirePossible(condition(graph, findings)));
    const answer = {
      method: 'mean-field',
      exact: false,
      ...field.solve(settings),
      marginals: field.marginals,
    };
    const logZ = field.logZ();
    if (logZ > -Infinity) return { ...answer, logZ };
    const notes = ['mean field found no marginals that avoid the zeros; the evidence may be impossible'];
    return { ...answer, converged: false, notes };
  },
};
