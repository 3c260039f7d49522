import { InputError } from '../../records/errors.js';
import { OUTSIDE } from '../../records/zones.js';
import type { FlowRow, Queries } from '../api.js';
import type { Pace } from './pace.js';
import { round } from './query-text.js';
import { type Site, stepsAllowed } from './site.js';

/** The most pairs of zones that one query sums. */
export const MAX_PAIRS = 250_000;
/** Above the number of zones that a site may have, so that two of them make one key. */
const BASE = 2 ** 20;

/** The moves of a range, summed by pair of zones, largest first. */
export async function flowTotals(
  site: Site,
  query: Parameters<Queries['flows']>[0] & { readonly limit: number },
  pace: Pace,
): Promise<FlowRow[]> {
  const [times, layout, { zone }] = [site.times(), site.layout(), query];
  if (zone !== undefined && zone !== OUTSIDE) site.requireZone(zone, layout);
  const steps = times.slice(...site.span(times, query));
  if (steps.length > stepsAllowed(layout)) {
    throw new InputError(
      `the range has ${steps.length} steps, and the limit is ${stepsAllowed(layout)}; ask for a shorter one`,
    );
  }

  const ids = new Map([[OUTSIDE, 0]]);
  const idOf = (name: string): number => ids.get(name) ?? ids.set(name, ids.size).size - 1;
  const sums = new Map<number, number>();
  for await (const time of pace(steps)) {
    const frame = site.at(time);
    frame?.flows.count.forEach((count, k) => {
      const from = frame.zones[frame.flows.from[k]] ?? OUTSIDE;
      const to = frame.zones[frame.flows.to[k]] ?? OUTSIDE;
      if (!(count > 0) || (zone !== undefined && from !== zone && to !== zone)) return;
      const pair = idOf(from) * BASE + idOf(to);
      sums.set(pair, (sums.get(pair) ?? 0) + count);
    });
    if (sums.size > MAX_PAIRS)
      throw new InputError(
        `the range has over ${MAX_PAIRS} pairs of zones; ask for a shorter one, or a zone`,
      );
  }

  // Sorting bare numbers to find the cut is many times faster than sorting every pair.
  const least = Float64Array.from(sums.values()).sort().at(-query.limit) ?? 0;
  const names = [...ids.keys()];
  const rows: FlowRow[] = [];
  sums.forEach((count, pair) => {
    if (count >= least) rows.push({ from: names[Math.floor(pair / BASE)], to: names[pair % BASE], count });
  });
  return rows
    .sort((a, b) => b.count - a.count)
    .slice(0, query.limit)
    .map((row) => ({ ...row, count: round(row.count) }))
    .filter(({ count }) => count > 0);
}
