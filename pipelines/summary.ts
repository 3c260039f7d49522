import type { Count, LocalTime, Step } from '../records/counts.js';
import type { Assumptions, Estimate } from '../records/estimates.js';
import { OUTSIDE, type Zone } from '../records/zones.js';
import { addFlow, createFlowTotals, largestFlows, type FlowTotals, type SiteFlow } from './largest-flows.js';

/** How many flows, and how many steps that did not converge, a summary names. */
const LISTED = 5;

export interface UnconvergedStep extends LocalTime {
  readonly site: string;
  readonly residual: number;
}

/** Running totals of one pass. Their size does not grow with the stream. */
export interface Tally {
  readings: number;
  missing: number;
  steps: number;
  emptySteps: number;
  first?: LocalTime;
  last?: LocalTime;
  /** Each site as of its latest estimate. */
  readonly sites: Map<string, { readonly zones: number; readonly assumptions: Assumptions }>;
  /** Moves between two different zones. */
  moves: number;
  arrivals: number;
  departures: number;
  unconverged: number;
  readonly firstUnconverged: UnconvergedStep[];
  readonly flows: FlowTotals;
}

export interface Summary extends Readonly<Omit<Tally, 'flows'>> {
  /** Summed over the run, with zones under their names where they have one. */
  readonly largestFlows: readonly SiteFlow[];
  /** Whether there were too many pairs to keep, so that the largest flows are lower bounds. */
  readonly flowsTrimmed: boolean;
  /** Whether distances are in kilometres, as opposed to the unit of `x,y`. */
  readonly inKilometres: boolean;
}

export function createTally(): Tally {
  return {
    readings: 0,
    missing: 0,
    steps: 0,
    emptySteps: 0,
    moves: 0,
    arrivals: 0,
    departures: 0,
    unconverged: 0,
    sites: new Map(),
    firstUnconverged: [],
    flows: createFlowTotals(),
  };
}

export function tallyCount(tally: Tally, { count }: Count): void {
  if (count === null) tally.missing++;
  else tally.readings++;
}

export function tallyStep(tally: Tally, { time, offset, counts }: Step): void {
  tally.steps++;
  if (counts.size === 0) tally.emptySteps++;
  if (!tally.first || time < tally.first.time) tally.first = { time, offset };
  if (!tally.last || time > tally.last.time) tally.last = { time, offset };
}

export function tallyEstimate(tally: Tally, estimate: Estimate): void {
  const { site, time, offset, occupancy, solver, assumptions } = estimate;
  tally.sites.set(site, { zones: occupancy.length, assumptions });
  if (!solver.converged && ++tally.unconverged <= LISTED) {
    tally.firstUnconverged.push({ site, time, offset, residual: solver.residual });
  }
  for (const flow of estimate.flows) {
    if (flow.from === flow.to) continue;
    if (flow.from === OUTSIDE) tally.arrivals += flow.count;
    else if (flow.to === OUTSIDE) tally.departures += flow.count;
    else {
      tally.moves += flow.count;
      addFlow(tally.flows, site, flow);
    }
  }
}

export function summarise({ flows, ...totals }: Tally, zones: readonly Zone[] = []): Summary {
  const nameOf = (site: string, zone: string): string => {
    const rows = zones.filter((row) => row.zone === zone);
    return (
      (rows.find((row) => row.site === site) ?? rows.find((row) => row.site === undefined))?.name || zone
    );
  };
  return {
    ...totals,
    largestFlows: largestFlows(flows, LISTED).map((flow) => ({
      ...flow,
      from: nameOf(flow.site, flow.from),
      to: nameOf(flow.site, flow.to),
    })),
    flowsTrimmed: flows.trimmed,
    inKilometres: zones.some(({ lat }) => lat !== undefined) && zones.every(({ x }) => x === undefined),
  };
}
