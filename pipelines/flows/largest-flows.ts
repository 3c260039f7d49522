import type { Flow } from '../../records/estimates.js';

/** The most pairs of zones whose totals are kept. */
const MAX_PAIRS = 250_000;

export interface SiteFlow extends Flow {
  readonly site: string;
}

/** By destination. A total is changed in place, which spares a second look-up. */
type Row = Map<string, { count: number }>;

/** Running totals of moves, in bounded memory: when it is full, the smaller half is forgotten. */
export interface FlowTotals {
  /** By site, origin and destination. */
  readonly sites: Map<string, Map<string, Row>>;
  readonly limit: number;
  pairs: number;
  /** Once true, a total is a lower bound. */
  trimmed: boolean;
  /**
   * The least total that outlived a trim in this step. A pair comes once a step, so a smaller new one would only
   * bring on the next trim. Set it to 0 as each step begins.
   */
  floor: number;
  /** The row last added to, as flows come origin by origin. */
  last?: { readonly site: string; readonly from: string; readonly row: Row };
}

export function createFlowTotals(limit = MAX_PAIRS): FlowTotals {
  return { sites: new Map(), limit, pairs: 0, trimmed: false, floor: 0 };
}

export function addFlow(totals: FlowTotals, site: string, { from, to, count }: Flow): void {
  if (totals.last?.from !== from || totals.last.site !== site)
    totals.last = { site, from, row: inner(inner(totals.sites, site), from) };
  const total = totals.last.row.get(to);
  if (total) return void (total.count += count);
  if (count < totals.floor) return;
  totals.last.row.set(to, { count });
  if (++totals.pairs <= totals.limit) return;
  const kept = largestFlows(totals, Math.floor(totals.limit / 2));
  totals.sites.clear();
  totals.last = undefined;
  totals.pairs = 0;
  totals.trimmed = true;
  totals.floor = kept.at(-1)?.count ?? 0;
  for (const flow of kept) addFlow(totals, flow.site, flow);
}

export function largestFlows({ sites, pairs }: FlowTotals, howMany: number): SiteFlow[] {
  const counts = new Float64Array(pairs);
  let at = 0;
  for (const rows of sites.values())
    for (const row of rows.values()) for (const { count } of row.values()) counts[at++] = count;
  // Bare numbers sort many times faster than objects do.
  const least = howMany < pairs ? counts.sort()[pairs - howMany] : -Infinity;
  const flows: SiteFlow[] = [];
  for (const [site, rows] of sites) {
    for (const [from, row] of rows)
      for (const [to, { count }] of row) if (count >= least) flows.push({ site, from, to, count });
  }
  return flows.sort((a, b) => b.count - a.count).slice(0, howMany);
}

function inner<T>(outer: Map<string, Map<string, T>>, key: string): Map<string, T> {
  let map = outer.get(key);
  if (!map) outer.set(key, (map = new Map()));
  return map;
}
