import type { Count, LocalTime, Step } from '../../records/counts.js';
import type { Assumptions, Estimate } from '../../records/estimates.js';
import { OUTSIDE, type Zone } from '../../records/zones.js';
import { addFlow, createFlowTotals, largestFlows, type FlowTotals, type SiteFlow } from './largest-flows.js';
import {
  addSurprises,
  createSurpriseLog,
  faultyCounters,
  type FaultyCounter,
  type SiteSurprise,
  type SurpriseLog,
} from './surprises.js';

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
  /** By site, the zones or sensors that have had a reading. */
  readonly counters: Map<string, Set<string>>;
  /** Each site as of its latest estimate. */
  readonly sites: Map<string, Assumptions>;
  /** Moves between two different zones. */
  moves: number;
  arrivals: number;
  departures: number;
  unconverged: number;
  readonly firstUnconverged: UnconvergedStep[];
  readonly flows: FlowTotals;
  readonly surprises: SurpriseLog;
}

export interface Summary extends Readonly<Omit<Tally, 'flows' | 'surprises'>> {
  /** Summed over the run, with zones under their names where they have one. */
  readonly largestFlows: readonly SiteFlow[];
  /** Whether there were too many pairs to keep, so that the largest flows are lower bounds. */
  readonly flowsTrimmed: boolean;
  /** How many readings were unlikely, those of faulty counters and of whole sites aside. */
  readonly unlikely: number;
  readonly largestSurprises: readonly SiteSurprise[];
  /** Those faulty for longest come first. */
  readonly faults: readonly FaultyCounter[];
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
    counters: new Map(),
    sites: new Map(),
    firstUnconverged: [],
    flows: createFlowTotals(),
    surprises: createSurpriseLog(),
  };
}

export function tallyCount(tally: Tally, { count }: Count): void {
  if (count === null) tally.missing++;
  else tally.readings++;
}

export function tallyStep(tally: Tally, { site, time, offset, counts }: Step): void {
  const counters = tally.counters.get(site) ?? new Set();
  for (const name of counts.keys()) counters.add(name);
  tally.counters.set(site, counters);
  tally.steps++;
  if (counts.size === 0) tally.emptySteps++;
  if (!tally.first || time < tally.first.time) tally.first = { time, offset };
  if (!tally.last || time > tally.last.time) tally.last = { time, offset };
}

export function tallyEstimate(tally: Tally, estimate: Estimate): void {
  const { site, time, offset, solver, assumptions } = estimate;
  tally.sites.set(site, assumptions);
  addSurprises(tally.surprises, estimate);
  if (!solver.converged && ++tally.unconverged <= LISTED) {
    tally.firstUnconverged.push({ site, time, offset, residual: solver.residual });
  }
  tally.flows.floor = 0;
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

export function summarise({ flows, surprises, ...totals }: Tally, zones: readonly Zone[] = []): Summary {
  const names = new Map(zones.map(({ site, zone, name }) => [JSON.stringify([site, zone]), name ?? '']));
  const nameOf = (site: string, zone: string): string =>
    (names.get(JSON.stringify([site, zone])) ?? names.get(JSON.stringify([undefined, zone]))) || zone;
  const named = <T extends { site: string; zone?: string }>(row: T): T =>
    row.zone === undefined || totals.sites.get(row.site)?.noise === 'sensors'
      ? row
      : { ...row, zone: nameOf(row.site, row.zone) };
  return {
    ...totals,
    largestFlows: largestFlows(flows, LISTED).map((flow) => ({
      ...flow,
      from: nameOf(flow.site, flow.from),
      to: nameOf(flow.site, flow.to),
    })),
    flowsTrimmed: flows.trimmed,
    unlikely: surprises.unlikely,
    largestSurprises: surprises.largest.map(named),
    faults: faultyCounters(surprises).map(named),
    inKilometres: zones.some(({ lat }) => lat !== undefined) && zones.every(({ x }) => x === undefined),
  };
}
