import type { IsingModel } from '../builders.js';
import { checkParameters, uniformParameters, type CircularParameters } from './parameters.js';

/**
 * Bounds on the matrix A of equation (13), which limits how far a change in one message can move another.
 * Neither the inputs nor γ appear in A, so a certificate holds for any evidence.
 */
export interface Certificate {
  /** The largest row sum of A. */
  readonly norm: number;
  /** An upper bound on A's spectral radius, at most `norm`. It is itself an induced norm of A. */
  readonly radius: number;
  /** There is one fixed point, and every start reaches it. Without this, a run may still converge. */
  readonly holds: boolean;
}

const POWER_STEPS = 200;

/**
 * Multiplies by A without forming it. For edge e = [i, j], entry 2e is the message i→j and 2e + 1 is j→i.
 * Row i→j holds tanh|βJ| times |κ_i| for each other message into i, and times |κ_i − α| for j→i.
 */
function influence(
  { fields, edges }: IsingModel,
  { alpha, beta, kappa }: CircularParameters,
): (vector: Float64Array, product: Float64Array) => void {
  const count = 2 * edges.length;
  const sender = Int32Array.from({ length: count }, (_, m) => edges[m >> 1][m & 1]);
  const gain = Float64Array.from(edges, ([, , coupling], e) => Math.tanh(Math.abs(beta[e] * coupling)));
  const entering = new Float64Array(fields.length);
  return (vector, product) => {
    // Sums from both ends, since subtracting the reverse message would lose the small entries.
    entering.fill(0);
    for (let m = 0; m < count; m++) {
      product[m] = entering[sender[m]];
      entering[sender[m]] += vector[m ^ 1];
    }
    entering.fill(0);
    for (let m = count - 1; m >= 0; m--) {
      const i = sender[m];
      const others = Math.abs(kappa[i]) * (product[m] + entering[i]);
      product[m] = gain[m >> 1] * (others + Math.abs(kappa[i] - alpha[m >> 1]) * vector[m ^ 1]);
      entering[i] += vector[m ^ 1];
    }
  };
}

/**
 * For any positive x, max (Ax)/x is the maximum norm weighted by x, so Theorem 5.1 applies to it. Power iteration
 * brings it down towards the spectral radius. That covers Theorem 5.2, without its condition α/κ ≤ 1.
 */
export function certify(model: IsingModel, parameters: CircularParameters): Certificate {
  checkParameters(model, parameters);
  const multiply = influence(model, parameters);
  const vector = new Float64Array(2 * model.edges.length).fill(1);
  const product = new Float64Array(vector.length);
  let [norm, radius] = [0, Infinity];
  for (let step = 0; step < POWER_STEPS && radius > 0; step++) {
    multiply(vector, product);
    let bound = 0;
    for (let m = 0; m < vector.length; m++) bound = Math.max(bound, product[m] / vector[m]);
    if (step === 0) norm = bound;
    radius = Math.min(radius, bound);
    // Keeping some of the old vector keeps it positive, and stops it from circling a loop for ever.
    for (let m = 0; m < vector.length; m++)
      vector[m] = Math.max((vector[m] + product[m] / bound) / 2, 1e-200);
  }
  return { norm, radius, holds: radius < 1 };
}

/** α = κ = v and β = γ = 1, with the first v of 1, 1/2, 1/3, … that is certified. */
export function safeParameters(model: IsingModel): CircularParameters {
  // With α = κ = v, A is v times plain BP's.
  const { radius } = certify(model, uniformParameters(model));
  return uniformParameters(model, 1 / (Math.floor(radius + 1e-9) + 1));
}
