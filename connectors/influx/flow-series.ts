import { DEFAULT_SITE } from '../../records/counts.js';
import type { Row } from '../../records/streams.js';

export type SavedSeries = readonly (readonly [site: string, pairs: readonly string[]])[];

/** The pairs of zones that have a series at each site. The first to come keep their places. */
export function flowSeries(
  limit: number,
  saved: SavedSeries = [],
): { admit(flow: Row): boolean; save(): SavedSeries } {
  const sites = new Map(saved.map(([site, pairs]) => [site, new Set(pairs)]));
  let snapshot: SavedSeries | undefined = saved;
  return {
    admit({ site = DEFAULT_SITE, from, to }) {
      const pairs = sites.get(site) ?? new Set();
      const pair = JSON.stringify([from, to]);
      if (pairs.has(pair)) return true;
      if (pairs.size >= limit) return false;
      sites.set(site, pairs.add(pair));
      snapshot = undefined;
      return true;
    },
    save: () => (snapshot ??= [...sites].map(([site, pairs]) => [site, [...pairs]])),
  };
}
