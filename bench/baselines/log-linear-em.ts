import type { Pattern } from '../../compute/kernels.js';
import { sparsePlusRankOne } from '../../compute/matrices.js';
import { simdWorkspace } from '../../compute/simd.js';
import { InputError } from '../../records/errors.js';
import type { Convergence } from '../../records/estimates.js';
import { createChainStep } from '../../models/collective/chain.js';
import { createEvidence } from '../../models/collective/evidence.js';
import { Sinkhorn } from '../../models/collective/sinkhorn.js';

/** Movement with P(from → to) ∝ exp(weights · features), among the listed pairs. */
export interface LogLinearMoves {
  readonly pairs: Pattern;
  /** For each step but the last, pairs × weights, row-major. */
  readonly features: readonly Float64Array[];
}

/** The E-step: from each step's chance of each pair, to the number expected to make that move given the counts. */
export type ExpectMoves = (chances: readonly Float64Array[]) => readonly Float64Array[];

const TOLERANCE = 1e-4;
/** Extrapolation multiplies the E-step's error, so it must be far under the tolerance. */
const E_STEP_TOLERANCE = 1e-9;
const MAX_E_STEPS = 600;
const MAX_NEWTON_STEPS = 50;
const MAX_HALVINGS = 30;
/** Leaves the weight of a feature that never varies where it started. */
const RIDGE = 1e-9;

const norm = (values: Float64Array): number => Math.hypot(...values);
const shifted = (from: Float64Array, factor: number, by: Float64Array): Float64Array =>
  from.map((value, k) => value + factor * by[k]);

function chancesOf({ pairs: { starts }, features }: LogLinearMoves, weights: Float64Array): Float64Array[] {
  const size = weights.length;
  return features.map((values) => {
    const chances = new Float64Array(values.length / size);
    for (let zone = 0; zone + 1 < starts.length; zone++) {
      let [top, total] = [-Infinity, 0];
      for (let p = starts[zone]; p < starts[zone + 1]; p++) {
        for (let k = 0; k < size; k++) chances[p] += weights[k] * values[p * size + k];
        top = Math.max(top, chances[p]);
      }
      for (let p = starts[zone]; p < starts[zone + 1]; p++) total += chances[p] = Math.exp(chances[p] - top);
      for (let p = starts[zone]; p < starts[zone + 1]; p++) chances[p] /= total;
    }
    return chances;
  });
}

/**
 * The E-step of Sheldon, Sun, Kumar and Dietterich, for a closed population with known first counts and Poisson
 * readings: the approximate MAP moves stand in for their mean. Each solve starts from the last.
 */
export function mapMoves(
  pairs: Pattern,
  { initial, readings, rate }: { initial: Float64Array; readings: readonly Float64Array[]; rate: number },
): ExpectMoves {
  const [workspace, zones] = [simdWorkspace(), initial.length];
  const pattern = { starts: workspace.indices(pairs.starts), columns: workspace.indices(pairs.columns) };
  const none = workspace.vector(zones);
  const stored = readings.map(() => workspace.vector(pairs.columns.length));
  const steps = readings.map((counts, t) => {
    const evidence = createEvidence(workspace, { kind: 'poisson', rate }, zones);
    evidence.readings.set(counts);
    const matrix = sparsePlusRankOne(workspace, pattern, stored[t], { left: none, right: none });
    return createChainStep(workspace, evidence, { matrix, leave: none, arrive: none });
  });
  steps[0].forward.set(initial);
  const solver = new Sinkhorn(workspace, zones, steps.length);
  return (chances) => {
    chances.forEach((values, t) => stored[t].set(values));
    const { converged } = solver.solve(
      { steps, population: initial.reduce((a, b) => a + b) },
      { tolerance: E_STEP_TOLERANCE },
    );
    if (!converged) throw new InputError('the listed pairs cannot explain the counts; list more pairs');
    return chances.map((values, t) => {
      const [here, next] = [steps[t], steps[t + 1]];
      let from = 0;
      return values.map((chance, p) => {
        while (p >= pairs.starts[from + 1]) from++;
        const to = pairs.columns[p];
        return (
          here.forward[from] *
          here.evidence.scaling[from] *
          chance *
          next.evidence.scaling[to] *
          next.backward[to]
        );
      });
    });
  };
}

/** Σ moves·log chance, with its gradient and its negative Hessian. */
function likelihood(
  model: LogLinearMoves,
  moves: readonly Float64Array[],
  weights: Float64Array,
): { value: number; gradient: Float64Array; curvature: Float64Array[] } {
  const [{ starts }, size] = [model.pairs, weights.length];
  const [gradient, mean, ...curvature] = Array.from({ length: size + 2 }, () => new Float64Array(size));
  let value = 0;
  chancesOf(model, weights).forEach((chances, t) => {
    const [features, made] = [model.features[t], moves[t]];
    for (let zone = 0; zone + 1 < starts.length; zone++) {
      let present = 0;
      mean.fill(0);
      for (let p = starts[zone]; p < starts[zone + 1]; p++) {
        present += made[p];
        value += made[p] * Math.log(chances[p] + Number.MIN_VALUE);
        for (let k = 0; k < size; k++) mean[k] += chances[p] * features[p * size + k];
      }
      for (let p = starts[zone]; p < starts[zone + 1]; p++) {
        for (let k = 0; k < size; k++) {
          const excess = features[p * size + k] - mean[k];
          gradient[k] += made[p] * excess;
          for (let j = 0; j < size; j++)
            curvature[k][j] += present * chances[p] * excess * (features[p * size + j] - mean[j]);
        }
      }
    }
  });
  return { value, gradient, curvature };
}

/** Solves a small positive semidefinite system by elimination, in place. */
function eliminate(rows: Float64Array[], right: Float64Array): Float64Array {
  rows.forEach((row, k) => (row[k] += RIDGE * (1 + row[k])));
  rows.forEach((pivot, k) => {
    rows.forEach((row, i) => {
      if (i === k) return;
      right[i] -= (row[k] / pivot[k]) * right[k];
      row.set(shifted(row, -row[k] / pivot[k], pivot));
    });
  });
  return right.map((value, k) => value / rows[k][k]);
}

/** The M-step: the multinomial logit's best weights for known moves, by Newton's method with step halving. */
export function weightsFromMoves(
  model: LogLinearMoves,
  moves: readonly Float64Array[],
  start: Float64Array,
): Float64Array {
  let [weights, here] = [start, likelihood(model, moves, start)];
  for (let round = 0; round < MAX_NEWTON_STEPS; round++) {
    const step = eliminate(here.curvature, here.gradient);
    if (norm(step) < TOLERANCE) return shifted(weights, 1, step);
    let [length, there] = [2, here];
    do there = likelihood(model, moves, shifted(weights, (length /= 2), step));
    while (!(there.value >= here.value) && length > 2 ** -MAX_HALVINGS);
    if (!(there.value >= here.value)) break;
    [weights, here] = [shifted(weights, length, step), there];
  }
  return weights;
}

/**
 * Learns the weights from counts by EM. Counts say far less than moves would, so plain EM crawls. SQUAREM
 * (Varadhan and Roland) extrapolates from each two steps; a jump is kept only if the EM step that follows it
 * has not grown much. The residual is the last cycle's change, relative to the weights, and `iterations`
 * counts E-steps.
 */
export function fitLogLinear(
  model: LogLinearMoves,
  expectMoves: ExpectMoves,
  start: Float64Array,
): { weights: Float64Array; convergence: Convergence } {
  const wanted = model.pairs.columns.length * start.length;
  const faulty = model.features.findIndex(
    (values) => values.length !== wanted || !values.every(Number.isFinite),
  );
  if (faulty >= 0)
    throw new InputError(`step ${faulty} needs ${wanted} finite features, one for each pair and weight`);

  let [weights, iterations, residual, longest] = [start, 0, Infinity, 1];
  function improve(from: Float64Array): Float64Array {
    iterations++;
    return weightsFromMoves(model, expectMoves(chancesOf(model, from)), from);
  }
  while (residual > TOLERANCE && iterations < MAX_E_STEPS) {
    const once = improve(weights);
    const twice = improve(once);
    const step = shifted(once, -1, weights);
    const bend = shifted(shifted(twice, -1, once), -1, step);
    const length = Math.min(Math.max(1, norm(step) / norm(bend) || 1), longest);
    const jump = shifted(shifted(weights, 2 * length, step), length ** 2, bend);
    const settled = improve(jump);
    const kept = norm(shifted(settled, -1, jump)) <= length * norm(step);
    if (!kept) longest = Math.max(1, length / 4);
    else if (length === longest) longest *= 4;
    if (kept) residual = norm(shifted(settled, -1, weights)) / (1 + norm(settled));
    weights = kept ? settled : twice;
  }
  return { weights, convergence: { converged: residual <= TOLERANCE, residual, iterations } };
}
