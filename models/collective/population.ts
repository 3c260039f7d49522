// Finding the scale at which a step's counts sum to a closed population. The log of the sum rises with the log of
// the scale at a slope between 0 and 1, so secant steps take two or three fits from the last sweep's scale.
import { formula } from '../../compute/device/formula.js';
import type { PortableWorkspace, Scalar } from '../../compute/device/workspace.js';
import { TINY, type Vector } from '../../compute/kernels.js';
import type { Evidence } from './evidence.js';

/** Fits the evidence at that scale, and returns it. Steps are kept inside the bracket found so far. */
export function fitPopulation(evidence: Evidence, cavity: Vector, population: number, start: number): number {
  let [x, low, high, slope] = [Math.log(start), Math.log(TINY) / 2, -Math.log(TINY) / 2, 1];
  let gap = Math.log(evidence.fit(cavity, start) / population);
  for (let round = 0; round < 60 && Math.abs(gap) > 1e-13 && high - low > 1e-13; round++) {
    if (gap > 0) high = x;
    else low = x;
    const secant = x - gap / slope;
    const next = secant > low && secant < high && round % 8 < 7 ? secant : (low + high) / 2;
    const nextGap = Math.log(evidence.fit(cavity, Math.exp(next)) / population);
    const measured = (nextGap - gap) / (next - x);
    slope = measured > 1e-9 ? Math.min(measured, 1) : slope / 8;
    [x, gap] = [next, nextGap];
  }
  return Math.exp(x);
}

/** What a search on a device keeps from one sweep to the next. */
export type Search = Readonly<Record<'scale' | 'slope' | 'total' | 'gap' | 'move', Scalar>>;

const SECANT_STEPS = 2;
/** In float32, a smaller gap in the log of the total is only rounding. */
const ROUNDING = 4e-7;

const SECANT = formula((op, total, population, scale, slope, lastGap, lastMove) => {
  const { abs, div, exp, less, log, max, min, mul, select, sub } = op;
  const gap = log(max(div(total, population), 1e-30));
  const measured = min(max(div(sub(gap, lastGap), lastMove), div(slope, 8)), 1);
  const next = select(less(8 * ROUNDING, abs(lastMove)), max(measured, 1e-4), slope);
  // The slope is at most 1, so a move as long as the gap never overshoots.
  const reach = max(abs(gap), 1);
  const move = select(less(ROUNDING, abs(gap)), min(max(div(gap, sub(0, next)), sub(0, reach)), reach), 0);
  return { out: [mul(scale, exp(move)), next, gap, move] };
});

/** For use within `run`, where nothing can branch: a fixed number of steps. `total` says how near they came. */
export function approachPopulation(
  workspace: PortableWorkspace,
  evidence: Evidence,
  cavity: Vector,
  population: number,
  { scale, slope, total, gap, move }: Search,
): void {
  evidence.fit(cavity, scale, total);
  for (let k = 0; k < SECANT_STEPS; k++) {
    const last = k === 0 ? [0, 0] : [gap, move];
    workspace.map(SECANT, [total, population, scale, slope, ...last], [scale, slope, gap, move]);
    evidence.fit(cavity, scale, total);
  }
}
