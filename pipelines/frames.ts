import type { FilterMachine } from '../operators/collective-filter.js';
import type { Step } from '../records/counts.js';
import type { Estimate, Flow, Forecast, Occupancy } from '../records/estimates.js';
import { type Band, type Column, type Frame, type FrameFlows, FRAMES } from '../records/frames.js';
import type { Machine } from '../records/ports.js';
import { Aside, Rejection } from '../records/streams.js';

/** A frame keeps this many flows a zone, and at least MIN_FLOWS. */
const FLOWS_A_ZONE = 8;
const MIN_FLOWS = 2000;
/** Up to here, single precision is right to the second decimal. */
const MAX_SINGLE = 2 ** 16;

/** A value for each of `rows`, in the narrowest type that shows it rightly. */
export function columnOf<T>(rows: readonly T[], valueOf: (row: T) => number | undefined): Column {
  const values = new Float64Array(rows.length);
  let wide = false;
  for (let i = 0; i < rows.length; i++) {
    values[i] = valueOf(rows[i]) ?? NaN;
    wide ||= Math.abs(values[i]) > MAX_SINGLE;
  }
  return wide ? values : new Float32Array(values);
}

const bandOf = (rows: readonly Occupancy[]): Band => ({
  count: columnOf(rows, ({ count }) => count),
  lower: columnOf(rows, ({ lower }) => lower),
  upper: columnOf(rows, ({ upper }) => upper),
});

/** The largest moves between different zones, and the sum of them all. A name that is no zone is outside. */
export function frameFlows(
  flows: readonly Flow[],
  index: ReadonlyMap<string, number>,
): { flows: FrameFlows; moves: number } {
  const most = Math.max(MIN_FLOWS, FLOWS_A_ZONE * index.size);
  let kept = flows.filter(({ from, to }) => from !== to);
  const moves = kept.reduce((sum, { count }) => sum + count, 0);
  if (kept.length > most) {
    // Bare numbers sort many times faster than objects do.
    const least = new Float64Array(kept.map(({ count }) => count)).sort()[kept.length - most];
    kept = kept.filter(({ count }) => count >= least);
  }
  kept = kept.sort((a, b) => b.count - a.count).slice(0, most);
  return {
    moves,
    flows: {
      from: new Int32Array(kept.map(({ from }) => index.get(from) ?? -1)),
      to: new Int32Array(kept.map(({ to }) => index.get(to) ?? -1)),
      count: new Float32Array(kept.map(({ count }) => count)),
    },
  };
}

/** @param raw the counts of the estimate's step */
export function frameOf(estimate: Estimate, raw: ReadonlyMap<string, number> | undefined): Frame {
  const { site, time, offset, final, occupancy, solver, assumptions } = estimate;
  const zones = occupancy.map(({ zone }) => zone);
  const index = new Map(zones.map((zone, i) => [zone, i]));
  // A sensor's count and faults are no zone's, even if the two share a name.
  const byZone = assumptions.noise !== 'sensors';
  const horizons: Forecast[][] = [];
  for (const forecast of estimate.forecasts) (horizons[forecast.horizon - 1] ??= []).push(forecast);
  return {
    ...{ site, time, offset, final, zones },
    ...bandOf(occupancy),
    raw: columnOf(zones, (zone) => (byZone ? raw?.get(zone) : undefined)),
    ...frameFlows(estimate.flows, index),
    forecasts: horizons.map((rows) => ({ time: rows[0].time, offset: rows[0].offset, ...bandOf(rows) })),
    faults: (byZone ? estimate.surprises : []).flatMap(({ zone = '', fault }) => {
      const at = fault && index.get(zone);
      return fault && at !== undefined ? [{ zone: at, fault }] : [];
    }),
    solver: { ...solver, method: assumptions.method },
  };
}

/**
 * A filter that also gives frames: of each estimate, and of the step before the newest, which has only now got
 * its flows. The machine must make the latest provisional estimates, which go on only if `provisional` is set.
 */
export function withFrames(
  filter: string,
  machine: FilterMachine,
  provisional: boolean,
): Machine<Step, Estimate | Aside> {
  const aside = (estimate: Estimate): Aside =>
    new Aside(FRAMES, { filter, frame: frameOf(estimate, machine.stepOf(estimate)?.counts) });
  function* framed(estimates: Iterable<Estimate | Rejection>): Generator<Estimate | Rejection | Aside> {
    for (const estimate of estimates) {
      if (estimate instanceof Rejection || estimate.final || provisional) yield estimate;
      if (!(estimate instanceof Rejection)) yield aside(estimate);
    }
  }
  return {
    ...machine,
    *push(step) {
      yield* framed(machine.push(step));
      const revised = machine.revised(step.site);
      if (revised) yield aside(revised);
    },
    flush: () => framed(machine.flush()),
  };
}
