import { InputError, quote } from '../../../records/errors.js';
import { type Link, type MoveProbability, OUTSIDE } from '../../../records/zones.js';
import { sum } from '../../sum.js';
import { decay } from './distance.js';
import type { Geometry } from './geometry.js';
import { ANYWHERE, emptyRows, type Rows } from './table.js';

/** Each zone's index. It holds every zone that the links or the matrix name. */
export type ZoneIndex = ReadonlyMap<string, number>;

/** Which zones open to outside, as weights. All zeros means that all do. */
export interface Doors {
  readonly exits: Float64Array;
  readonly entries: Float64Array;
}

export function noDoors(zones: number): Doors {
  return { exits: new Float64Array(zones), entries: new Float64Array(zones) };
}

function record(
  rows: Rows,
  doors: Doors,
  from: number | undefined,
  to: number | undefined,
  weight: number,
): void {
  if (from === to) return;
  if (from !== undefined && to !== undefined) rows[from].set(to, weight);
  else if (from !== undefined) doors.exits[from] = weight;
  else if (to !== undefined) doors.entries[to] = weight;
}

/** Weights for the allowed moves: equal, or falling with distance where both ends have a position. */
export function linkRows(
  links: readonly Link[],
  index: ZoneIndex,
  map?: { geometry: Geometry; scale: number },
): { rows: Rows; doors: Doors } {
  const [rows, doors] = [emptyRows(index.size), noDoors(index.size)];
  for (const link of links) {
    const [from, to] = [index.get(link.from), index.get(link.to)];
    const distance = map && from !== undefined && to !== undefined ? map.geometry.distance(from, to) : NaN;
    const weight = map && distance >= 0 ? decay(distance, map.scale) : Math.exp(-1);
    record(rows, doors, from, to, weight);
    if (!link.oneWay) record(rows, doors, to, from, weight);
  }
  return { rows, doors };
}

/** The chances of a given matrix, among those who stay inside. `doors.exits` is each zone's chance of going outside. */
export function matrixRows(
  entries: readonly MoveProbability[],
  index: ZoneIndex,
): { rows: Rows; doors: Doors } {
  const [rows, doors] = [emptyRows(index.size), noDoors(index.size)];
  const [sums, seen] = [new Map<string, number>(), new Set<string>()];
  for (const { from, to, probability, place } of entries) {
    const pair = `from ${quote(from)} to ${quote(to)}`;
    if (!(probability >= 0 && probability <= 1)) {
      throw new InputError(`the probability ${pair} is ${probability}; it must be from 0 to 1`, place);
    }
    const key = JSON.stringify([from, to]);
    if (seen.has(key)) throw new InputError(`the matrix gives the move ${pair} twice`, place);
    seen.add(key);
    const total = (sums.get(from) ?? 0) + probability;
    if (total > 1.001 && from !== OUTSIDE) {
      throw new InputError(`the probabilities from ${quote(from)} add up to more than 1`, place);
    }
    sums.set(from, total);
    record(rows, doors, index.get(from), index.get(to), probability);
  }
  rows.forEach((row, i) => {
    const moving = sum([...row.values()]);
    const whole = Math.max(1 - doors.exits[i], moving / (1 - 2 * ANYWHERE), ANYWHERE);
    for (const [to, chance] of row) row.set(to, chance / whole);
    row.set(i, ANYWHERE / 10);
  });
  return { rows, doors };
}
