import type { Periods } from '../movement/periods.js';

/**
 * A factor for each series and period, kept as EM's two sufficient statistics: how many were found, and how many
 * the model without the factor expected. Series s, period p is at s·periods + p.
 */
export interface Rhythm {
  readonly found: Float64Array;
  readonly expected: Float64Array;
}

/** How many expected moves it takes to count as much as the coarser estimate. */
export interface Shrinkage {
  /** A series' factor over all periods, towards 1. */
  readonly overall: number;
  /** A period's factor, towards that. */
  readonly period: number;
}

export function createRhythm(series: number, periods: Periods): Rhythm {
  return {
    found: new Float64Array(series * periods.count),
    expected: new Float64Array(series * periods.count),
  };
}

/** The M-step for one period: each series' factor, as a gamma-Poisson posterior mean. */
export function factorsAt(
  { found, expected }: Rhythm,
  periods: Periods,
  period: number,
  shrinkage: Shrinkage,
): Float64Array {
  const { count } = periods;
  const [weights, factors] = [new Float64Array(count), new Float64Array(found.length / count)];
  for (let p = 0; p < count; p++) weights[p] = periods.likeness(period, p);
  for (let series = 0, at = 0; series < factors.length; series++) {
    let allFound = 0;
    let allExpected = 0;
    let nearFound = 0;
    let nearExpected = 0;
    for (let p = 0; p < count; p++, at++) {
      allFound += found[at];
      allExpected += expected[at];
      nearFound += weights[p] * found[at];
      nearExpected += weights[p] * expected[at];
    }
    const overall =
      (Math.max(allFound, 0.02 * allExpected) + shrinkage.overall) / (allExpected + shrinkage.overall);
    factors[series] =
      (overall * (Math.max(nearFound, 0.02 * overall * nearExpected) + shrinkage.period)) /
      (overall * nearExpected + shrinkage.period);
  }
  return factors;
}

/**
 * Adds one step. Plain EM would add all the moves that it imputes, though most of them only echo the model, and
 * so would crawl. Here only the observed share is added, which keeps EM's fixed point and reaches it in one pass.
 *
 * @param weight the expected moves times the share of them that is observed
 * @param factor the factor that was in force
 */
export function addToRhythm(
  { found, expected }: Rhythm,
  at: number,
  retention: number,
  weight: number,
  excess: number,
  factor: number,
): void {
  found[at] = retention * found[at] + weight + excess;
  expected[at] = retention * expected[at] + weight / factor;
}
