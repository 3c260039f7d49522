import type { Matrix } from '../../../compute/matrices.js';
import type { Transition } from '../chain.js';

/** The pairs that one step's table lists. An index equal to the number of zones is `outside`. */
export interface Pairs {
  readonly from: Int32Array;
  readonly to: Int32Array;
  /** The noisy counts. */
  readonly readings: Float64Array;
  /** Each pair's prior potential φ, which replaces the movement model's chance. */
  readonly prior: Float64Array;
  /** The evidence multiplies φ by the exponential of this. It is also where the next solve starts from. */
  readonly potentials: Float64Array;
  /** By zone: the factor on the movement model's chances of the pairs that are not listed. */
  readonly others: Float64Array;
  /** The loss on a flow n is |n − y| / scale. */
  scale: number;
}

/** A transition with evidence on some of its pairs. Its products include that evidence. */
export interface ListedTransition extends Transition {
  readonly pairs: Pairs;
  /** φ·exp(potential), by pair. */
  readonly values: Float64Array;
  /** The same transition with the listed pairs taken out. */
  readonly unlisted: Transition;
  /** Call after changing `pairs`. */
  refresh(): void;
}

/** A remainder this small beside the sum it was taken from is only rounding. */
const ROUNDING = 1e-13;

export function isListed(transition: Transition): transition is ListedTransition {
  return 'pairs' in transition;
}

/** Where each zone's pairs start, and where those from outside start and end. Pairs must be sorted by `from`. */
export function rowStarts(from: Int32Array, zones: number): Int32Array {
  const starts = new Int32Array(zones + 2);
  for (const i of from) starts[i + 1]++;
  for (let i = 0; i <= zones; i++) starts[i + 1] += starts[i];
  return starts;
}

/** What the movement model gives each pair, whether or not its matrix stores that pair. */
export function chancesOf(base: Transition, { from, to }: Pick<Pairs, 'from' | 'to'>): Float64Array {
  const zones = base.leave.length;
  const starts = rowStarts(from, zones);
  const chances = new Float64Array(from.length);
  const [columns, values, row] = [
    new Int32Array(zones),
    new Float64Array(zones),
    new Float64Array(zones + 1),
  ];
  row.fill(NaN);
  for (let i = 0; i < zones; i++) {
    for (const whole of starts[i] < starts[i + 1] ? [false, true] : []) {
      const length = base.matrix.row(i, whole, columns, values);
      for (let k = 0; k < length; k++) row[columns[k]] = Math.max(values[k], 0);
      row[zones] = base.leave[i];
      for (let k = starts[i]; k < starts[i + 1]; k++) chances[k] = row[to[k]];
      for (let k = 0; k < length; k++) row[columns[k]] = NaN;
      if (!chances.subarray(starts[i], starts[i + 1]).includes(NaN)) break;
    }
  }
  for (let k = starts[zones]; k < from.length; k++) chances[k] = base.arrive[to[k]];
  return chances;
}

/**
 * Lays listed pairs over a transition of any storage, at a cost of one pass over the pairs a product.
 * `base` must not change afterwards.
 *
 * @param room workspace vectors of one entry a zone, which the result keeps
 */
export function listOver(
  base: Transition,
  pairs: Pairs,
  room: Record<'leave' | 'arrive' | 'scratch', Float64Array>,
): ListedTransition {
  const { from, to, prior, potentials, others } = pairs;
  const zones = base.leave.length;
  const [starts, chances] = [rowStarts(from, zones), chancesOf(base, pairs)];
  const [values, zeros] = [new Float64Array(from.length), new Float64Array(from.length)];
  const [taken, added] = [new Float64Array(zones + 1), new Float64Array(zones + 1)];
  const padded = new Float64Array(zones + 1);
  const doors = Int32Array.from(from.keys()).filter((k) => from[k] === zones || to[k] === zones);
  const position = new Int32Array(zones + 1).fill(-1);
  const less = (whole: number, part: number): number => (whole - part > ROUNDING * whole ? whole - part : 0);

  const matrixWith = (entries: Float64Array): Matrix => ({
    multiply(x, out) {
      base.matrix.multiply(x, out);
      padded.set(x);
      for (let i = 0; i < zones; i++) {
        let [old, fresh] = [0, 0];
        for (let k = starts[i], end = starts[i + 1]; k < end; k++) {
          old += chances[k] * padded[to[k]];
          fresh += entries[k] * padded[to[k]];
        }
        out[i] = others[i] * less(out[i], old) + fresh;
      }
    },
    multiplyTransposed(x, out) {
      taken.fill(0);
      added.fill(0);
      for (let i = 0; i < zones; i++) {
        const [sent, scaled] = [x[i], (room.scratch[i] = x[i] * others[i])];
        for (let k = starts[i], end = starts[i + 1]; k < end; k++) {
          taken[to[k]] += chances[k] * scaled;
          added[to[k]] += entries[k] * sent;
        }
      }
      base.matrix.multiplyTransposed(room.scratch, out);
      for (let j = 0; j < zones; j++) out[j] = less(out[j], taken[j]) + added[j];
    },
    row(i, whole, columns, row) {
      let length = base.matrix.row(i, whole, columns, row);
      for (let k = 0; k < length; k++) [position[columns[k]], row[k]] = [k, row[k] * others[i]];
      for (let k = starts[i]; k < starts[i + 1]; k++) {
        if (to[k] === zones) continue;
        const at = position[to[k]] < 0 ? length++ : position[to[k]];
        [columns[at], row[at]] = [to[k], entries[k]];
      }
      for (let k = 0; k < length; k++) position[columns[k]] = -1;
      return length;
    },
  });

  function setDoors(entries: Float64Array, { leave, arrive }: Pick<Transition, 'leave' | 'arrive'>): void {
    for (let i = 0; i < zones; i++) leave[i] = base.leave[i] * others[i];
    arrive.set(base.arrive);
    for (const k of doors) {
      if (from[k] === zones) arrive[to[k]] = entries[k];
      else leave[from[k]] = entries[k];
    }
  }

  const unlisted = {
    matrix: matrixWith(zeros),
    leave: new Float64Array(zones),
    arrive: new Float64Array(zones),
  };
  const used = new Float64Array(from.length).fill(NaN);
  const factors = new Float64Array(from.length);
  function refresh(): void {
    for (let k = 0; k < values.length; k++) {
      // Most potentials rest on a bound, and need no new exponential.
      if (used[k] !== potentials[k]) factors[k] = Math.exp((used[k] = potentials[k]));
      values[k] = prior[k] * factors[k];
    }
    setDoors(values, room);
    setDoors(zeros, unlisted);
  }
  refresh();
  return {
    matrix: matrixWith(values),
    leave: room.leave,
    arrive: room.arrive,
    pairs,
    values,
    unlisted,
    refresh,
  };
}
