import type { Settings } from '../../models/factors/method.js';
import { type CauseModel, compileCauseModel } from '../../records/cause-model.js';
import { InputError, quote } from '../../records/errors.js';
import type { FactorGraph, Inference } from '../../records/factors.js';
import { findState, variableFinder } from '../../records/readings.js';

export interface InferOptions extends Partial<Settings> {
  /** The state in which each observed variable was seen. `true` and `false` stand for on and off. */
  readonly evidence?: Readonly<Record<string, string | number | boolean | undefined>>;
  /** `auto` if absent. */
  readonly method?: string;
}

export interface InferResult extends Omit<Inference, 'marginals'> {
  /** By variable and then by state. */
  readonly marginals: Readonly<Record<string, Readonly<Record<string, number>>>>;
}

const SETTINGS = ['tolerance', 'maxIterations', 'seconds', 'bytes', 'seed', 'keepOld', 'schedule'];

/**
 * The chance of each state of each variable, given the evidence. It computes on the calling thread.
 * A faulty model, an unknown name and impossible evidence are InputErrors.
 *
 * @example
 * const { marginals } = await infer(
 *   { causes: { leak: 0.01 }, alarms: { wet: { falseAlarm: 0.02, causedBy: { leak: 0.9 } } } },
 *   { evidence: { wet: true } },
 * );
 * console.log(marginals.leak.on);
 */
export async function infer(
  model: FactorGraph | CauseModel,
  { evidence = {}, method, ...settings }: InferOptions = {},
): Promise<InferResult> {
  // A misspelt option, or a Map of evidence, would otherwise give the priors as the answer.
  const unknown = Object.keys(settings).find((name) => !SETTINGS.includes(name));
  if (unknown !== undefined)
    throw new InputError(
      `there is no option ${quote(unknown)}; choose from evidence, method, ${SETTINGS.join(', ')}`,
    );
  if (evidence instanceof Map) throw new InputError('evidence must be a plain object, not a Map');
  if (typeof model !== 'object' || !model)
    throw new InputError('the model must be an object, not the name of its file');
  const graph = 'factors' in model ? model : compileCauseModel(model).graph;
  const { variables } = graph;
  const repeats = (names: readonly string[]): boolean => new Set(names).size < names.length;
  if (repeats(variables.map(({ name }) => name)) || variables.some(({ states }) => repeats(states)))
    throw new InputError('each variable, and each state of a variable, needs a name of its own');

  const findVariable = variableFinder(graph);
  const readings = Object.entries(evidence).flatMap(([name, seen]) => {
    const variable = findVariable(name);
    return seen === undefined ? [] : [{ variable, state: findState(variables[variable], String(seen)) }];
  });
  // Loaded here, so that those who only count people never load the methods.
  const { inferFromReadings } = await import('./readings.js');
  const answer = await inferFromReadings(graph, readings, method, settings);
  const named = variables.map(({ name, states }, v) => [
    name,
    Object.fromEntries(states.map((state, s) => [state, answer.marginals[v][s]])),
  ]);
  return { ...answer, marginals: Object.fromEntries(named) as InferResult['marginals'] };
}
