import { InputError, quote } from '../../records/errors.js';
import type { Factor, FactorGraph, Findings } from '../../records/factors.js';
import { jointSize } from './builders.js';
import { SCHEDULES, type Settings } from './method.js';

const isChance = (value: number): boolean => typeof value === 'number' && value >= 0 && value <= 1;

function weightsFault(values: ArrayLike<number>, length: number): string | undefined {
  if (values.length !== length) return `has ${values.length} values, but needs ${length}`;
  for (let k = 0; k < length; k++) {
    if (!Number.isFinite(values[k]) || values[k] < 0)
      return `has the value ${values[k]} at index ${k}, but each must be finite and at least 0`;
  }
  return undefined;
}

function factorFault(graph: FactorGraph, factor: Factor): string | undefined {
  const { variables } = factor;
  for (const v of variables) {
    if (!Number.isInteger(v) || !graph.variables[v]) return `names variable ${v}, which does not exist`;
  }
  if (variables.length > 1 && new Set(variables).size < variables.length) return 'names a variable twice';
  if (factor.kind === 'table') return weightsFault(factor.values, jointSize(graph, variables));
  if (factor.kind === 'sampled') return typeof factor.value === 'function' ? undefined : 'has no function';
  if (factor.kind !== 'noisyOr') return 'is not a table, a noisyOr or sampled';
  if (factor.strengths.length !== variables.length - 1)
    return 'needs an effect, and a strength for each cause';
  if (!isChance(factor.leak) || !factor.strengths.every(isChance))
    return 'needs a leak and strengths from 0 to 1';
  const other = variables.find((v) => graph.variables[v].states.length !== 2);
  if (other === undefined) return undefined;
  return `is a noisy-OR, so ${quote(graph.variables[other].name)} must have two states`;
}

/** Throws an InputError at the first part of a graph or its findings that breaks their types' rules. */
export function checkProblem(graph: FactorGraph, findings: Findings): void {
  for (const { name, states } of graph.variables) {
    if (states.length === 0) throw new InputError(`variable ${quote(name)} has no states`);
  }
  graph.factors.forEach((factor, index) => {
    const fault = factorFault(graph, factor);
    if (fault) throw new InputError(`factor ${index} ${fault}`);
  });
  for (const [v, likelihood] of findings) {
    const variable = graph.variables[v];
    if (!variable) throw new InputError(`a finding names variable ${v}, which does not exist`);
    const fault = weightsFault(likelihood, variable.states.length);
    if (fault) throw new InputError(`the finding for ${quote(variable.name)} ${fault}`);
  }
}

export function checkSettings(settings: Settings): void {
  const { tolerance, maxIterations, seconds, bytes, seed, keepOld = 0, schedule = 'parallel' } = settings;
  const rules: [boolean, string][] = [
    [tolerance >= 0, 'tolerance must be at least 0'],
    [maxIterations >= 1, 'maxIterations must be at least 1'],
    [seconds > 0, 'seconds must be above 0'],
    [bytes > 0, 'bytes must be above 0'],
    [Number.isInteger(seed), 'seed must be a whole number'],
    [keepOld >= 0 && keepOld < 1, 'keepOld must be at least 0 and below 1'],
    [SCHEDULES.includes(schedule), `schedule must be one of ${SCHEDULES.join(', ')}`],
  ];
  for (const [holds, reason] of rules) if (!holds) throw new InputError(reason);
}
