import type { Threat } from './threat.js';
import type { Walk } from './walk.js';

/**
 * The improvement step of policy iteration (lines 4 to 6 of Algorithm 7.1). The returned function gives each node
 * the allowed edges with the highest weighted mean of `values`, to within `slack`, and writes that to `means`. Each
 * call overwrites `walk`.
 */
export function walkChooser(
  threat: Threat,
  slack: number,
): { walk: Walk; choose(values: Float64Array, means: Float64Array): void } {
  const { edges, budgets, additions, fixed } = threat;
  const { rows: size, starts, indices, values: weights } = edges;
  let [capacity, widest] = [0, 0];
  for (let i = 0; i < size; i++) {
    const width = starts[i + 1] - starts[i] + (additions ? Math.min(budgets[i], size) : 0);
    capacity += width;
    widest = Math.max(widest, width);
  }
  const walk = {
    starts: new Int32Array(size + 1),
    targets: new Int32Array(capacity),
    chances: new Float64Array(capacity),
  };
  /** Nodes by falling value: every node's best additions are at its front. */
  const order = new Int32Array(additions ? size : 0).map((_, node) => node);
  const neighbourOf = new Int32Array(order.length).fill(-1);
  // One node's candidates: its edges, and then those that it could add.
  const [target, weight, score] = [
    new Int32Array(widest),
    new Float64Array(widest),
    new Float64Array(widest),
  ];
  const [flipped, gainful] = [new Uint8Array(widest), new Int32Array(widest)];
  let [node, degree, candidates] = [0, 0, 0];

  function listCandidates(): void {
    degree = candidates = starts[node + 1] - starts[node];
    for (let c = 0; c < degree; c++) {
      target[c] = indices[starts[node] + c];
      weight[c] = weights[starts[node] + c];
      flipped[c] = 0;
    }
    if (!additions) return;
    neighbourOf[node] = node;
    for (let c = 0; c < degree; c++) neighbourOf[target[c]] = node;
    for (let rank = 0; rank < size && candidates < degree + budgets[node]; rank++) {
      if (neighbourOf[order[rank]] === node) continue;
      target[candidates] = order[rank];
      weight[candidates] = 1;
      flipped[candidates++] = 0;
    }
  }

  const present = (c: number): boolean => (c < degree ? flipped[c] === 0 : flipped[c] === 1);

  /** Summed afresh, as taking a heavy edge off a total would lose the light ones. NaN without edges. */
  function meanOf(values: Float64Array): number {
    let sum = 0;
    let total = 0;
    for (let c = 0; c < candidates; c++) {
      if (!present(c)) continue;
      sum += weight[c] * values[target[c]];
      total += weight[c];
    }
    return sum / total;
  }

  /** Maximises Σ weight·(value − level) over the edges. It is positive only if some choice has a mean above `level`. */
  function flipAbout(level: number, values: Float64Array): void {
    let count = 0;
    for (let c = 0; c < candidates; c++) {
      flipped[c] = 0;
      score[c] = (c < degree ? -1 : 1) * weight[c] * (values[target[c]] - level);
      if (score[c] > 0 && !(c < degree && fixed?.[starts[node] + c])) gainful[count++] = c;
    }
    const budget = budgets[node];
    if (count > budget) bringForward(gainful, count, budget, score);
    for (let k = 0; k < count && k < budget; k++) flipped[gainful[k]] = 1;
  }

  /** Writes the present edges as the node's row. */
  function keep(): void {
    let at = walk.starts[node];
    let total = 0;
    for (let c = 0; c < candidates; c++) if (present(c)) total += weight[c];
    for (let c = 0; c < candidates; c++) {
      if (!present(c)) continue;
      walk.targets[at] = target[c];
      walk.chances[at++] = weight[c] / total;
    }
    walk.starts[node + 1] = at;
  }

  function canBeIsolated(): boolean {
    if (degree > budgets[node]) return false;
    for (let k = starts[node]; fixed && k < starts[node + 1]; k++) if (fixed[k]) return false;
    return true;
  }

  function choose(values: Float64Array, means: Float64Array): void {
    order.sort((a, b) => values[b] - values[a] || a - b);
    for (node = 0; node < size; node++) {
      listCandidates();
      let best = degree > 0 ? meanOf(values) : values[node];
      keep();
      if (values[node] > best && canBeIsolated()) {
        best = values[node];
        walk.starts[node + 1] = walk.starts[node];
      }
      // The thesis takes one such step. Repeating it (Dinkelbach's method) ends at the best mean, which the error
      // bound needs.
      while (budgets[node] > 0) {
        flipAbout(best + slack, values);
        const mean = meanOf(values);
        if (!(mean > best + slack)) break;
        best = mean;
        keep();
      }
      means[node] = best;
    }
  }

  return { walk, choose };
}

/** Puts the `wanted` highest scoring of the first `count` items first. */
function bringForward(items: Int32Array, count: number, wanted: number, score: Float64Array): void {
  if (wanted > 8) {
    items.subarray(0, count).sort((a, b) => score[b] - score[a]);
    return;
  }
  for (let k = 0; k < wanted; k++) {
    let best = k;
    for (let other = k + 1; other < count; other++)
      if (score[items[other]] > score[items[best]]) best = other;
    const item = items[best];
    items[best] = items[k];
    items[k] = item;
  }
}
