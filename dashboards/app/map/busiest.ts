import type { MapFrame } from '../../api.js';

/** The `limit` zones with the most moves, then the most present, in the layout's order. `keep` is always one. */
export function busiest({ count, flows }: MapFrame, limit: number, keep: number): number[] {
  const moves = new Float64Array(count.length);
  for (const [from, to, moved] of flows) {
    // The partners of the kept zone come before all others.
    const weight = keep >= 0 && (from === keep || to === keep) ? 1e9 : 1;
    for (const zone of [from, to]) if (zone >= 0) moves[zone] += weight * moved;
  }
  if (keep >= 0) moves[keep] = Infinity;
  return [...count.keys()]
    .sort((a, b) => moves[b] - moves[a] || (count[b] ?? 0) - (count[a] ?? 0))
    .slice(0, limit)
    .sort((a, b) => a - b);
}
