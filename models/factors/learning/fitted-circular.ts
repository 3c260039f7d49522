// Circular BP's fitted weights as plain data, and their use. It needs no TensorFlow.js.
import { z } from 'zod';
import { InputError } from '../../../records/errors.js';
import type { FactorGraph, Findings, Inference } from '../../../records/factors.js';
import type { IsingModel } from '../builders.js';
import { checkProblem } from '../check.js';
import { certify } from '../circular/certificate.js';
import { type CircularParameters, createCircular } from '../circular/parameters.js';
import { spinRefusal, toSpins } from '../circular/spins.js';
import { fitUnsupervised } from '../circular/unsupervised.js';
import { ImpossibleEvidence } from '../method.js';
import { checkFindings, keepOld, MAX_EXAMPLES, parsed, parsedFit, seed, whole } from './options.js';

const numbers = z.array(z.number());
const FIT = z.strictObject({
  format: z.literal('tallyflow-circular'),
  version: z.literal(1),
  /** The couplings [i, j, J] that the weights belong to. */
  edges: z.array(z.tuple([z.number(), z.number(), z.number()])),
  alpha: numbers,
  beta: numbers,
  kappa: numbers,
  gamma: numbers,
  keepOld,
  certified: z.boolean(),
  radius: z.number(),
});

/** Plain data, to keep whole, as JSON if need be. Its other fields are the format's own, and may change with its version. */
export interface CircularFit {
  readonly format: 'tallyflow-circular';
  readonly version: number;
  /** Whether it is proved to converge on any findings. */
  readonly certified: boolean;
  /** An upper bound on the spectral radius of the matrix in Theorem 5.1. Under 1, it is certified. */
  readonly radius: number;
}

export const UNSUPERVISED = z.strictObject({
  /** How many inputs of pure noise to learn from. With none, the weights are the certified ones that it starts at. */
  inputs: whole(0, MAX_EXAMPLES).default(5000),
  keepOld: keepOld.default(0.7),
  seed,
});

export type UnsupervisedCircularOptions = z.input<typeof UNSUPERVISED>;

export function toFit(
  model: IsingModel,
  parameters: CircularParameters,
  keepOld: number,
): z.output<typeof FIT> {
  const { alpha, beta, kappa, gamma } = parameters;
  const { holds, radius } = certify(model, parameters);
  return {
    format: 'tallyflow-circular',
    version: 1,
    edges: model.edges.map((edge) => [...edge]),
    ...{ alpha: [...alpha], beta: [...beta], kappa: [...kappa], gamma: [...gamma] },
    keepOld,
    certified: holds,
    radius,
  };
}

export function fitFromCouplings(graph: FactorGraph, given: UnsupervisedCircularOptions = {}): CircularFit {
  const { inputs, keepOld, seed } = parsed(UNSUPERVISED, given, 'options');
  const model = spinsOf(graph);
  return toFit(model, fitUnsupervised(model, { examples: inputs, keepOld, seed }).parameters, keepOld);
}

export function spinsOf(graph: FactorGraph): IsingModel {
  checkProblem(graph, new Map());
  const refusal = spinRefusal(graph);
  if (refusal) throw new InputError(`circular BP cannot take this model: ${refusal}`);
  return toSpins(graph);
}

/** A sure reading is an infinite field, and keeps its edges. */
export function fieldsWith(model: IsingModel, findings: Findings): Float64Array {
  const fields = Float64Array.from(model.fields);
  for (const [v, [down, up]] of findings) {
    fields[v] += (Math.log(up) - Math.log(down)) / 2;
    if (Number.isNaN(fields[v])) throw new ImpossibleEvidence(v);
  }
  return fields;
}

/** Marginals by circular BP, with what `fitCircular` found for the same couplings. */
export function inferCircular(
  stored: CircularFit,
  graph: FactorGraph,
  findings: Findings = new Map(),
): Inference {
  const fit = parsedFit(FIT, stored, 'fit');
  const model = spinsOf(graph);
  checkFindings(graph, findings);
  const fitted = fit.edges.flat();
  if (
    fit.edges.length !== model.edges.length ||
    model.edges.flat().some((x, k) => Math.abs(x - fitted[k]) > 1e-9)
  )
    throw new InputError('the weights were fitted to other couplings. Fit them again');
  const [alpha, beta, kappa, gamma] = [fit.alpha, fit.beta, fit.kappa, fit.gamma].map((x) =>
    Float64Array.from(x),
  );
  const { converged, iterations, residual, marginals } = createCircular(model, {
    alpha,
    beta,
    kappa,
    gamma,
  }).run(fieldsWith(model, findings), { tolerance: 1e-6, keepOld: fit.keepOld });
  return { method: 'circular', exact: false, converged, iterations, residual, marginals };
}
