import { labelledNodes, type Labels } from '../graph.js';
import type { Threat } from './threat.js';
import { settle } from './walk.js';
import { leadOf, worstCase } from './worst-case.js';

export interface Robustness {
  /** `rce` is cross-entropy on the negated worst margins. `cem` is only the hinge term of Eq. 7.8. */
  readonly loss: 'rce' | 'cem';
  /** M, the margin past which the hinge is zero. */
  readonly margin: number;
  readonly alpha: number;
  readonly tolerance: number;
}

/**
 * A loss on the worst margins of the labelled nodes, as a mean over them, with its gradient for every node's own
 * logits. By Danskin's theorem, the worst graphs count as constants. Each call starts from the last one's margins.
 */
export function robustLoss(
  threat: Threat,
  { classes, given }: Labels,
  { loss, margin, alpha, tolerance }: Robustness,
): (logits: ArrayLike<number>) => { value: number; gradient: Float64Array } {
  const labelled = labelledNodes(given);
  const everyClass = Array.from({ length: classes }, (_, label) => label);
  const last = new Map<number, Float64Array>();

  /** One node's loss, and how fast it falls with each margin. */
  function penalty(margins: number[]): { value: number; slopes: number[] } {
    if (loss === 'cem') {
      const value = margins.reduce((sum, m) => sum + Math.max(0, margin - m), 0);
      return { value, slopes: margins.map((m) => Number(m < margin)) };
    }
    const top = -Math.min(0, ...margins);
    const value = top + Math.log(margins.reduce((sum, m) => sum + Math.exp(-m - top), Math.exp(-top)));
    return { value, slopes: margins.map((m) => Math.exp(-m - value)) };
  }

  return (logits) => {
    const gradient = new Float64Array(logits.length);
    let value = 0;
    for (const label of everyClass) {
      const nodes = labelled.filter((node) => given[node] === label);
      if (nodes.length === 0) continue;
      const rivals = everyClass.filter((rival) => rival !== label);
      const worst = rivals.map((rival) => {
        const pair = label * classes + rival;
        const found = worstCase(threat, alpha, leadOf(logits, classes, label, rival), {
          tolerance,
          from: last.get(pair),
        });
        last.set(pair, found.margins);
        return found;
      });
      const penalties = Array.from(nodes, (node) => penalty(worst.map(({ margins }) => margins[node])));
      for (const part of penalties) value += part.value / labelled.length;
      rivals.forEach((rival, r) => {
        const slopes = new Float64Array(given.length);
        nodes.forEach((node, k) => (slopes[node] = penalties[k].slopes[r] / labelled.length));
        const shares = settle(worst[r].walk, alpha, slopes, tolerance);
        for (let node = 0; node < shares.length; node++) {
          gradient[node * classes + label] -= shares[node];
          gradient[node * classes + rival] += shares[node];
        }
      });
    }
    return { value, gradient };
  };
}
