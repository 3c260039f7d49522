// Held-out labels that a model misses may be wrong, or the model may be. The likelihood tells the two apart only
// slowly, so these priors matter.
import { entryRows } from '../../../compute/sparse.js';
import type { Graph } from '../graph.js';
import type { Priors } from './calibration.js';
import type { Candidate, Setting } from './folds.js';

/** It leans to little noise: a model that cannot tell the classes apart is no reason to doubt the labels. */
const VAGUE: Priors = [
  [-0.5, 1.5],
  [0.3, 0.3],
  [0.2, 0.4],
  [-2.5, 1.2],
];
/**
 * For diffusion that has found clusters. Its logits have a fixed scale, and fitted to true classes on citation
 * graphs, its sharpness and levelling stayed near these with few labels or many, clean or noisy.
 */
const CLUSTERED: Priors = [
  [-0.35, 0.15],
  [0.4, 0.12],
  [0.2, 0.4],
  [-1.5, 2],
];
/** Clusters further apart than any citation graph's earn this much more log sharpness. Set on planted partitions. */
const DISTINCT_SHARPNESS = 0.7;
const KNOWN_NOISE_DEVIATION = 0.3;

/** Whether it takes neighbours to be alike. */
export function smooths({ method, options }: Candidate): boolean {
  return method === 'diffusion' && options?.teleport !== 1 && !options?.own;
}

export function priorsFor(
  setting: Setting,
  candidate: Candidate,
  logits: Float32Array,
  nodes: Int32Array,
): Priors {
  const { graph, labels, noise = 0 } = setting;
  const { classes, given } = labels;
  if (candidate.method !== 'diffusion') {
    const logit = Math.log(noise / Math.max(1e-3, 1 - 1 / classes - noise));
    return logit > VAGUE[3][0] ? VAGUE.with(3, [logit, KNOWN_NOISE_DEVIATION]) : VAGUE;
  }
  if (nodes.length === 0) return VAGUE;
  const best = given.map((_, node) => {
    let top = 0;
    for (let c = 1; c < classes; c++) if (logits[node * classes + c] > logits[node * classes + top]) top = c;
    return top;
  });
  const [predicted, labelled] = [best, given].map((of) => nodes.map((node) => of[node]));
  // In standard errors, for a kappa of 0.
  const evidence = kappa(predicted, labelled, classes) * Math.sqrt(nodes.length * (classes - 1));
  const byEdges = smooths(candidate) ? ramp(cohesion(graph, best, classes), 0.6, 0.75) : 0;
  const apart = separation(logits, best, classes);
  const byLogits = ramp(apart, 0.7, 0.8);
  const share = Math.max(byEdges, byLogits) * ramp(evidence, 1.5, 3.5);
  const distinct = ramp(apart, 0.8, 0.9);
  const clustered = CLUSTERED.with(0, [CLUSTERED[0][0] + distinct * DISTINCT_SHARPNESS, CLUSTERED[0][1]]);
  return VAGUE.map(([mean, deviation], k) => [
    mean + share * (clustered[k][0] - mean),
    deviation * (clustered[k][1] / deviation) ** share,
  ]);
}

/** How far edges stay within the predicted classes. It needs no labels, so noise does not lower it. */
function cohesion({ edges }: Graph, best: Int32Array, classes: number): number {
  const [from, to] = [entryRows(edges), edges.indices].map((ends) => ends.map((node) => best[node]));
  return kappa(from, to, classes);
}

/** The part of the logits' variance that lies between the predicted classes. Halving a normal cloud gives 0.64. */
function separation(logits: Float32Array, best: Int32Array, classes: number): number {
  const [sums, totals] = [new Float64Array(classes * classes), new Float64Array(classes)];
  const members = new Float64Array(classes);
  let squares = 0;
  best.forEach((top, node) => {
    members[top]++;
    for (let c = 0; c < classes; c++) {
      const logit = logits[node * classes + c];
      sums[top * classes + c] += logit;
      totals[c] += logit;
      squares += logit * logit;
    }
  });
  const between = sums.reduce((all, sum, k) => all + sum ** 2 / (members[Math.floor(k / classes)] || 1), 0);
  const common = totals.reduce((all, sum) => all + sum ** 2 / best.length, 0);
  return squares > common ? (between - common) / (squares - common) : 0;
}

/** Cohen's: 1 if the two agree everywhere, and 0 if they agree as often as by chance. */
function kappa(a: Int32Array, b: Int32Array, classes: number): number {
  const [inA, inB] = [new Float64Array(classes), new Float64Array(classes)];
  let same = 0;
  for (let k = 0; k < a.length; k++) {
    inA[a[k]]++;
    inB[b[k]]++;
    same += Number(a[k] === b[k]);
  }
  const chance = inA.reduce((sum, count, c) => sum + count * inB[c], 0) / a.length;
  return chance < a.length ? (same - chance) / (a.length - chance) : 0;
}

function ramp(value: number, low: number, high: number): number {
  return Math.min(1, Math.max(0, (value - low) / (high - low)));
}
