/** Weights, or their logarithms where a double could not hold their range. The first variable changes fastest. */
export interface Table {
  readonly variables: readonly number[];
  readonly values: Float64Array;
  logs: boolean;
  /** ln(largest / smallest), over the positive weights. */
  range: number;
}

/** A product of tables whose largest weights are 1 cannot underflow while their ranges add up to less. */
export const SAFE_RANGE = 660;

/** Changes a table, in place, to logarithms or back. */
export function convert(table: Table, logs: boolean): void {
  if (table.logs === logs) return;
  const { values } = table;
  if (logs) for (let k = 0; k < values.length; k++) values[k] = Math.log(values[k]);
  else for (let k = 0; k < values.length; k++) values[k] = Math.exp(values[k]);
  table.logs = logs;
}

/** Divides a table by its largest weight, whose logarithm it returns, and notes its range. */
export function rescale(table: Table): number {
  const { values } = table;
  const zero = table.logs ? -Infinity : 0;
  let largest = zero;
  let smallest = Infinity;
  for (let k = 0; k < values.length; k++) {
    const value = values[k];
    if (value > largest) largest = value;
    if (value < smallest && value > zero) smallest = value;
  }
  if (largest === zero) return -Infinity;
  const logLargest = table.logs ? largest : Math.log(largest);
  table.range = logLargest - (table.logs ? smallest : Math.log(smallest));
  if (table.range > SAFE_RANGE) convert(table, true);
  if (table.logs) for (let k = 0; k < values.length; k++) values[k] -= logLargest;
  else for (let k = 0; k < values.length; k++) values[k] /= largest;
  return logLargest;
}

export function logAdd(a: number, b: number): number {
  const high = a > b ? a : b;
  const gap = (a > b ? b : a) - high;
  // The gap between two zero weights is NaN, which fails the test too.
  return gap > -37 ? high + Math.log(1 + Math.exp(gap)) : high;
}
