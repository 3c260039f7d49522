import type { Chain, ChainStep } from '../chain.js';

const MAX_SHIFT = 10;

/** The exact total at a step, or NaN if any zone's count is noisy or missing. */
function totalAt({ evidence: { noise, readings } }: ChainStep): number {
  return noise.kind === 'exact' ? readings.reduce((a, b) => a + b) : NaN;
}

/**
 * What to add to all the multipliers of each step, so that the exchange with outside explains exact totals.
 *
 * Adding c at one step and −c at the next multiplies departures D by exp(c) and arrivals A by exp(−c), and changes
 * nothing else. Where the exchange is a trickle, damped updates would take thousands of passes to find that c,
 * but it solves D·exp(c) − A·exp(−c) = the fall in the total.
 */
export function shiftsForTotals({ steps, population }: Chain): Float64Array {
  const shifts = new Float64Array(steps.length);
  for (let t = 0; population === undefined && t < steps.length - 1; t++) {
    const [step, next] = [steps[t], steps[t + 1]];
    const fall = totalAt(step) - totalAt(next);
    if (Number.isNaN(fall)) continue;
    const { leave, arrive } = step.transition;
    const departures = dot3(step.forward, step.evidence.scaling, leave);
    const arrivals = dot3(next.backward, next.evidence.scaling, arrive);
    const root = Math.sqrt(fall ** 2 + 4 * departures * arrivals);
    const wanted = Math.log(fall > 0 ? (fall + root) / (2 * departures) : (2 * arrivals) / (root - fall));
    const shift = Number.isFinite(wanted) ? Math.min(Math.max(wanted, -MAX_SHIFT), MAX_SHIFT) : 0;
    shifts[t] += shift;
    shifts[t + 1] -= shift;
  }
  return shifts;
}

function dot3(a: Float64Array, b: Float64Array, c: Float64Array): number {
  return a.reduce((sum, value, i) => sum + value * b[i] * c[i], 0);
}
