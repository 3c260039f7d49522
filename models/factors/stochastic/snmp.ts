import type { FactorGraph, Findings } from '../../../records/factors.js';
import { checkProblem } from '../check.js';
import type { Estimate } from './average.js';
import { decode, shareSatisfied } from './sampling.js';
import { stochasticBp, type StochasticOptions } from './sbp.js';
import { surveyPropagation, type SurveyOptions } from './surveys.js';

export interface ChainOptions extends StochasticOptions, SurveyOptions {
  /** The share of constraints that a joint state meets. By default a factor is met if it is not 0, so pass this for Max-Sat. */
  readonly satisfied?: (states: Int32Array) => number;
}

export interface ChainEstimate extends Estimate {
  readonly stage: 'sbp' | 's4p';
  /** Each variable's likeliest state, and the share of constraints that these meet. */
  readonly states: Int32Array;
  readonly satisfied: number;
}

/** SNMP: stochastic BP, and then S⁴P if a constraint is still broken. It keeps whichever meets more. Each has half the time. */
export function nonlocalPassing(
  graph: FactorGraph,
  findings: Findings = new Map(),
  given: ChainOptions = {},
): ChainEstimate {
  checkProblem(graph, findings);
  const { satisfied = (states) => shareSatisfied(graph, findings, states), seconds = Infinity } = given;
  const options = { ...given, seconds: seconds / 2 };
  const judge = (stage: ChainEstimate['stage'], estimate: Estimate): ChainEstimate => {
    const { converged, iterations, residual, marginals, notes } = estimate;
    const states = decode(marginals);
    return { converged, iterations, residual, marginals, notes, stage, states, satisfied: satisfied(states) };
  };
  const first = judge('sbp', stochasticBp(graph, findings, options));
  if (first.satisfied === 1) return first;
  const second = judge('s4p', surveyPropagation(graph, findings, 's4p', options));
  return second.satisfied > first.satisfied ? second : first;
}
