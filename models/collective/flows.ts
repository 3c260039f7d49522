import { InputError } from '../../records/errors.js';
import type { Flow } from '../../records/estimates.js';
import { OUTSIDE } from '../../records/zones.js';
import type { Transition } from './chain.js';

/** The share of a zone's movers that may be left out. The contract's 1% leaves room for rounding in files. */
const OMITTED = 0.0099;
const MAX_FLOWS = 10_000_000;
/** Counts below this are the trace of a zero, and are reported as zero. */
export const NEGLIGIBLE = 1e-9;

/** The moves between two steps: flow(i, j) = occupancy[i]·matrix[i, j]·pull[j] / normaliser[i]. */
export interface Coupling {
  readonly transition: Transition;
  readonly occupancy: Float64Array;
  /** How much the evidence favours ending in each zone. For outside it is 1. */
  readonly pull: Float64Array;
  /** matrix·pull + leave */
  readonly normaliser: Float64Array;
}

/** The smallest value that must stay, if those left out may sum to `budget`. Sorts `values`. */
function threshold(values: Float64Array, budget: number): number {
  let omitted = 0;
  for (const value of values.sort()) {
    omitted += value;
    if (omitted > budget) return value;
  }
  return Infinity;
}

/** Lists the flows that matter, at a cost in proportion to the entries that the matrix stores. */
export function listFlows(
  zones: readonly string[],
  { transition, occupancy, pull, normaliser }: Coupling,
): Flow[] {
  const flows: Flow[] = [];
  const size = zones.length;
  const [columns, values, sorted] = [
    new Int32Array(size + 1),
    new Float64Array(size + 1),
    new Float64Array(size + 1),
  ];
  let allMovers = 0;

  const emit = (from: string, length: number, smallest: number, always: number): void => {
    for (let k = 0; k < length; k++) {
      if (values[k] > 0 && (values[k] >= smallest || (columns[k] === always && values[k] > NEGLIGIBLE))) {
        flows.push({ from, to: columns[k] === size ? OUTSIDE : zones[columns[k]], count: values[k] });
      }
    }
  };

  for (let i = 0; i < size; i++) {
    if (occupancy[i] === 0) continue;
    if (flows.length > MAX_FLOWS) {
      throw new InputError(
        `one step has more than the limit of ${MAX_FLOWS} flows; use a shorter distance scale, or larger zones`,
      );
    }
    const weight = occupancy[i] / normaliser[i];
    for (const whole of [false, true]) {
      const length = transition.matrix.row(i, whole, columns, values) + 1;
      let [listed, stay] = [0, 0];
      columns[length - 1] = size;
      values[length - 1] = weight * transition.leave[i];
      for (let k = 0; k < length; k++) {
        if (columns[k] < size) values[k] = Math.max(0, values[k] * weight * pull[columns[k]]);
        if (columns[k] === i) stay = values[k];
        listed += sorted[k] = columns[k] === i ? 0 : values[k];
      }
      const movers = occupancy[i] - stay;
      const budget = Math.max(OMITTED * movers, NEGLIGIBLE) - (movers - listed);
      if (budget < 0 && !whole) continue;
      emit(zones[i], length, threshold(sorted.subarray(0, length), budget), i);
      allMovers += movers;
      break;
    }
  }

  let arrivals = 0;
  for (let j = 0; j < size; j++) {
    columns[j] = j;
    arrivals += sorted[j] = values[j] = transition.arrive[j] * pull[j];
  }
  // A closed population keeps a trickle from outside in case it opens. That trickle is not worth a row a zone.
  if (arrivals > Math.max(1e-3 * allMovers, NEGLIGIBLE)) {
    emit(OUTSIDE, size, threshold(sorted.subarray(0, size), OMITTED * arrivals), -1);
  }
  return flows;
}
