import type { FilterMachine } from '../../operators/collective-filter.js';
import type { Step } from '../../records/counts.js';
import { Wait } from '../../records/devices.js';
import type { Estimate, Flow, Forecast, Occupancy } from '../../records/estimates.js';
import { type Band, type Column, type Frame, type FrameFlows, FRAMES } from '../../records/frames.js';
import type { Machine } from '../../records/ports.js';
import { Aside, Rejection } from '../../records/streams.js';

/** A frame keeps this many flows a zone, and at least MIN_FLOWS. */
const FLOWS_A_ZONE = 8;
const MIN_FLOWS = 2000;
/** Up to here, single precision is right to the second decimal. */
const MAX_SINGLE = 2 ** 16;

/** A value for each of `rows`, in the narrowest type that shows it rightly. */
export function columnOf<T>(rows: readonly T[], valueOf: (row: T) => number | undefined): Column {
  const values = new Float32Array(rows.length);
  for (let i = 0; i < rows.length; i++) {
    const value = valueOf(rows[i]) ?? NaN;
    if (Math.abs(value) > MAX_SINGLE) return Float64Array.from(rows, (row) => valueOf(row) ?? NaN);
    values[i] = value;
  }
  return values;
}

const bandOf = (rows: readonly Occupancy[]): Band => ({
  count: columnOf(rows, ({ count }) => count),
  lower: columnOf(rows, ({ lower }) => lower),
  upper: columnOf(rows, ({ upper }) => upper),
});

/** Pairs of 32-bit words, low word first, that sort as one number. A comparison function is many times slower. */
let keys = new BigUint64Array(0);

/**
 * The largest moves between different zones, and the sum of them all. A name that is no zone is outside.
 *
 * @param least smaller moves count only towards the sum
 */
export function frameFlows(
  flows: readonly Flow[],
  index: ReadonlyMap<string, number>,
  least = 0,
): { flows: FrameFlows; moves: number } {
  if (keys.length < flows.length) keys = new BigUint64Array(flows.length);
  const [places, sizes] = [new Int32Array(keys.buffer), new Float32Array(keys.buffer)];
  let [moves, found] = [0, 0];
  for (let k = 0; k < flows.length; k++) {
    const { from, to, count } = flows[k];
    if (from === to) continue;
    moves += count;
    if (!(count >= least)) continue;
    // The bits of positive floats are in the order of their values. Of equal moves, the earlier sorts higher.
    places[2 * found] = ~k;
    sizes[2 * found++ + 1] = Math.abs(count);
  }
  keys.subarray(0, found).sort();
  const length = Math.min(found, Math.max(MIN_FLOWS, FLOWS_A_ZONE * index.size));
  const [from, to, count] = [new Int32Array(length), new Int32Array(length), new Float32Array(length)];
  for (let k = 0; k < length; k++) {
    const flow = flows[~places[2 * (found - 1 - k)]];
    from[k] = index.get(flow.from) ?? -1;
    to[k] = index.get(flow.to) ?? -1;
    count[k] = flow.count;
  }
  return { moves, flows: { from, to, count } };
}

/**
 * @param raw the counts of the estimate's step
 * @param leastFlow smaller moves are not listed
 */
export function frameOf(
  estimate: Estimate,
  raw: ReadonlyMap<string, number> | undefined,
  leastFlow = 0,
): Frame {
  const { site, time, offset, final, occupancy, solver, assumptions } = estimate;
  const zones = occupancy.map(({ zone }) => zone);
  const index = new Map(zones.map((zone, i) => [zone, i]));
  // A sensor's count and faults are no zone's, even if the two share a name.
  const byZone = assumptions.noise !== 'sensors';
  const horizons: Forecast[][] = [];
  for (const forecast of estimate.forecasts) (horizons[forecast.horizon - 1] ??= []).push(forecast);
  const { count, lower, upper } = bandOf(occupancy);
  const { flows, moves } = frameFlows(estimate.flows, index, leastFlow);
  return {
    site,
    time,
    offset,
    final,
    zones,
    count,
    lower,
    upper,
    flows,
    moves,
    raw: columnOf(zones, (zone) => (byZone ? raw?.get(zone) : undefined)),
    forecasts: horizons.map((rows) => ({ time: rows[0].time, offset: rows[0].offset, ...bandOf(rows) })),
    faults: (byZone ? estimate.surprises.filter(({ fault }) => fault) : []).flatMap(
      ({ zone = '', fault }) => {
        const at = index.get(zone);
        return fault && at !== undefined ? [{ zone: at, fault }] : [];
      },
    ),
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
): Machine<Step, Estimate | Aside | Wait> {
  const aside = (estimate: Estimate): Aside =>
    new Aside(FRAMES, { filter, frame: frameOf(estimate, machine.stepOf(estimate)?.counts) });
  function* framed(
    estimates: Iterable<Estimate | Rejection | Wait>,
  ): Generator<Estimate | Rejection | Aside | Wait> {
    for (const estimate of estimates) {
      const isOther = estimate instanceof Rejection || estimate instanceof Wait;
      if (isOther || estimate.final || provisional) yield estimate;
      if (!isOther) yield aside(estimate);
    }
  }
  return {
    ...machine,
    *push(step) {
      yield* framed(machine.push(step));
      for (const next of machine.revised(step.site)) yield next instanceof Wait ? next : aside(next);
    },
    flush: () => framed(machine.flush()),
  };
}
