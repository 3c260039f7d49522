import type { Pattern } from '../../../compute/kernels.js';
import { sum } from '../../sum.js';

/** The most pairs of zones that a movement model may list. */
export const MAX_PAIRS = 20_000_000;

/** The share of movers who may go to any zone at all, so that no count is ever impossible. */
export const ANYWHERE = 1e-6;

/**
 * The chance of each listed move in one step. Those who do not move stay, so a row's diagonal entry is free
 * for another use: it comes first in the row, and holds the chance of going to any zone, in proportion to size.
 */
export interface MoveTable {
  readonly pattern: Pattern;
  readonly rates: Float64Array;
}

/** A table being edited: for each zone, a weight by destination. It takes several times a table's memory. */
export type Rows = Map<number, number>[];

export function emptyRows(zones: number): Rows {
  return Array.from({ length: zones }, (_, i) => new Map([[i, 0]]));
}

export function tableOf(rows: Rows): MoveTable {
  const starts = new Int32Array(rows.length + 1);
  rows.forEach((row, i) => (starts[i + 1] = starts[i] + row.size));
  const [columns, rates] = [new Int32Array(starts[rows.length]), new Float64Array(starts[rows.length])];
  let k = 0;
  for (const row of rows) {
    for (const [to, rate] of row) {
      columns[k] = to;
      rates[k++] = rate;
    }
  }
  return { pattern: { starts, columns }, rates };
}

export function rowsOf({ pattern: { starts, columns }, rates }: MoveTable): Rows {
  return Array.from({ length: starts.length - 1 }, (_, i) => {
    const row = new Map<number, number>();
    for (let k = starts[i]; k < starts[i + 1]; k++) row.set(columns[k], rates[k]);
    return row;
  });
}

/** The chance of leaving each zone for another. */
export function leavingShares({ pattern: { starts }, rates }: MoveTable): Float64Array {
  const shares = new Float64Array(starts.length - 1);
  for (let i = 0; i < shares.length; i++) {
    let sum = 0;
    for (let k = starts[i], end = starts[i + 1]; k < end; k++) sum += rates[k];
    shares[i] = sum;
  }
  return shares;
}

export function weightedMean(values: Float64Array, weights: Float64Array): number {
  return values.reduce((total, value, i) => total + value * weights[i], 0) / sum(weights);
}
