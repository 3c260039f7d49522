import { InputError } from '../../records/errors.js';
import type { Factor, FactorGraph, NoisyOrFactor, SampledFactor } from '../../records/factors.js';
import type { Layout } from './layout.js';

/**
 * A factor's one operation. `incoming` holds a distribution for each of its variables, packed from index 0 in the
 * factor's order. It writes, packed alike and each at any scale, the factor times all the other distributions,
 * summed or maximised over the other variables. It returns ln of the same over all the variables.
 * A zero written, or −Infinity returned, is taken as proof of impossibility, so an estimate must give neither.
 */
export type Reduction = (incoming: Float64Array, outgoing: Float64Array) => number;

export interface ReduceOptions {
  /** By default, `sum`. */
  readonly combine?: 'sum' | 'max';
  /** The power to which a factor is raised. Zeros stay zeros. By default, 1. */
  readonly power?: (factor: number) => number;
  /** Asked once for each factor. What it returns stands in for the built-in reduction, and ignores `power`. */
  readonly replace?: (factor: Factor, index: number) => Reduction | undefined;
}

/** A positive number is never rounded below this, so that a zero is always a proof. */
export const TINY = 1e-300;

/** The most joint states for which a noisy-OR or sampled factor is written out as a table. */
export const MAX_TABULATED = 2 ** 20;

function times(a: number, b: number): number {
  const product = a * b;
  return product >= TINY ? product : a > 0 && b > 0 ? TINY : 0;
}

export function jointStates(graph: FactorGraph, factor: Factor): number {
  return factor.variables.reduce((size, v) => size * graph.variables[v].states.length, 1);
}

/** Only the sum over a plain noisy-OR has a short form. */
export function needsTable(factor: Factor, combine: 'sum' | 'max' = 'sum', power = 1): boolean {
  return factor.kind !== 'noisyOr' || combine === 'max' || power !== 1;
}

function tabulate(factor: NoisyOrFactor | SampledFactor, sizes: Int32Array, table: Float64Array): void {
  const joint = new Int32Array(sizes.length);
  for (let at = 0; at < table.length; at++) {
    if (factor.kind === 'sampled') {
      table[at] = factor.value(joint);
      if (!(table[at] >= 0 && table[at] < Infinity))
        throw new InputError(`a sampled factor gave ${table[at]}, but weights are finite and not negative`);
    } else {
      let logOff = Math.log1p(-factor.leak);
      for (let k = 0; k < factor.strengths.length; k++)
        if (joint[k]) logOff += Math.log1p(-factor.strengths[k]);
      table[at] = at % 2 ? Math.abs(Math.expm1(logOff)) : Math.exp(logOff);
    }
    for (let k = sizes.length - 1; k >= 0 && ++joint[k] === sizes[k]; k--) joint[k] = 0;
  }
}

/** Raises part of a buffer to a power and scales its largest entry to 1. Returns ln of the scale taken out. */
function rescale(values: Float64Array, start: number, end: number, power: number): number {
  let peak = 0;
  for (let at = start; at < end; at++)
    if (values[at] > 0 && (peak === 0 || values[at] > peak === power >= 0)) peak = values[at];
  for (let at = start; at < end; at++)
    if (values[at] > 0)
      values[at] = Math.max(TINY, power === 1 ? values[at] / peak : (values[at] / peak) ** power);
  return peak > 0 ? power * Math.log(peak) : 0;
}

/** Carries the chances of "off" and of "on" side by side, so that nothing is subtracted and tiny leaks keep their digits. */
function reduceNoisyOr(
  { strengths, leak }: NoisyOrFactor,
  incoming: Float64Array,
  outgoing: Float64Array,
): number {
  const effect = 2 * strengths.length;
  const [seenOff, seenOn] = [incoming[effect], incoming[effect + 1]];
  let off = 1 - leak;
  let on = leak;
  for (let k = 0; k < strengths.length; k++) {
    outgoing[2 * k] = off;
    outgoing[2 * k + 1] = on;
    on += times(off, times(incoming[2 * k + 1], strengths[k]));
    off = times(off, incoming[2 * k] + times(incoming[2 * k + 1], 1 - strengths[k]));
  }
  outgoing[effect] = off;
  outgoing[effect + 1] = on;
  let laterOff = 1;
  let laterOn = 0;
  // An effect that is surely off splits into one term for each cause, whose product may be too small for a number.
  const splits = seenOn === 0 && off > 0;
  let logOff = Math.log1p(-leak);
  for (let k = strengths.length - 1; k >= 0; k--) {
    const strength = strengths[k];
    const othersOff = splits ? 1 : times(outgoing[2 * k], laterOff);
    const othersOn = outgoing[2 * k + 1] + times(outgoing[2 * k], laterOn);
    outgoing[2 * k] = times(seenOff, othersOff) + times(seenOn, othersOn);
    outgoing[2 * k + 1] =
      times(seenOff, times(othersOff, 1 - strength)) + times(seenOn, othersOn + times(othersOff, strength));
    const quiet = incoming[2 * k] + times(incoming[2 * k + 1], 1 - strength);
    laterOn += times(laterOff, times(incoming[2 * k + 1], strength));
    laterOff = times(laterOff, quiet);
    if (splits && off < 1e-290) logOff += Math.log(quiet);
  }
  return splits && off < 1e-290 ? logOff : Math.log(times(seenOff, off) + times(seenOn, on));
}

/** Returns the Reduction of every factor, by its index. All of a table's messages take one pass over it. */
export function createReducer(
  { graph, states, factorStart, edgeVariable }: Layout,
  { combine = 'sum', power = () => 1, replace }: ReduceOptions = {},
): (factor: number, incoming: Float64Array, outgoing: Float64Array) => number {
  const sizes = edgeVariable.map((v) => states[v]);
  const tableStart = new Float64Array(graph.factors.length + 1);
  const special = graph.factors.map((factor, f): Reduction | undefined => {
    let reduction = replace?.(factor, f);
    if (!reduction && factor.kind === 'noisyOr' && !needsTable(factor, combine, power(f)))
      reduction = (incoming, outgoing) => reduceNoisyOr(factor, incoming, outgoing);
    const size = reduction ? 0 : jointStates(graph, factor);
    if (factor.kind !== 'table' && size > MAX_TABULATED)
      throw new InputError(`factor ${f} has more than ${MAX_TABULATED} joint states, too many to list`);
    tableStart[f + 1] = tableStart[f] + size;
    return reduction;
  });
  const tables = new Float64Array(tableStart[graph.factors.length]);
  const logScales = new Float64Array(graph.factors.length);
  graph.factors.forEach((factor, f) => {
    if (special[f]) return;
    const [start, end] = [tableStart[f], tableStart[f + 1]];
    if (factor.kind === 'table') tables.set(factor.values, start);
    else tabulate(factor, sizes.subarray(factorStart[f], factorStart[f + 1]), tables.subarray(start, end));
    logScales[f] = rescale(tables, start, end, power(f));
  });

  const max = combine === 'max';
  let cursor = 0;

  /** Reduces the next block of the table over the variables from `edge` to `last`. `before` weighs the earlier ones. */
  function descend(
    edge: number,
    last: number,
    at: number,
    before: number,
    incoming: Float64Array,
    outgoing: Float64Array,
  ): number {
    const end = at + sizes[edge];
    let total = 0;
    for (let s = at; s < end; s++) {
      const after =
        edge === last
          ? tables[cursor++]
          : descend(edge + 1, last, end, times(before, incoming[s]), incoming, outgoing);
      const without = times(before, after);
      const within = times(incoming[s], after);
      outgoing[s] = max ? Math.max(outgoing[s], without) : outgoing[s] + without;
      total = max ? Math.max(total, within) : total + within;
    }
    return total;
  }

  return (f, incoming, outgoing) => {
    const reduction = special[f];
    if (reduction) return reduction(incoming, outgoing);
    const first = factorStart[f];
    const last = factorStart[f + 1] - 1;
    for (let e = first, at = 0; e <= last; e++) for (let s = 0; s < sizes[e]; s++) outgoing[at++] = 0;
    cursor = tableStart[f] | 0;
    return (
      logScales[f] + Math.log(last < first ? tables[cursor] : descend(first, last, 0, 1, incoming, outgoing))
    );
  };
}
