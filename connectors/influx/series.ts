import { DEFAULT_SITE } from '../../records/counts.js';
import type { Row } from '../../records/streams.js';

export type SavedSeries = readonly (readonly [site: string, keys: readonly string[]])[];

/** The values of `tags` that have a series at each site. The first to come keep their places. */
export function limitedSeries(
  tags: readonly string[],
  limit: number,
  saved: SavedSeries = [],
): { admit(row: Row): boolean; save(): SavedSeries } {
  const sites = new Map(saved.map(([site, keys]) => [site, new Set(keys)]));
  let snapshot: SavedSeries | undefined = saved;
  return {
    admit(row) {
      const { site = DEFAULT_SITE } = row;
      const keys = sites.get(site) ?? new Set();
      const key = JSON.stringify(tags.map((tag) => row[tag]));
      if (keys.has(key)) return true;
      if (keys.size >= limit) return false;
      sites.set(site, keys.add(key));
      snapshot = undefined;
      return true;
    },
    save: () => (snapshot ??= [...sites].map(([site, keys]) => [site, [...keys]])),
  };
}

export type SavedOrdinals = readonly (readonly [
  key: string,
  last: readonly [time: number, ordinal: number],
])[];

/**
 * Numbers the rows that share a time, from 0. A node can change many times within one, and a graph from a file
 * has only one. Since the count is in the checkpoint, a row that is repeated gets the same number.
 */
export function ordinals(saved: SavedOrdinals = []): {
  next(stream: string, row: Row): number;
  save(): SavedOrdinals;
} {
  const lasts = new Map(saved);
  return {
    next(stream, { site = DEFAULT_SITE, time }) {
      const key = JSON.stringify([stream, site]);
      const [latest, last] = lasts.get(key) ?? [-Infinity, 0];
      const ordinal = time > latest ? 0 : last + 1;
      lasts.set(key, [Math.max(time, latest), ordinal]);
      return ordinal;
    },
    save: () => [...lasts],
  };
}
