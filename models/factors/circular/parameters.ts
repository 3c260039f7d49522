import { InputError } from '../../../records/errors.js';
import { numberedVariables, type IsingModel } from '../builders.js';
import type { LoopSettings, Progress } from '../loop.js';
import { createPropagation } from '../propagation.js';

/**
 * The weights of circular BP (Bouttier, Jardri and Denève), in half log-odds:
 *
 *     B_i = κ_i (Σ M(j→i) + γ_i field_i)        M(i→j) = atanh(tanh(β J) tanh(B_i − α M(j→i)))
 *
 * They belong to one graph and its couplings, and serve any fields. `fitUnsupervised` (unsupervised.ts) learns
 * α and κ, and `safeParameters` (certificate.ts) gives a start that is sure to converge.
 */
export interface CircularParameters {
  /** By edge. */
  readonly alpha: Float64Array;
  readonly beta: Float64Array;
  /** By node. */
  readonly kappa: Float64Array;
  readonly gamma: Float64Array;
}

/** α = κ = `value` and β = γ = 1. With the default, it is plain BP. */
export function uniformParameters({ fields, edges }: IsingModel, value = 1): CircularParameters {
  return {
    alpha: new Float64Array(edges.length).fill(value),
    beta: new Float64Array(edges.length).fill(1),
    kappa: new Float64Array(fields.length).fill(value),
    gamma: new Float64Array(fields.length).fill(1),
  };
}

export function checkParameters({ fields, edges }: IsingModel, parameters: CircularParameters): void {
  edges.forEach(([i, j, J], e) => {
    if (i === j || fields[i] === undefined || fields[j] === undefined || !Number.isFinite(J))
      throw new InputError(`edge ${e} needs two different nodes of the model, and a finite coupling`);
  });
  for (const name of ['alpha', 'beta', 'kappa', 'gamma'] as const) {
    const [count, each] =
      name === 'alpha' || name === 'beta' ? [edges.length, 'edge'] : [fields.length, 'node'];
    if (parameters[name].length !== count || !parameters[name].every(Number.isFinite))
      throw new InputError(`${name} needs ${count} finite numbers, one for each ${each}`);
  }
}

export interface CircularRun extends Progress {
  /** For each node, the chances of −1 and of +1. */
  readonly marginals: Float64Array[];
}

/** Circular BP on fixed couplings, for one set of fields after another. */
export interface Circular {
  /**
   * Starts from zero messages, or from `start`, and by default sweeps in parallel. An infinite field is a sure
   * reading. The parameters' α, κ and γ are read afresh each time.
   */
  run(fields: ArrayLike<number>, settings?: LoopSettings, start?: ArrayLike<number>): CircularRun;
  /** After a run. For edge e = [i, j], index 2e is M(i→j) and 2e + 1 is M(j→i). So it is in `start`. */
  message(index: number): number;
}

export function createCircular(model: IsingModel, parameters: CircularParameters): Circular {
  checkParameters(model, parameters);
  const variables = numberedVariables(Array.from(model.fields, () => 2));
  // Each table's largest entry is 1, so that no coupling overflows.
  const couplings = model.edges.map(([i, j, J]) => {
    const [same, opposed] = [J, -J].map((log) => Math.max(Number.MIN_VALUE, Math.exp(log - Math.abs(J))));
    return { kind: 'table' as const, variables: [i, j], values: [same, opposed, opposed, same] };
  });
  const alpha = new Float64Array(2 * couplings.length);
  const propagation = createPropagation(
    { variables, factors: couplings },
    { weights: { ...parameters, alpha } },
  );
  const { messages } = propagation;
  const likelihood = new Float64Array(2);
  return {
    run(fields, settings = {}, start) {
      if (fields.length !== variables.length)
        throw new InputError(`there are ${fields.length} fields for ${variables.length} nodes`);
      for (let k = 0; k < alpha.length; k++) alpha[k] = parameters.alpha[k >> 1];
      for (let i = 0; i < fields.length; i++) {
        likelihood[0] = Math.exp(Math.min(0, -2 * fields[i]));
        likelihood[1] = Math.exp(Math.min(0, 2 * fields[i]));
        propagation.observe(i, likelihood);
      }
      propagation.reset(start && messages.map((_, k) => (k & 1 ? 1 : -1) * start[(k >> 1) ^ 1]));
      const progress = propagation.solve({ ...settings, schedule: settings.schedule ?? 'parallel' });
      return { ...progress, marginals: propagation.marginals() };
    },
    message: (index) => (messages[2 * (index ^ 1) + 1] - messages[2 * (index ^ 1)]) / 2,
  };
}

/** One run, on the model's own fields. */
export function runCircular(
  model: IsingModel,
  parameters: CircularParameters,
  settings?: LoopSettings,
): CircularRun {
  return createCircular(model, parameters).run(model.fields, settings);
}
