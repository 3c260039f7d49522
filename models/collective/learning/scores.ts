import { listRow } from '../gaussian/blocks.js';
import { dynamicsOf, type GaussianStep } from '../gaussian/window.js';
import type { Span } from '../movement/features.js';
import type { Moments } from './moments.js';

/** Where the global parameters sit in a vector. The weights of the features follow. */
export const [PACE, GROUP, NOISE, FIRST_FEATURE] = [0, 1, 2, 3];

/** One side of a zone's traffic over one step, in groups. */
export interface Traffic {
  readonly expected: Float64Array;
  /** How many more the counts imply: the slope of the log likelihood in the log of that side's odds. */
  readonly excess: Float64Array;
}

/** What one step says about the model: the E-step of EM, which by Fisher's identity is the likelihood's slope. */
export interface Scores {
  readonly out: Traffic;
  readonly in: Traffic;
  /** How many there were, and how many of them the model expected to change zone. */
  readonly present: number;
  readonly moving: number;
  /** By zone, from 0 to 1: how much of what complete tracks would tell, the counts do tell. */
  readonly observed: Float64Array;
  /** The slope in each global parameter, and their Fisher information, row-major. */
  readonly slope: Float64Array;
  readonly information: Float64Array;
}

/**
 * Scores the moves out of a smoothed step. With r and N the next step's gradient and curvature, M = r·rᵀ − N and
 * g the group size, the log likelihood's slope in P[i, j] is
 *
 *     h[i, j] = (x̂[i] − g·m[i]·(P·r)[i])·r[j] + g·m[i]·M[j, j]/2 − ((Σ − g·diag m)·P·N)[i, j]
 *
 * and its slope in that move's log odds is P[i, j]·(h[i, j] − Σₖ P[i, k]·h[i, k]). The last term of h, and N off
 * its diagonal, come summed in `moments`.
 *
 * @param variances of the step's smoothed counts
 */
export function scoreStep(
  moments: Moments,
  step: GaussianStep,
  next: GaussianStep,
  span: Span,
  variances: Float64Array,
): Scores {
  const { features, curvature } = moments;
  const dynamics = dynamicsOf(step);
  const { transition, groupSize, basis } = dynamics;
  const zones = basis.length;
  const blank = (): Float64Array => new Float64Array(zones);
  const values = features?.at(span) ?? [];
  const size = FIRST_FEATURE + values.length;
  const r = next.gradient;
  const [out, into] = [0, 1].map(() => ({ expected: blank(), excess: blank() }));
  const [slope, information] = [new Float64Array(size), new Float64Array(size * size)];
  // By parameter and zone: how the zone's expected count changes, and how its traffic does.
  const [drifts, spreads] = [0, 1].map(() => Array.from({ length: size }, blank));
  const [columns, chances, row, rowScores] = [new Int32Array(zones), blank(), blank(), blank()];
  let [present, allMoving] = [0, 0];
  const centred = new Float64Array(size);

  for (let i = 0; i < zones; i++) {
    const length = listRow(transition.matrix, i, columns, chances);
    const mass = groupSize * basis[i];
    let ahead = 0;
    let average = -moments.staying[i] - moments.leaving[i];
    let moving = 0;
    for (let k = 0; k < length; k++) ahead += chances[k] * r[columns[k]];
    for (let k = 0; k < length; k++) {
      const j = columns[k];
      row[j] = chances[k];
      rowScores[j] = (step.smoothed[i] - mass * ahead) * r[j] + (mass * (r[j] ** 2 - curvature[j])) / 2;
      average += row[j] * rowScores[j];
    }
    average /= 1 - transition.leave[i];
    for (let k = 0; k < length; k++) {
      const j = columns[k];
      rowScores[j] = row[j] * (rowScores[j] - average);
      if (j === i) continue;
      const flow = basis[i] * row[j];
      moving += row[j];
      out.expected[i] += flow / groupSize;
      into.expected[j] += flow / groupSize;
      out.excess[i] += rowScores[j];
      into.excess[j] += rowScores[j];
      slope[PACE] += rowScores[j];
      slope[GROUP] += (groupSize * flow * ((r[j] - r[i]) ** 2 - curvature[i] - curvature[j])) / 2;
    }
    for (let k = 0; k < length; k++) {
      const j = columns[k];
      const change = basis[i] * chances[k] * (1 - moving);
      if (j === i) continue;
      drifts[PACE][j] += change;
      drifts[PACE][i] -= change;
      spreads[PACE][j] += change;
      spreads[PACE][i] += change;
    }
    out.excess[i] -= moments.leaving[i];
    into.excess[i] -= moments.entering[i];
    slope[PACE] -= moments.leaving[i];
    slope[GROUP] += mass * moments.shared[i];
    present += basis[i];
    allMoving += basis[i] * moving;
    const leaving = basis[i] * transition.leave[i];
    const arriving = transition.arrive[i];
    out.expected[i] += leaving / groupSize;
    into.expected[i] += arriving / groupSize;
    out.excess[i] -= transition.leave[i] * (1 - transition.leave[i]) * average;
    into.excess[i] += arriving * (r[i] + (groupSize * (r[i] ** 2 - curvature[i])) / 2);
    slope[GROUP] += (groupSize * (leaving + arriving) * (r[i] ** 2 - curvature[i])) / 2;

    if (!features) continue;
    const { starts, columns: listed } = features.pattern;
    for (let f = 0; f < values.length; f++) {
      const feature = values[f];
      const drift = drifts[FIRST_FEATURE + f];
      const spread = spreads[FIRST_FEATURE + f];
      let mean = 0;
      for (let e = starts[i] + 1; e < starts[i + 1]; e++) mean += row[listed[e]] * feature[e];
      for (let e = starts[i] + 1; e < starts[i + 1]; e++) {
        const j = listed[e];
        const change = basis[i] * row[j] * (feature[e] - mean);
        slope[FIRST_FEATURE + f] += rowScores[j] * feature[e];
        drift[j] += change;
        drift[i] -= change;
        spread[j] += change;
        spread[i] += change;
      }
    }
  }

  moments.featured.forEach(([sum], f) => (slope[FIRST_FEATURE + f] -= sum));

  const observed = blank();
  for (let i = 0; i < zones; i++) {
    const traffic = groupSize * (out.expected[i] + into.expected[i]) + 1e-12;
    observed[i] = Math.min(groupSize * traffic * curvature[i], 1);
    for (let a = 0; a < size; a++) centred[a] = a === GROUP ? 1 : spreads[a][i] / traffic;
    // A lasting drift shows in the counts in the end however noisy they are, as long as there are any.
    const reach = Math.min(1, 30 * observed[i]) / (groupSize * traffic);
    for (let a = 0; a < size; a++) {
      for (let b = 0; b < size; b++) {
        information[a * size + b] +=
          reach * drifts[a][i] * drifts[b][i] +
          (Math.min(observed[i], traffic / groupSize) * centred[a] * centred[b]) / 2;
      }
    }
  }
  scoreNoise(step, variances, slope, information);
  return { out, in: into, present, moving: allMoving, observed, slope, information };
}

function scoreNoise(
  { entry, smoothed }: GaussianStep,
  variances: Float64Array,
  slope: Float64Array,
  information: Float64Array,
): void {
  const { readings, siteVariances, perHead, variance } = entry;
  if (!siteVariances || perHead + variance === 0) return;
  readings.forEach((reading, i) => {
    // The reading against the estimate that leaves it out.
    const left = 1 - variances[i] / siteVariances[i];
    if (!(reading >= 0 && left > 1e-3)) return;
    const mean = smoothed[i] + ((smoothed[i] - reading) * (1 - left)) / left;
    const noise = perHead * mean + variance;
    if (mean < perHead) return;
    const share = noise / (noise + variances[i] / left);
    slope[NOISE] += (share * (Math.min((share * (reading - mean) ** 2) / noise, 25) - 1)) / 2;
    information[NOISE * slope.length + NOISE] += share ** 2 / 2;
  });
}
