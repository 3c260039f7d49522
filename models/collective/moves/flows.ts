import type { Flow } from '../../../records/estimates.js';
import { OUTSIDE } from '../../../records/zones.js';
import { type Coupling, listFlows, NEGLIGIBLE } from '../flows.js';
import { isListed, rowStarts } from './listed.js';

/** A listed flow is left out only if it is under this share of the noise's scale, and under this many individuals. */
const FAINT = 0.01;
/** The share of a zone's listed movers that may be left out. */
const OMITTED = 0.009;

/**
 * A step's flows. Leaving out 1% of a large zone's movers would lose more than a precise table's noise does, so
 * the pairs that a table lists are kept unless they are faint.
 */
export function flowsOf(zones: readonly string[], coupling: Coupling & { noiseScale?: number }): Flow[] {
  const { transition, occupancy, pull, normaliser, noiseScale = 1 } = coupling;
  if (!isListed(transition)) return listFlows(zones, coupling);
  const { from, to } = transition.pairs;
  const size = zones.length;
  const counts = transition.values.map(
    (value, k) =>
      (from[k] === size ? 1 : occupancy[from[k]] && occupancy[from[k]] / normaliser[from[k]]) *
      value *
      (to[k] === size ? 1 : pull[to[k]]),
  );
  const [starts, left] = [rowStarts(from, size), occupancy.slice()];
  const flows: Flow[] = [];
  for (let i = 0; i <= size; i++) {
    let budget = 0;
    for (let k = starts[i]; k < starts[i + 1]; k++) if (to[k] !== i) budget += OMITTED * counts[k];
    const faint = Math.min(FAINT * Math.min(noiseScale, 1), budget / (starts[i + 1] - starts[i]));
    for (let k = starts[i]; k < starts[i + 1]; k++) {
      if (i < size) left[i] -= counts[k];
      if (counts[k] > Math.max(to[k] === i ? 0 : faint, NEGLIGIBLE))
        flows.push({ from: zones[i] ?? OUTSIDE, to: zones[to[k]] ?? OUTSIDE, count: counts[k] });
    }
  }
  const rest = left.map((count, i) => (count > NEGLIGIBLE * Math.max(occupancy[i], 1) ? count : 0));
  const unlisted = listFlows(zones, {
    transition: transition.unlisted,
    occupancy: rest,
    pull,
    normaliser: normaliser.map((value, i) => (value * rest[i]) / occupancy[i]),
  });
  return flows.concat(unlisted);
}
