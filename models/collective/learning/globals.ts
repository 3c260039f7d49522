import { denseMatrix } from '../../../compute/kernels.js';
import { plainWorkspace } from '../../../compute/plain.js';
import type { Scores } from './scores.js';

/** The most that one step may change a parameter, in units of its prior spread. */
const MAX_STRIDE = 0.3;
/** The furthest that a parameter may go from its start, in the same units. */
const MAX_REACH = 40;

/** The few parameters of a whole site, as offsets from their starting values, and what is known of them. */
export interface Globals {
  readonly values: number[];
  /** Their Fisher information so far, row-major. */
  readonly information: number[];
}

export function createGlobals(size: number): Globals {
  return { values: new Array<number>(size).fill(0), information: new Array<number>(size * size).fill(0) };
}

/**
 * One step of recursive maximum likelihood: a Newton step on this step's slope, with all the information so far.
 *
 * @param spreads each parameter's prior standard deviation; 0 holds it fixed
 * @param retention how much of the earlier information still counts
 */
export function updateGlobals(
  { values, information }: Globals,
  scores: Pick<Scores, 'slope' | 'information'>,
  spreads: readonly number[],
  retention: number,
): void {
  const size = values.length;
  const workspace = plainWorkspace();
  const [curvature, root] = [denseMatrix(workspace, size, size), denseMatrix(workspace, size, size)];
  information.forEach((known, at) => {
    const [a, b] = [Math.floor(at / size), at % size];
    information[at] = retention * known + scores.information[at];
    curvature.values[at] = spreads[a] * information[at] * spreads[b] + Number(a === b);
  });
  const [half, stride] = [workspace.vector(size), workspace.vector(size)];
  workspace.cholesky(curvature, root);
  workspace.dense(
    root,
    scores.slope.map((slope, a) => slope * spreads[a]),
    half,
  );
  workspace.denseTransposed(root, half, stride);
  const longest = workspace.largest(stride);
  if (!Number.isFinite(longest)) return;
  stride.forEach((part, a) => {
    const moved = values[a] + spreads[a] * part * Math.min(1, MAX_STRIDE / longest);
    if (spreads[a] > 0)
      values[a] = Math.max(-MAX_REACH * spreads[a], Math.min(moved, MAX_REACH * spreads[a]));
  });
}
