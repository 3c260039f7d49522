import { formula, type Operations, type Term } from '../../../compute/device/formula.js';
import type { Vector } from '../../../compute/kernels.js';
import type { Matrix } from '../../../compute/matrices.js';
import type { Transition } from '../chain.js';
import type { Room } from './room.js';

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
  /** The workspace's copy of the pairs' potentials, which a solver changes. */
  readonly potentials: Vector;
  /** φ·exp(potential), by pair. */
  readonly values: Vector;
  /** The same transition with the listed pairs taken out. */
  readonly unlisted: Transition;
  /** Call after changing `potentials`. The products that follow are taken to round by this `epsilon`. */
  refresh(epsilon: number): void;
  /** By pair, out = sent[from]·value·pull[to]. Outside sends and pulls 1. */
  flows(sent: Vector, pull: Vector, out: Vector): void;
}

/** A remainder this small beside the sum it was taken from is only rounding. */
const roundingAt = (epsilon: number): number => Math.max(1e-13, 8 * epsilon);

function remainder({ sub, mul, less, select }: Operations, whole: Term, part: Term, rounding: Term): Term {
  const rest = sub(whole, part);
  return select(less(mul(rounding, whole), rest), rest, 0);
}

const REPLACED = formula((o, whole, old, fresh, factor, rounding) => ({
  out: [o.add(o.mul(factor, remainder(o, whole, old, rounding)), fresh)],
}));
const DOOR = formula(({ add, mul }, isListed, value, unlisted) => ({
  out: [add(mul(isListed, value), unlisted)],
}));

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

/** The listed pairs that leave or arrive. `unlisted` is what the others exchange with outside. */
function doorsOf(
  room: Room,
  name: string,
  usual: Float64Array,
  [inner, outer]: readonly Int32Array[],
): { unlisted: Vector; out: Vector; refresh(values: Vector): void } {
  const [{ workspace }, zones] = [room, usual.length];
  const [unlisted, out] = [room.copyOf(`${name} unlisted`, usual), room.copyOf(name, usual)];
  const [pair, listed] = [room.indices(name, zones).fill(0), room.vector(`${name} listed`, zones).fill(0)];
  for (let k = 0; k < outer.length; k++)
    if (outer[k] === zones && inner[k] < zones)
      [pair[inner[k]], listed[inner[k]], unlisted[inner[k]]] = [k, 1, 0];
  const any = listed.includes(1);
  function refresh(values: Vector): void {
    if (!any) return;
    workspace.gather(values, pair, out);
    workspace.map(DOOR, [listed, out, unlisted], [out]);
  }
  return { unlisted, out, refresh };
}

/**
 * Lays listed pairs over a transition of any storage, at a cost of two passes over the pairs a product.
 * `base` must not change afterwards, and the result lasts until the room is used again.
 */
export function listOver(base: Transition, pairs: Pairs, room: Room): ListedTransition {
  const [{ workspace }, zones, { length }] = [room, base.leave.length, pairs.from];
  // A device keeps a table for each length of indices that it meets, so these have a length that seldom changes.
  const capacity = room.capacity(length);
  const [from, to] = (['from', 'to'] as const).map((end) => room.indices(end, capacity));
  const starts = room.indices('starts', zones + 2);
  from.set(pairs.from);
  to.set(pairs.to);
  starts.set(rowStarts(pairs.from, zones));
  const pattern = { starts, columns: to };
  const [chances, allValues, zeros, sents, pulls] = ['chances', 'values', 'zeros', 'sents', 'pulls'].map(
    (name) => room.vector(name, capacity),
  );
  chances.set(chancesOf(base, pairs));
  const [values, sentByPair, pullByPair] = [allValues.fill(0), sents, pulls].map((all) =>
    all.subarray(0, length),
  );
  const [prior, potentials, others] = (['prior', 'potentials', 'others'] as const).map((name) =>
    room.copyOf(name, pairs[name]),
  );
  // The last entry of each is outside's.
  const [padded, withOne, old, fresh] = ['padded', 'with one', 'old', 'fresh'].map((name) =>
    room.vector(name, zones + 1).fill(0),
  );
  withOne[zones] = 1;
  const [paddedZones, withOneZones, oldZones, freshZones] = [padded, withOne, old, fresh].map((all) =>
    all.subarray(0, zones),
  );
  const leave = doorsOf(
    room,
    'leave',
    base.leave.map((chance, i) => chance * others[i]),
    [pairs.from, pairs.to],
  );
  const arrive = doorsOf(room, 'arrive', base.arrive, [pairs.to, pairs.from]);
  const position = new Int32Array(zones + 1).fill(-1);
  let rounding = 0;

  const matrixWith = (entries: Vector): Matrix => ({
    multiply(x, out) {
      base.matrix.multiply(x, out);
      workspace.copy(x, paddedZones);
      workspace.sparse(pattern, chances, padded, old);
      workspace.sparse(pattern, entries, padded, fresh);
      workspace.map(REPLACED, [out, oldZones, freshZones, others, rounding], [out]);
    },
    multiplyTransposed(x, out) {
      workspace.copy(x, paddedZones);
      workspace.sparseTransposed(pattern, entries, padded, fresh);
      workspace.multiply(x, others, paddedZones);
      workspace.sparseTransposed(pattern, chances, padded, old);
      base.matrix.multiplyTransposed(paddedZones, out);
      workspace.map(REPLACED, [out, oldZones, freshZones, 1, rounding], [out]);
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

  function refresh(epsilon: number): void {
    rounding = roundingAt(epsilon);
    workspace.exp(potentials, values);
    workspace.multiply(prior, values, values);
    leave.refresh(allValues);
    arrive.refresh(allValues);
  }
  function flows(sent: Vector, pull: Vector, out: Vector): void {
    workspace.copy(sent, withOneZones);
    workspace.gather(withOne, from, sents);
    workspace.copy(pull, withOneZones);
    workspace.gather(withOne, to, pulls);
    workspace.multiply(sentByPair, values, out);
    workspace.multiply(out, pullByPair, out);
  }
  refresh(Number.EPSILON);
  return {
    matrix: matrixWith(allValues),
    leave: leave.out,
    arrive: arrive.out,
    pairs,
    potentials,
    values,
    unlisted: { matrix: matrixWith(zeros), leave: leave.unlisted, arrive: arrive.unlisted },
    refresh,
    flows,
  };
}
