// Supervised fitting of circular BP: α, β, κ and γ that bring its beliefs close to known marginals.
import { z } from 'zod';
import { tf } from '../../../compute/tensors.js';
import { InputError } from '../../../records/errors.js';
import type { FactorGraph, Findings } from '../../../records/factors.js';
import { ising, type IsingModel } from '../builders.js';
import { safeParameters } from '../circular/certificate.js';
import { type CircularFit, fieldsWith, spinsOf, toFit } from './fitted-circular.js';
import { type Errors, sumOfSquares } from './least-squares.js';
import { checkEach, checkFindings, keepOld, parsed, steps, sweeps } from './options.js';
import { pick, train, withTensors } from './trainer.js';
import { logBeliefs, type Matrix, matrixOf, unroll, type Unrolling } from './unrolled.js';
import { checkSize, FINDING_FLOOR, wire } from './wiring.js';

/** Each step solves a dense system of this size. */
const MAX_WEIGHTS = 1000;
/** More than are trained, so that weights which drift or oscillate later are not kept. */
const VALIDATED_SWEEPS = 100;

export const OPTIONS = z.strictObject({
  sweeps: sweeps.default(25),
  keepOld: keepOld.default(0),
  steps: steps.default(15),
  /** The share of the examples, from the end, that only choose which step's weights are kept. */
  validation: z
    .number()
    .min(0)
    .max(0.9)
    .default(1 / 3),
});

export type CircularOptions = z.input<typeof OPTIONS>;

export interface SolvedExample {
  readonly findings: Findings;
  /** For each variable, the true chance of each state. */
  readonly marginals: readonly ArrayLike<number>[];
}

function checkMarginals({ variables }: FactorGraph, { marginals }: SolvedExample): void {
  if (marginals.length !== variables.length)
    throw new InputError(`it has ${marginals.length} marginals for ${variables.length} variables`);
  const wrong = marginals.findIndex(
    (p) => !(p.length === 2 && p[0] >= 0 && p[1] >= 0 && Math.abs(p[0] + p[1] - 1) < 1e-3),
  );
  if (wrong >= 0) throw new InputError(`marginal ${wrong} must be two chances that add up to 1`);
}

const couplingsOf = ({ fields, edges }: IsingModel): FactorGraph => {
  const { variables, factors } = ising({ fields, edges });
  return { variables, factors: factors.slice(fields.length) };
};

/**
 * From a column of all α, β, κ and γ, in that order, to the sweeps on some sets of fields.
 * @internal Its tensors must stay out of the package's declarations.
 */
export function circularUnrolling(
  model: IsingModel,
  inputs: readonly Float64Array[],
): (weights: Matrix) => Unrolling {
  const wiring = wire(couplingsOf(model));
  const [edges, nodes] = [model.edges.length, model.fields.length];
  const couplings = matrixOf([model.edges.flatMap(([, , J]) => [J, -J, -J, J])]);
  const floored = (log: number): number => Math.max(FINDING_FLOOR, Math.min(0, log));
  const logs = matrixOf(
    inputs.map((fields) => [...fields].flatMap((h) => [floored(-2 * h), floored(2 * h)])),
  );
  return (weights) => {
    const part = (first: number, count: number, rows: number): Matrix =>
      pick(
        weights,
        Array.from({ length: count * rows }, (_, k) => first + Math.floor(k / rows)),
      );
    return {
      wiring,
      alpha: part(0, edges, 4),
      tables: tf.mul(couplings, part(edges, edges, 4)),
      kappa: part(2 * edges, nodes, 2),
      evidence: tf.mul(logs, part(2 * edges + nodes, nodes, 2)),
    };
  };
}

export async function fitCircular(
  graph: FactorGraph,
  examples: readonly SolvedExample[],
  given: CircularOptions = {},
): Promise<CircularFit> {
  const { sweeps, keepOld, steps, validation } = parsed(OPTIONS, given, 'options');
  const model = spinsOf(graph);
  checkEach(examples, 'examples', (example) => {
    checkFindings(graph, example.findings);
    checkMarginals(graph, example);
  });
  const split = examples.length - Math.floor(validation * examples.length);
  const checked = Math.max(sweeps, VALIDATED_SWEEPS);
  checkSize(couplingsOf(model), sweeps, split);
  checkSize(couplingsOf(model), checked, examples.length - split);
  const size = 2 * (model.edges.length + model.fields.length);
  if (size > MAX_WEIGHTS)
    throw new InputError(
      `the graph has ${size} weights, but at most ${MAX_WEIGHTS} are fitted. Fit it without examples`,
    );

  const ups = Array.from(model.fields, (_, v) => 2 * v + 1);
  const errorsOn = (some: readonly SolvedExample[], sweeps: number): Errors => {
    const unrolling = circularUnrolling(
      model,
      some.map(({ findings }) => fieldsWith(model, findings)),
    );
    const truth = matrixOf(some.map(({ marginals }) => marginals.map((p) => p[1])));
    return (weights) => {
      const run = { ...unrolling(weights), keepOld };
      return tf.sub(tf.exp(pick(logBeliefs(run, unroll(run, sweeps)[sweeps - 1]), ups)), truth);
    };
  };
  const safe = safeParameters(model);
  const found = await withTensors(() => {
    const heldBack = split < examples.length ? errorsOn(examples.slice(split), checked) : undefined;
    return train(
      [...safe.alpha, ...safe.beta, ...safe.kappa, ...safe.gamma],
      [{ steps, errors: errorsOn(examples.slice(0, split), sweeps) }],
      heldBack && ((weights) => sumOfSquares(heldBack, weights)),
    );
  });
  let at = 0;
  const [alpha, beta, kappa, gamma] = [safe.alpha, safe.beta, safe.kappa, safe.gamma].map(({ length }) =>
    found.slice(at, (at += length)),
  );
  return toFit(model, { alpha, beta, kappa, gamma }, keepOld);
}
