import { InputError, quote } from '../../records/errors.js';
import type { FactorGraph, Findings, Inference } from '../../records/factors.js';
import { createAuto } from './auto.js';
import { checkProblem, checkSettings } from './check.js';
import { DEFAULT_SETTINGS, ImpossibleEvidence, type InferenceMethod, type Settings } from './method.js';
import { METHODS } from './methods.js';
import { refute } from './refute.js';

/** `auto`, and then all that it may be replaced by. */
export const CHOICES: readonly InferenceMethod[] = [createAuto(METHODS), ...METHODS];

/** The methods that a refusal suggests, of which the first that fits is named. */
const SUGGESTED = ['exact', 'bp', 'sbp'];

/** The most of the time limit that the search for a plain contradiction may add. */
const REFUTE_SHARE = 0.1;

function advice(refused: string, graph: FactorGraph, findings: Findings, settings: Settings): string {
  const fitting = SUGGESTED.filter((name) => name !== refused)
    .flatMap((name) => METHODS.filter((method) => method.name === name))
    .find((method) => method.refusal?.(graph, findings, settings) === undefined);
  return fitting
    ? `The method ${fitting.name} fits, or let auto choose`
    : 'No other method fits these limits';
}

/**
 * Every variable's marginal by the named method, for findings that are keyed by index.
 * A faulty graph, a refusal and impossible evidence are all InputErrors.
 */
export async function inferIndexed(
  graph: FactorGraph,
  findings: Findings = new Map(),
  name = 'auto',
  given: Partial<Settings> = {},
): Promise<Inference> {
  const method = CHOICES.find((choice) => choice.name === name);
  if (!method) {
    const names = CHOICES.map((choice) => choice.name).join(', ');
    throw new InputError(`there is no method ${quote(name)}. The methods are ${names}`);
  }
  const defined = Object.entries(given).filter(([, value]) => value !== undefined);
  const settings: Settings = { ...DEFAULT_SETTINGS, ...Object.fromEntries(defined) };
  checkSettings(settings);
  checkProblem(graph, findings);
  for (const [v, likelihood] of findings) if (!likelihood.some(Boolean)) throw new ImpossibleEvidence(v);

  const refusal = method.refusal?.(graph, findings, settings);
  if (refusal !== undefined) {
    const reason = refusal.replace(/\.$/, '');
    throw new InputError(
      `${name} cannot take this model: ${reason}. ${advice(name, graph, findings, settings)}`,
    );
  }
  if (name !== 'exact') refute(graph, findings, REFUTE_SHARE * settings.seconds);
  return method.solve(graph, findings, settings);
}
