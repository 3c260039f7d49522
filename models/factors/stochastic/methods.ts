import type { FactorGraph, Inference } from '../../../records/factors.js';
import { propagationRefusal } from '../bp.js';
import type { InferenceMethod, Settings } from '../method.js';
import type { Estimate } from './average.js';
import { worthSampling } from './sampling.js';
import { stochasticBp } from './sbp.js';
import { nonlocalPassing } from './snmp.js';
import { surveyPropagation, surveyRefusal, type SurveyKind } from './surveys.js';

/** The paper's 5 are enough to pick states, but bias the marginals. */
const SAMPLES = 100;

function answer(method: string, { converged, iterations, residual, marginals, notes }: Estimate): Inference {
  return {
    method,
    exact: false,
    converged,
    iterations,
    residual,
    marginals,
    ...(notes?.length ? { notes } : {}),
  };
}

/** A factor that is sampled takes no more memory than a noisy-OR on the same variables. */
function samplingRefusal(graph: FactorGraph, settings: Settings): string | undefined {
  const factors = graph.factors.map((factor) =>
    worthSampling(graph, factor, SAMPLES)
      ? { kind: 'noisyOr' as const, variables: factor.variables, strengths: [], leak: 0 }
      : factor,
  );
  return propagationRefusal({ ...graph, factors }, settings);
}

export const sbp: InferenceMethod = {
  name: 'sbp',
  summary: 'Stochastic belief propagation, which samples the factors that are too wide to sum.',
  refusal: (graph, _, settings) => samplingRefusal(graph, settings),
  solve: (graph, findings, settings) =>
    answer('sbp', stochasticBp(graph, findings, { ...settings, samples: SAMPLES })),
};

function surveyMethod(name: SurveyKind, summary: string): InferenceMethod {
  return {
    name,
    summary,
    refusal: (graph, _, settings) =>
      surveyRefusal(graph, name, settings.bytes) ?? samplingRefusal(graph, settings),
    solve: (graph, findings, settings) => answer(name, surveyPropagation(graph, findings, name, settings)),
  };
}

export const sp = surveyMethod(
  'sp',
  'Survey propagation on histograms of messages, for two-state variables and factors of up to three.',
);
export const s3p = surveyMethod(
  's3p',
  'Survey propagation that samples at factors, for two-state variables.',
);
export const s4p = surveyMethod(
  's4p',
  'Survey propagation that samples at factors and variables, for two-state variables.',
);

export const snmp: InferenceMethod = {
  name: 'snmp',
  summary: 'Stochastic belief propagation, and then s4p if the likeliest states break a constraint.',
  refusal: (graph, findings, settings) => s4p.refusal?.(graph, findings, settings),
  solve(graph, findings, settings) {
    const estimate = nonlocalPassing(graph, findings, settings);
    const met =
      estimate.satisfied === 1
        ? 'every constraint'
        : `${Math.floor(100 * estimate.satisfied)}% of the constraints`;
    const notes = [
      `The answer is that of ${estimate.stage}, whose likeliest states meet ${met}.`,
      ...(estimate.notes ?? []),
    ];
    return answer('snmp', { ...estimate, notes });
  },
};
