import type { Step } from '../../../records/counts.js';
import { MAX_ZONES } from '../../../records/zones.js';
import type { Transition } from '../chain.js';
import type { FilterSettings } from '../options.js';
import { chancesOf } from './listed.js';
import { createNoiseTally, noiseScaleOf, type NoiseTally, tallyNoise } from './noise-scale.js';
import { type Listing, MAX_PAIRS } from './rows.js';
import { createHistograms, shrink } from './shrink.js';

/** The share of what was learned that lasts from one table to the next. */
const RETENTION = 0.98;
/** How many individuals' moves the movement model counts for, in each zone. */
const PRIOR_INDIVIDUALS = 20;
/** The most pairs whose rates are remembered. Further ones keep the movement model's. */
const MAX_REMEMBERED = 4 * MAX_PAIRS;
/** Keeps every listed move possible, and an empty zone able to send someone. */
const FLOOR = 1e-6;

/** All that the tables so far have taught. */
export interface MovesMemory {
  /** Where each pair is in the next two. */
  readonly slots: Map<number, number>;
  /** How many made the move, and how many could have, with forgetting. */
  readonly moved: number[];
  readonly exposed: number[];
  histograms: Float64Array;
  noise: NoiseTally;
}

/** One step's table, and the prior that it and the earlier tables give. */
export interface StepTable extends Listing {
  /** The chance of each listed move; for one from outside, the number expected. */
  readonly chances: Float64Array;
  /** The posterior mean of sign(y − n). */
  readonly leans: Float64Array;
  readonly others: Float64Array;
  /** The solver's, for a loss of this slope. */
  readonly potentials: Float64Array;
  slope: number;
  readonly scale: number;
  /** The flows' variance under this prior, as a multiple of that of independent movers. At least 1. */
  readonly overdispersion: number;
  /** The share of the movement model's movers whose pairs are listed. */
  readonly coverage: number;
}

export const createMovesMemory = (): MovesMemory => ({
  slots: new Map(),
  moved: [],
  exposed: [],
  histograms: createHistograms(),
  noise: createNoiseTally(),
});

/** A copy of a table, for a site that may have gained zones since. */
export function widened(table: StepTable, zones: number): StepTable {
  const moved = (zone: number): number => (zone === table.others.length ? zones : zone);
  const others = new Float64Array(zones).fill(1);
  others.set(table.others);
  return {
    ...table,
    from: table.from.map(moved),
    to: table.to.map(moved),
    others,
    potentials: table.potentials.slice(),
  };
}

export interface TableInput {
  readonly listing: Listing;
  readonly step: Step;
  readonly base: Transition;
  readonly occupancy: Float64Array;
  readonly settings: Pick<FilterSettings, 'movesScale' | 'learn'>;
}

/**
 * One step of online EM on the transition table. The E-step is each flow's posterior mean, given its reading and
 * its rate so far. Those means are this step's prior, and `remember` adds them to the rates.
 */
export function readTable(
  memory: MovesMemory,
  input: TableInput,
): { table: StepTable; remember: () => void } {
  const { listing, base, occupancy, settings } = input;
  const { from, to, readings } = listing;
  const zones = occupancy.length;
  const noise = tallyNoise(memory.noise, listing, zones, input.step);
  const scale = settings.movesScale ?? noiseScaleOf(noise).scale;
  const modelled = chancesOf(base, listing);
  const stable = (zone: number): number => (zone === zones ? MAX_ZONES : zone);
  const keyOf = (k: number): number => stable(from[k]) * (MAX_ZONES + 1) + stable(to[k]);
  const present = (zone: number): number => (zone === zones ? 1 : occupancy[zone] + FLOOR);

  const expected = modelled.map((chance, k) => {
    const slot = memory.slots.get(keyOf(k));
    const weight = from[k] === zones ? 1 : PRIOR_INDIVIDUALS;
    const rate =
      slot === undefined ? chance : (memory.moved[slot] + weight * chance) / (memory.exposed[slot] + weight);
    return rate * present(from[k]);
  });
  const earlier = memory.histograms.map((pairs) => RETENTION * pairs);
  const shrunk = shrink({ readings, expected, scale, isStay: (k) => from[k] === to[k] }, earlier);
  const flows = shrunk.means.map((mean, k) => mean + FLOOR * (expected[k] + FLOOR / zones));
  const { totals, others, coverage } = completeRows(input, modelled, flows);
  const table = {
    ...listing,
    chances: flows.map((flow, k) => (from[k] === zones ? flow : flow / totals[from[k]])),
    leans: shrunk.leans,
    others,
    potentials: new Float64Array(flows.length),
    slope: 0,
    scale,
    overdispersion: Math.max(1, shrunk.variance / flows.reduce((a, b) => a + b, 1)),
    coverage,
  };

  function remember(): void {
    const { slots, moved, exposed } = memory;
    memory.noise = noise;
    if (!settings.learn) return;
    memory.histograms = shrunk.histograms;
    flows.forEach((flow, k) => {
      const slot = slots.get(keyOf(k)) ?? slots.size;
      if (slot === MAX_REMEMBERED) return;
      if (slot === slots.size) slots.set(keyOf(k), slot);
      moved[slot] = RETENTION * (moved[slot] ?? 0) + flow;
      exposed[slot] = RETENTION * (exposed[slot] ?? 0) + (from[k] === zones ? 1 : totals[from[k]]);
    });
  }
  return { table, remember };
}

/**
 * Each zone's flows, listed or not, and the factor that makes its unlisted chances fill the row. Where the stay is
 * not listed, the unlisted pairs take whoever is left; elsewhere they keep the movement model's flows.
 */
function completeRows(
  { listing: { from, to }, base, occupancy }: TableInput,
  modelled: Float64Array,
  flows: Float64Array,
): { totals: Float64Array; others: Float64Array; coverage: number } {
  const zones = occupancy.length;
  const [listed, share, stayListed] = Array.from({ length: 3 }, () => new Float64Array(zones + 1));
  let [covered, movers] = [0, FLOOR];
  flows.forEach((flow, k) => {
    listed[from[k]] += flow;
    share[from[k]] += modelled[k];
    if (from[k] === to[k]) stayListed[from[k]] = 1;
    else if (from[k] < zones) covered += modelled[k] * occupancy[from[k]];
  });
  const each = Int32Array.from(occupancy.keys());
  chancesOf(base, { from: each, to: each }).forEach(
    (stay, i) => (movers += Math.max(1 - stay, 0) * occupancy[i]),
  );
  const others = new Float64Array(zones);
  const totals = occupancy.map((count, i) => {
    const [present, unlisted] = [count + FLOOR, Math.max(1 - share[i], 0)];
    const senders =
      stayListed[i] || unlisted < FLOOR ? present : Math.max((present - listed[i]) / unlisted, present / 100);
    const total = listed[i] + senders * unlisted;
    others[i] = senders / total;
    return total;
  });
  return { totals, others, coverage: Math.min(covered / movers, 1) };
}
