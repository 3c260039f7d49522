// Several sets of labels are fitted side by side, so that cross-validation shares each pass over the graph.
import { sum } from '../../../sum.js';
import { UNLABELLED, type Problem } from '../../graph.js';
import type { DiffusionOptions } from './options.js';
import { type Design, type Solution, solveRidge } from './ridge.js';

/** The root mean square of the logits. */
const SHARPNESS = 2.5;
/** Self-training's ridge, for each node. It keeps the directions that hold over about 1% of the variance. */
const SELF_RIDGE = 0.01;
/** The part of a self-trained model that is still the first one. */
const ANCHOR = 0.3;
/** What a node's own label adds to that class's logit, as it would if about half the labels were wrong. */
const LABEL_EVIDENCE = 2;
/** A shorter row is stretched no further than one of this length, as it is mostly noise. */
const SHORTEST_ROW = 0.4;

/**
 * Set s has the columns from s·classes up to (s + 1)·classes. The scores are logits.
 * With the rows' `lengths`, the labels are fitted as if every row had length 1.
 */
export function regress(
  design: Design,
  { graph: { size }, labels: { classes, trusted } }: Problem,
  sets: readonly Int32Array[],
  options: DiffusionOptions,
  lengths?: Float32Array,
): Solution {
  const width = sets.length * classes;
  const [targets, counts] = [new Float32Array(size * width), new Float32Array(size * width)];
  const seen = new Uint8Array(width);
  sets.forEach((given, s) =>
    given.forEach((label, node) => {
      if (label === UNLABELLED) return;
      const at = node * width + s * classes;
      targets[at + label] = seen[s * classes + label] = 1;
      counts.fill(trusted[node] ? options.trust : 1, at, at + classes);
    }),
  );

  const solve = (ridge: number, counts?: Float32Array): Solution =>
    sharpened(solveRidge(design, { width, targets, counts, ridge }), width, classes);
  centre(targets, width, counts);
  // (z·w / length − target)² is (z·w − length·target)² / length².
  lengths?.forEach((found, node) => {
    const length = Math.max(SHORTEST_ROW, found);
    for (let k = node * width; k < (node + 1) * width; k++) {
      targets[k] *= length;
      counts[k] /= length * length;
    }
  });
  const first = solve(options.ridge, counts);
  let now = first;
  for (let round = 0; round < options.rounds; round++) {
    const { scores } = now;
    for (let node = 0, at = 0; node < size; node++) {
      for (let s = 0; s < sets.length; s++, at += classes) {
        // Each node votes with the same strength, however faintly the labels reach it.
        let [squares, sum] = [0, 0];
        for (let c = 0; c < classes; c++) squares += scores[at + c] ** 2;
        const scale = squares && SHARPNESS / Math.sqrt(squares / classes);
        const label = sets[s][node];
        const sure = label !== UNLABELLED && trusted[node];
        for (let c = 0; c < classes; c++) {
          const logit = Math.min(50, scale * scores[at + c]) + (c === label ? LABEL_EVIDENCE : 0);
          sum += targets[at + c] = sure ? Number(c === label) : seen[s * classes + c] * Math.exp(logit);
        }
        for (let c = 0; c < classes; c++) targets[at + c] /= sum || 1;
      }
    }
    centre(targets, width);
    now = solve(SELF_RIDGE * size);
    for (const part of ['weights', 'scores'] as const) {
      const [values, anchor] = [now[part], first[part]];
      for (let k = 0; k < values.length; k++) values[k] += ANCHOR * (anchor[k] - values[k]);
    }
  }
  return now;
}

function centre(values: Float32Array, width: number, counts?: Float32Array): void {
  const [sums, totals] = [new Float64Array(width), new Float64Array(width)];
  for (let k = 0; k < values.length;) {
    for (let j = 0; j < width; j++, k++) {
      const count = counts ? counts[k] : 1;
      sums[j] += count * values[k];
      totals[j] += count;
    }
  }
  const means = sums.map((sum, j) => sum / (totals[j] || 1));
  for (let k = 0; k < values.length;) for (let j = 0; j < width; j++) values[k++] -= means[j];
}

/** Puts every set on one scale, whatever its ridge and its number of labels. */
function sharpened(solution: Solution, width: number, classes: number): Solution {
  const { weights, scores } = solution;
  const squares = new Float64Array(width);
  for (let k = 0; k < scores.length;) for (let j = 0; j < width; j++) squares[j] += scores[k++] ** 2;
  const factors = squares.map((_, j) => {
    const first = j - (j % classes);
    const total = sum(squares.subarray(first, first + classes));
    return total && SHARPNESS * Math.sqrt(((scores.length / width) * classes) / total);
  });
  for (const values of [weights, scores])
    for (let k = 0; k < values.length;) for (let j = 0; j < width; j++) values[k++] *= factors[j];
  return solution;
}
