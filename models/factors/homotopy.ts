// Homotopy continuation from convex combination BP to damped BP: Algorithm 1 of Grim's thesis.
import type { FactorGraph, Findings, Inference } from '../../records/factors.js';
import { propagationRefusal } from './bp.js';
import { convexFactors } from './convex.js';
import type { Layout } from './layout.js';
import type { Progress } from './loop.js';
import { DEFAULT_SETTINGS, type InferenceMethod, type Settings } from './method.js';
import { createPropagation } from './propagation.js';
import { TINY } from './reduce.js';

/** `maxIterations` holds for each value of t, and `seconds` for the whole path. */
export interface HomotopySettings extends Partial<Settings> {
  /** How far t moves at a time. By default 0.1. */
  readonly step?: number;
  /** A step that fails is halved, down to this. By default 0.01. Set it to `step` for fixed steps. */
  readonly leastStep?: number;
  /** The t at which to stop. By default 1, which is BP. */
  readonly until?: number;
  /** Whether a step starts from a cubic through the last fixed points, as by default, or else from the last one. */
  readonly extrapolate?: boolean;
  readonly combine?: 'sum' | 'max';
}

interface Point {
  readonly t: number;
  readonly messages: Float64Array;
}

/** A point on the way only starts the next one, so it needs no more than this. */
const WAYPOINT_TOLERANCE = 1e-5;
const CUBIC_POINTS = 4;

/** The polynomial through the points' log messages, at t. It keeps the last point's zeros and makes no others. */
function extrapolated({ messageStart }: Layout, points: readonly Point[], t: number): Float64Array {
  const shares = points.map((a) =>
    points.reduce((share, b) => (a === b ? share : (share * (t - b.t)) / (a.t - b.t)), 1),
  );
  const guess = points[points.length - 1].messages.map((last, m) => {
    const log = points.reduce((sum, { messages }, k) => sum + shares[k] * messages[m], 0);
    return Number.isFinite(log) ? log : last;
  });
  for (let e = 0; e + 1 < messageStart.length; e++) {
    let peak = -Infinity;
    for (let m = messageStart[e]; m < messageStart[e + 1]; m++) peak = Math.max(peak, guess[m]);
    for (let m = messageStart[e]; m < messageStart[e + 1]; m++)
      if (guess[m] > -Infinity) guess[m] = Math.max(guess[m] - peak, Math.log(TINY));
  }
  return guess;
}

/** Gives the beliefs at the last t that converged. It has `converged` only if that t is `until`. */
export function followHomotopy(
  graph: FactorGraph,
  findings: Findings,
  given: HomotopySettings = {},
): Inference & { readonly reached: number } {
  const settings = { ...DEFAULT_SETTINGS, ...given };
  const {
    keepOld = 0.9,
    schedule = 'parallel',
    leastStep = 0.01,
    until = 1,
    extrapolate = true,
    combine,
  } = settings;
  let { step = 0.1 } = settings;
  if (!(step > 0 && leastStep > 0 && until >= 0 && until <= 1))
    throw new RangeError('Steps must be positive, and the path must end between 0 and 1.');
  const propagation = createPropagation(graph, { findings, combine, domain: 'chances' });
  const convex = convexFactors(propagation.layout, findings);
  const end = settings.seconds === Infinity ? Infinity : performance.now() / 1000 + settings.seconds;
  const secondsLeft = (): number => (end === Infinity ? end : end - performance.now() / 1000);
  let iterations = 0;

  function solveAt(t: number): Progress {
    // (1 − t) convex + t (keepOld old + (1 − keepOld) BP) is a damped blend of the two.
    propagation.blend(convex, (1 - t) / (1 - t * keepOld));
    const tolerance = t === until ? settings.tolerance : Math.max(settings.tolerance, WAYPOINT_TOLERANCE);
    const progress = propagation.solve({
      ...settings,
      schedule,
      tolerance,
      keepOld: t * keepOld,
      seconds: secondsLeft(),
    });
    iterations += progress.iterations;
    return progress;
  }

  let { converged, residual } = solveAt(0);
  let reached = 0;
  let points: Point[] = [{ t: 0, messages: propagation.messages.slice() }];
  while (converged && reached < until && secondsLeft() > 0) {
    const t = reached + step < until - 1e-9 ? reached + step : until;
    if (extrapolate) propagation.reset(extrapolated(propagation.layout, points, t));
    const progress = solveAt(t);
    residual = progress.residual;
    if (progress.converged) {
      reached = t;
      points = [...points, { t, messages: propagation.messages.slice() }].slice(-CUBIC_POINTS);
    } else {
      propagation.reset(points[points.length - 1].messages);
      step = (t - reached) / 2;
      converged = step >= leastStep;
    }
  }
  return {
    method: 'homotopy',
    exact: false,
    converged: converged && reached === until,
    iterations,
    residual,
    marginals: propagation.marginals(),
    ...(reached === 1 && combine !== 'max' ? { logZ: propagation.logZ() } : {}),
    notes: [`It reached t = ${Number(reached.toFixed(4))}, where 0 is convex combination BP and 1 is BP.`],
    reached,
  };
}

export const homotopy: InferenceMethod = {
  name: 'homotopy',
  summary: 'Follows a fixed point from convex combination BP to BP, for graphs on which BP does not settle.',
  // The path's messages take about as much again as the propagation.
  refusal: (graph, _, settings) => propagationRefusal(graph, { ...settings, bytes: settings.bytes / 2 }),
  solve: followHomotopy,
};
