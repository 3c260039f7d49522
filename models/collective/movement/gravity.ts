import { sum } from '../../sum.js';
import { MAX_SHARE } from '../warm-up.js';
import { ANYWHERE, type MoveTable, type Rows, weightedMean } from './table.js';

/** A few rounds even out the zones' shares. More would chase a balance that a hub with many spokes cannot have. */
const ROUNDS = 4;

/**
 * Finds each zone's mass a, for a gravity model with flows a[i]·K[i, j]·a[j]. If K is symmetric, as many go
 * each way, so the prior leaves the usual occupancy where it is rather than dragging it towards the average.
 *
 * @param pullOf gives K·a
 * @returns the masses, and the factor that turns K[i, j]·a[j] into the chance of that move
 */
export function balance(
  levels: Float64Array,
  share: number,
  pullOf: (masses: Float64Array) => Float64Array,
): { masses: Float64Array; factors: Float64Array } {
  let masses = levels.map(Math.sqrt);
  let pull = pullOf(masses);
  for (let round = 0; round < ROUNDS; round++) {
    masses = masses.map((mass, i) => (pull[i] > 0 ? Math.sqrt((mass * levels[i]) / pull[i]) : mass));
    pull = pullOf(masses);
  }
  const leaving = masses.map((mass, i) => (mass * pull[i]) / levels[i]);
  // One scale for all keeps the flows symmetric. It stops short where a small zone would have to overflow.
  const scale = Math.min(share / (weightedMean(leaving, levels) || 1), (2 * share) / medianPositive(leaving));
  return {
    masses,
    factors: leaving.map((rate, i) => (rate > 0 ? Math.min(scale * rate, MAX_SHARE) / pull[i] : 0)),
  };
}

function medianPositive(values: Float64Array): number {
  const positive = values.filter((value) => value > 0).sort();
  return positive[positive.length >> 1] ?? 1;
}

/** Turns weights into the chances of a gravity model, in place. */
export function applyGravity(table: MoveTable, levels: Float64Array, share: number): MoveTable {
  const { rates } = table;
  const { starts, columns } = table.pattern;
  const { masses, factors } = balance(levels, share, (a) =>
    a.map((_, i) => {
      let pull = 0;
      for (let k = starts[i]; k < starts[i + 1]; k++) pull += rates[k] * a[columns[k]];
      return pull;
    }),
  );
  for (let i = 0; i < levels.length; i++) {
    for (let k = starts[i]; k < starts[i + 1]; k++) rates[k] = factors[i] * rates[k] * masses[columns[k]];
    rates[starts[i]] = ANYWHERE * share;
  }
  return table;
}

/** With nothing known of the zones, a mover picks any other, in proportion to its size. */
export function uniformRows(levels: Float64Array, share: number): Rows {
  const total = sum(levels);
  const others = levels.map((level) => (total - level) / total);
  const scale = Math.min(share / (weightedMean(others, levels) || 1), 2 * share);
  return Array.from(others, (rest, i) => new Map([[i, Math.min(scale * rest, MAX_SHARE)]]));
}
