import type { Flow } from '../records/estimates.js';

/** The most pairs of zones whose totals are kept. */
export const MAX_PAIRS = 250_000;

export interface SiteFlow extends Flow {
  readonly site: string;
}

/** Running totals of moves, in bounded memory: when it is full, the smaller half is forgotten. */
export interface FlowTotals {
  /** By site, origin and destination. */
  readonly sites: Map<string, Map<string, Map<string, number>>>;
  readonly limit: number;
  pairs: number;
  /** Once true, a total is a lower bound. */
  trimmed: boolean;
}

export function createFlowTotals(limit = MAX_PAIRS): FlowTotals {
  return { sites: new Map(), limit, pairs: 0, trimmed: false };
}

export function addFlow(totals: FlowTotals, site: string, { from, to, count }: Flow): void {
  const row = inner(inner(totals.sites, site), from);
  const before = row.get(to);
  row.set(to, (before ?? 0) + count);
  if (before !== undefined || ++totals.pairs <= totals.limit) return;
  const kept = largestFlows(totals, Math.floor(totals.limit / 2));
  totals.sites.clear();
  totals.pairs = 0;
  totals.trimmed = true;
  for (const flow of kept) addFlow(totals, flow.site, flow);
}

export function largestFlows({ sites }: FlowTotals, howMany: number): SiteFlow[] {
  const flows: SiteFlow[] = [];
  for (const [site, rows] of sites) {
    for (const [from, row] of rows) for (const [to, count] of row) flows.push({ site, from, to, count });
  }
  return flows.sort((a, b) => b.count - a.count).slice(0, howMany);
}

function inner<T>(outer: Map<string, Map<string, T>>, key: string): Map<string, T> {
  let map = outer.get(key);
  if (!map) outer.set(key, (map = new Map()));
  return map;
}
