// What `assess` publishes is not the network's likeliest class. A labelled node is judged by its fold's model, the
// logits are calibrated, and the node's own label is weighed in. This turns that rule into margins to be certified.
import { sum } from '../../sum.js';
import type { Classifier } from '../classifier.js';
import { type Problem, UNLABELLED } from '../graph.js';
import { CUT, type PpnpOptions, unspreadLogits } from '../methods/ppnp.js';
import type { Calibration } from '../selection/calibration.js';
import { lotsOf } from '../selection/folds.js';
import { threatsSurvived } from './exact.js';
import { type CertifySettings, NO_CERTIFICATE } from './options.js';
import { uniformThreats } from './threat.js';

/** Served logits are floored 27 below the top. Margins that are held within this never feel the floor. */
const WIDEST_MARGIN = 8;

/** By node: the largest budget, the same at every node, that its `published` class survives. For `ppnp` only. */
export function publishedRadii(
  classifier: Classifier,
  problem: Problem,
  published: Int32Array,
  { changes, most }: CertifySettings,
  ids?: readonly string[],
): Int32Array {
  const { folds, offsets, noise } = classifier;
  const [{ edges, size }, { classes, given, trusted }] = [problem.graph, problem.labels];
  const threats = uniformThreats(edges, most, changes === 'any');
  const lots = lotsOf(problem.labels, classifier.model.method, ids);
  const judges = Array.from(given, (own, node) => {
    if (own === UNLABELLED) return classifier.model;
    return trusted[node] || own >= offsets.length ? null : folds[Math.floor(lots[node] * folds.length)];
  });
  const bias = (node: number, c: number): number => {
    const weight = given[node] === UNLABELLED ? 1 : c === given[node] ? 1 - noise : noise / (classes - 1);
    return (offsets[c] ?? -Infinity) + Math.log(weight);
  };
  const widest = given.reduce(
    (high, _, node) => Math.max(high, edges.starts[node + 1] - edges.starts[node]),
    0,
  );

  // No graph changes the class of a node that no model judges.
  const radii = new Int32Array(size).fill(most);
  for (const model of new Set(judges)) {
    if (!model) continue;
    const { alpha } = model.options as PpnpOptions;
    const logits = unspreadLogits(model, problem);
    // The served model cuts its walks short, and sums and takes logarithms in float32.
    const largest = logits.reduce((high, logit) => Math.max(high, Math.abs(logit)), 0);
    const rounding =
      1e-5 + 2 * largest * (2 * CUT.prediction + ((widest + most + 8) * 2 ** -24) / (1 - alpha));
    const outweighing = marginOutweighing(classifier, classes, largestDeviation(logits, classes) + rounding);
    const label = published.map((own, node) => (judges[node] === model ? own : NO_CERTIFICATE));
    const needed = (node: number, rival: number): number =>
      rounding + outweighing(bias(node, rival) - bias(node, label[node]));
    threatsSurvived(threats, { alpha, classes, logits, label, needed }).forEach((count, node) => {
      if (count !== NO_CERTIFICATE) radii[node] = count;
    });
  }
  return radii;
}

/**
 * The margin that, once calibrated, outweighs a rival's `handicap`. Levelling multiplies it by (σ/2)^−levelling, where
 * σ is the deviation of the node's logits. That depends on the graph, so its less favourable bound is taken: σ is at
 * most `deviation`, and at least |margin|/√(2·classes). Without levelling, nothing is lost.
 */
function marginOutweighing(
  { sharpness, levelling }: Calibration,
  classes: number,
  deviation: number,
): (handicap: number) => number {
  return (handicap) => {
    if (handicap >= 0) {
      const margin = (handicap / sharpness) * (deviation / 2) ** levelling;
      return margin > WIDEST_MARGIN ? Infinity : margin;
    }
    const room = -handicap / sharpness / (8 * classes) ** (levelling / 2);
    return -Math.min(WIDEST_MARGIN, room ** (1 / (1 - levelling)));
  };
}

/** Of any row. No average of rows has a larger one. */
function largestDeviation(logits: Float32Array, classes: number): number {
  let largest = 0;
  for (let at = 0; at < logits.length; at += classes) {
    const row = logits.subarray(at, at + classes);
    const mean = sum(row) / classes;
    largest = Math.max(largest, row.reduce((sum, logit) => sum + (logit - mean) ** 2, 0) / classes);
  }
  return Math.sqrt(largest);
}
