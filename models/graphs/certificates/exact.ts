import { NO_CERTIFICATE } from './options.js';
import type { Threat } from './threat.js';
import { leadOf, worstCase } from './worst-case.js';

/** A finer one is used only while a node is undecided. The last is finer than float32 can serve. */
const TOLERANCES = [1e-2, 3e-4, 1e-6];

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

/**
 * By node: how many of the threats it survives, where each allows all that the one before does. A margin within the
 * solver's error of what is needed counts as overturned.
 */
export function threatsSurvived(
  threats: readonly Threat[],
  { alpha, classes, logits, label, needed }: Claim,
): Int32Array {
  const survived = label.map((own) => (own === NO_CERTIFICATE ? NO_CERTIFICATE : threats.length));
  const nodes = [...label.keys()];
  for (let own = 0; own < classes; own++) {
    const members = nodes.filter((node) => label[node] === own);
    for (let rival = 0; rival < classes; rival++) {
      let open = members.filter((node) => survived[node] > 0);
      if (rival === own || open.length === 0) continue;
      const lead = leadOf(logits, classes, own, rival);
      // Each solve starts from the last, as one more change moves few margins.
      let [margins, error] = [lead, Infinity];
      const spare = (node: number): number => margins[node] - (needed?.(node, rival) ?? 0);
      const overturnedBy = (threat: Threat): number[] => {
        for (const tolerance of TOLERANCES) {
          ({ margins, error } = worstCase(threat, alpha, lead, { tolerance, from: margins }));
          if (open.every((node) => Math.abs(spare(node)) > error)) break;
        }
        return open.filter((node) => !(spare(node) > error));
      };
      // The strongest goes first, as what survives it needs no other.
      open = overturnedBy(threats[threats.length - 1]);
      for (let k = 0; open.length > 0; k++) {
        for (const node of k < threats.length - 1 ? overturnedBy(threats[k]) : open) survived[node] = k;
        open = open.filter((node) => survived[node] > k + 1);
      }
    }
  }
  return survived;
}
