import { Matrix, solve } from 'ml-matrix';

/** An unknown v ≥ 0 with the convex cost f(v) − logWeight·log v. */
export interface Variable {
  readonly start: number;
  /** f′ */
  readonly slope: (value: number) => number;
  /** f″ */
  readonly curvature: (value: number) => number;
  readonly logWeight?: number;
  /** The equations that it appears in, each with the coefficient `sign`. */
  readonly rows: readonly number[];
  readonly sign: 1 | -1;
}

const MAX_ITERATIONS = 500;
const TOLERANCE = 1e-11;
/** At a kink the error goes as the barrier's square root, so the barrier must end far below the tolerance. */
const LAST_BARRIER = 1e-19;
/** The share of the starting point's infeasibility that is kept, so that rounding never empties the interior. */
const LAST_RELAXATION = 1e-12;

/** Solves a positive semidefinite system. The small ridge lets equations be redundant. */
function solveSemidefinite(matrix: Float64Array[], right: Float64Array): number[] {
  if (right.length === 0) return [];
  const scale = matrix.map((row, i) => 1 / Math.sqrt(row[i] || 1));
  const scaled = matrix.map((row, i) =>
    row.map((entry, j) => (i === j ? 1 + 1e-14 : entry * scale[i] * scale[j])),
  );
  const solution = solve(new Matrix(scaled), Matrix.columnVector(right.map((entry, i) => entry * scale[i])));
  return scale.map((factor, i) => factor * solution.get(i, 0));
}

/**
 * Minimises the variables' costs subject to A·v = totals, by an infeasible-start primal-dual interior-point
 * method. Each iteration is one damped Newton step, in all unknowns at once, on
 *
 *     f′(v) − Aᵀ·price − slack = 0,    A·v = totals,    v·slack = logWeight + barrier.
 *
 * It returns only once these conditions hold with a negligible barrier, and throws otherwise.
 */
export function minimise(variables: readonly Variable[], totals: readonly number[]): Float64Array {
  const size = variables.length;
  const value = Float64Array.from(variables, ({ start }) => start);
  const magnitude = value.reduce((a, b) => a + b, Math.max(0, ...totals));
  let barrier = magnitude / (size || 1);
  const slack = value.map((v, k) => (barrier + (variables[k].logWeight ?? 0)) / v);
  // Equations can force unknowns to zero. Moving the totals in from a positive point keeps an interior.
  const surplus = totals.map((total) => -total);
  for (const { start, rows, sign } of variables) for (const row of rows) surplus[row] += sign * start;
  let relaxation = 1;
  const price = new Float64Array(totals.length);
  const [force, give, valueStep, slackStep] = Array.from({ length: 4 }, () => new Float64Array(size));

  for (let iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    const normal = totals.map(() => new Float64Array(totals.length));
    const shortfall = Float64Array.from(totals, (total, row) => total + relaxation * surplus[row]);
    const right = new Float64Array(totals.length);
    for (let k = 0; k < size; k++) {
      const { slope, curvature, logWeight = 0, rows, sign } = variables[k];
      force[k] = (logWeight + barrier) / value[k] - slope(value[k]);
      for (const row of rows) force[k] += sign * price[row];
      give[k] = 1 / (curvature(value[k]) + slack[k] / value[k]);
      for (const row of rows) {
        shortfall[row] -= sign * value[k];
        right[row] -= sign * give[k] * force[k];
        for (const column of rows) normal[row][column] += give[k];
      }
    }
    const priceStep = solveSemidefinite(
      normal,
      right.map((entry, row) => entry + shortfall[row]),
    );

    let length = 1;
    let change = 0;
    for (let k = 0; k < size; k++) {
      const { logWeight = 0, rows, sign } = variables[k];
      for (const row of rows) force[k] += sign * priceStep[row];
      valueStep[k] = give[k] * force[k];
      slackStep[k] = (logWeight + barrier - slack[k] * valueStep[k]) / value[k] - slack[k];
      if (valueStep[k] < 0) length = Math.min(length, (-0.99 * value[k]) / valueStep[k]);
      if (slackStep[k] < 0) length = Math.min(length, (-0.99 * slack[k]) / slackStep[k]);
      change = Math.max(change, Math.abs(valueStep[k]));
    }

    const settled = Math.max(change, ...shortfall.map(Math.abs)) <= TOLERANCE * magnitude;
    if (settled && length === 1 && barrier <= LAST_BARRIER * magnitude) return value;
    for (let k = 0; k < size; k++) {
      value[k] += length * valueStep[k];
      slack[k] += length * slackStep[k];
    }
    priceStep.forEach((step, row) => (price[row] += length * step));
    if (length > 0.9) {
      barrier = Math.max(barrier / 10, LAST_BARRIER * magnitude);
      relaxation = Math.max(relaxation / 10, LAST_RELAXATION);
    }
  }
  throw new Error('The reference solve did not converge. The evidence may be impossible under the model.');
}
