import { propagationRefusal } from '../bp.js';
import type { IsingModel } from '../builders.js';
import { rootOf } from '../disjoint-sets.js';
import type { InferenceMethod } from '../method.js';
import { runCircular, uniformParameters } from './parameters.js';
import { spinRefusal, toSpins } from './spins.js';
import { fitUnsupervised } from './unsupervised.js';

/** A fifth of the paper's examples, with κ learning five times as fast, so that it travels as far. */
const FITTING = { examples: 1000, kappaRate: 0.0015 };
/** The share of the time limit that fitting may take. */
const FITTING_SHARE = 0.75;

function hasLoop({ fields, edges }: IsingModel): boolean {
  const parents = Int32Array.from(fields, (_, i) => i);
  for (const [i, j] of edges) {
    const [a, b] = [rootOf(parents, i), rootOf(parents, j)];
    if (a === b) return true;
    parents[a] = b;
  }
  return false;
}

export const circular: InferenceMethod = {
  name: 'circular',
  summary:
    'Circular belief propagation, fitted without supervision, for two-state variables and positive pairwise factors.',
  refusal: (graph, _, settings) => spinRefusal(graph) ?? propagationRefusal(graph, settings),
  solve(graph, findings, settings) {
    const model = toSpins(graph, findings);
    const { seed, seconds, keepOld = 0.7, schedule = 'sequential' } = settings;
    const answer = { method: 'circular', exact: false };
    if (!hasLoop(model)) {
      const { converged, iterations, residual, marginals } = runCircular(model, uniformParameters(model), {
        ...settings,
        schedule: 'residual',
      });
      return {
        ...answer,
        converged,
        iterations,
        residual,
        marginals,
        notes: ['There is no loop to correct, so this is plain BP.'],
      };
    }

    const { parameters, certificate, examples } = fitUnsupervised(model, {
      ...FITTING,
      seed,
      seconds: FITTING_SHARE * seconds,
    });
    const { converged, iterations, residual, marginals } = runCircular(model, parameters, {
      ...settings,
      keepOld,
      schedule,
      seconds: (1 - FITTING_SHARE) * seconds,
    });
    const finished = examples === FITTING.examples;
    const notes = [
      finished
        ? `It was fitted on ${examples} inputs of noise.`
        : `Time ran out after ${examples} of ${FITTING.examples} inputs of noise, so the fit is unfinished.`,
      `The convergence bound is ${certificate.radius.toPrecision(3)}, so a single fixed point is ${certificate.holds ? '' : 'not '}guaranteed.`,
    ];
    return { ...answer, converged: converged && finished, iterations, residual, marginals, notes };
  },
};
