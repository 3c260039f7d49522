import type { Listing } from './rows.js';

/** With this many negative entries, nothing else is needed. */
const ENOUGH = 20;
/** The scale when the tables say nothing of it: that of a count made private at ε = 1. */
const GUESS = 1;
const LEAST = 1e-3;

/** What the tables so far say of their Laplace noise. */
export interface NoiseTally {
  negatives: number;
  negativeSum: number;
  /** Each compares a zone's moves in with its moves out one step later, and estimates scale². */
  mismatches: number;
  mismatchSum: number;
  /** The last table's end, and by zone the sum and the number of its entries that lead there. */
  last?: { readonly end: number; readonly sums: Float64Array; readonly entries: Float64Array };
}

export const createNoiseTally = (): NoiseTally => ({
  negatives: 0,
  negativeSum: 0,
  mismatches: 0,
  mismatchSum: 0,
});

export function tallyNoise(
  before: NoiseTally,
  { from, to, readings }: Listing,
  zones: number,
  { time, end }: { time: number; end: number },
): NoiseTally {
  const [sums, entries, out, outEntries, stays] = Array.from(
    { length: 5 },
    () => new Float64Array(zones + 1),
  );
  const tally = { ...before, last: { end, sums, entries } };
  readings.forEach((y, k) => {
    if (y < 0) [tally.negatives, tally.negativeSum] = [tally.negatives + 1, tally.negativeSum - y];
    sums[to[k]] += y;
    out[from[k]] += y;
    entries[to[k]]++;
    outEntries[from[k]]++;
    if (from[k] === to[k]) stays[from[k]] = 1;
  });
  // Without the stays, moves in and out need not agree.
  stays.forEach((listed, i) => (entries[i] *= listed));
  const { last } = before;
  for (let i = 0; last?.end === time && i < Math.min(zones, last.sums.length - 1); i++) {
    if (!stays[i] || last.entries[i] === 0) continue;
    tally.mismatches++;
    tally.mismatchSum += (out[i] - last.sums[i]) ** 2 / (2 * (outEntries[i] + last.entries[i]));
  }
  return tally;
}

/**
 * Laplace noise has no memory: whatever the true count, a reading that falls below zero does so by an
 * exponential amount whose mean is the scale. Mismatches also grow with unlisted moves, so they come second.
 */
export function noiseScaleOf(tally: NoiseTally): { scale: number; source: string } {
  const { negatives, negativeSum, mismatches, mismatchSum } = tally;
  const found = (scale: number, source: string): { scale: number; source: string } => ({
    scale: Math.max(scale, LEAST),
    source,
  });
  if (negatives >= ENOUGH || (negatives > 0 && negatives >= mismatches))
    return found(negativeSum / negatives, 'estimated from the negative counts');
  if (mismatches > 0)
    return found(
      Math.sqrt(mismatchSum / mismatches),
      "estimated from the mismatch of each zone's moves in and out",
    );
  return found(GUESS, 'a guess, as the table has not shown it yet');
}
