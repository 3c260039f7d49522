import { NO_CERTIFICATE } from './options.js';
import type { Threat } from './threat.js';
import { leadOf, worstCase } from './worst-case.js';

/** That each node keeps its class under the scores Π·logits. */
export interface Claim {
  readonly alpha: number;
  readonly classes: number;
  /** H: a row of classes for each node. */
  readonly logits: ArrayLike<number>;
  /** By node: its class, or NO_CERTIFICATE if nothing is claimed. */
  readonly label: Int32Array;
  /** What a node's margin over a rival must exceed. 0 by default. */
  needed?(node: number, rival: number): number;
}

/** The claim's labels, with NO_CERTIFICATE for each that some allowed graph overturns, or may within the solver's error. */
export function surviving(threat: Threat, { alpha, classes, logits, label, needed }: Claim): Int32Array {
  const left = label.slice();
  for (let own = 0; own < classes; own++) {
    for (let rival = 0; rival < classes && left.includes(own); rival++) {
      if (rival === own) continue;
      const { margins, error } = worstCase(threat, alpha, leadOf(logits, classes, own, rival));
      for (let node = 0; node < left.length; node++)
        if (left[node] === own && !(margins[node] - error > (needed?.(node, rival) ?? 0)))
          left[node] = NO_CERTIFICATE;
    }
  }
  return left;
}

/** By node: the largest budget up to `most` that it survives when every node has it; 0 if none. */
export function exactRadii(threat: Omit<Threat, 'budgets'>, claim: Claim, most: number): Int32Array {
  const radii = claim.label.map((label) => (label === NO_CERTIFICATE ? NO_CERTIFICATE : 0));
  let label = claim.label;
  for (let budget = 1; budget <= most; budget++) {
    label = surviving({ ...threat, budgets: new Int32Array(label.length).fill(budget) }, { ...claim, label });
    for (let node = 0; node < label.length; node++) if (label[node] !== NO_CERTIFICATE) radii[node] = budget;
  }
  return radii;
}
