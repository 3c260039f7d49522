import type { FactorGraph, Findings, Inference } from '../../../records/factors.js';
import { deadlineIn } from '../loop.js';
import type { InferenceMethod, Settings } from '../method.js';
import { condition, type Conditioned, hasZeros, requirePossible } from '../nodes/conditioned.js';
import { type Cost, overBudget, tooWideBlanket } from '../nodes/limits.js';
import { byMeanField, byPropagation, cavityNotes, clampedCavities, type Estimator } from './clamping.js';
import { correctLoops } from './correction.js';
import { correctionCost } from './cost.js';

/** The share of the time that is kept for the corrections, however long the cavities take. */
export const CORRECTION_SHARE = 0.2;

/** What `lcbp` is expected to need. Both are Infinity where a neighbourhood is too large for a table. */
export function lcbpCost(graph: FactorGraph, findings: Findings): Cost {
  const model = condition(graph, findings);
  return tooWideBlanket(graph, model) ? { seconds: Infinity, bytes: Infinity } : correctionCost(model);
}

/** A budget that starts now. It gives the settings with the time that is then left. */
export function startClock(settings: Settings): () => Settings {
  if (settings.seconds === Infinity) return () => settings;
  const start = performance.now();
  return () => ({ ...settings, seconds: Math.max(0, settings.seconds - (performance.now() - start) / 1000) });
}

function solve(method: string, estimator: Estimator, model: Conditioned, settings: Settings): Inference {
  const left = startClock(settings);
  const late = deadlineIn(settings.seconds * (1 - CORRECTION_SHARE));
  const first = clampedCavities(requirePossible(model), estimator, settings, late);
  const corrected = correctLoops(model, first.cavities, left());
  const notes = cavityNotes(first);
  return { method, exact: false, ...corrected, converged: corrected.converged && notes.length === 0, notes };
}

export const lcbp: InferenceMethod = {
  name: 'lcbp',
  summary: 'Loop-corrected BP: far more accurate than bp and far slower, for small neighbourhoods.',
  refusal(graph, findings, settings) {
    const model = condition(graph, findings);
    return tooWideBlanket(graph, model) ?? overBudget(correctionCost(model), settings);
  },
  solve: (graph, findings, settings) => solve('lcbp', byPropagation, condition(graph, findings), settings),
};

export const lcmf: InferenceMethod = {
  name: 'lcmf',
  summary: 'Loop corrections from mean-field cavities, for models without zeros: less accurate than lcbp.',
  refusal(graph, findings, settings) {
    const reason = lcbp.refusal?.(graph, findings, settings);
    if (reason !== undefined || !hasZeros(condition(graph, findings))) return reason;
    return 'a factor has a zero, and mean field would then rule out states that are possible';
  },
  solve: (graph, findings, settings) => solve('lcmf', byMeanField, condition(graph, findings), settings),
};
