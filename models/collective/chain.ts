import { portable, type Scalar } from '../../compute/device/workspace.js';
import type { Vector, Workspace } from '../../compute/kernels.js';
import type { Matrix } from '../../compute/matrices.js';
import type { Evidence } from './evidence.js';

/**
 * What happens to each individual between two steps. `outside` is a reservoir too large to change, so its
 * messages are always 1 and it needs no row of its own.
 */
export interface Transition {
  /** The chance of going from one zone to another. Row i sums to 1 − leave[i]. */
  readonly matrix: Matrix;
  /** The chance of going outside, by zone. */
  readonly leave: Vector;
  /** The number expected to come from outside, by zone. */
  readonly arrive: Vector;
}

/** One step of a chain. Its occupancy is forward·scaling·backward. */
export interface ChainStep<T extends Transition = Transition> {
  readonly evidence: Evidence;
  /** From this step to the next. */
  readonly transition: T;
  /** The paper's α. At the chain's first step it is the prior: the expected counts, given all that went before. */
  readonly forward: Vector;
  /** The paper's β. It is 1 at the chain's last step, and elsewhere it is where the next solve starts from. */
  readonly backward: Vector;
  /** The factor that makes the counts sum to a closed population. */
  scale: number;
}

/**
 * The problem: among all distributions over paths, find the one that minimises its KL divergence from the
 * prior chain plus each step's loss.
 */
export interface Chain {
  readonly steps: readonly ChainStep[];
  /** If absent, the prior, the evidence and the exchange with outside decide the total. */
  readonly population?: number;
}

export function createChainStep<T extends Transition>(
  workspace: Workspace,
  evidence: Evidence,
  transition: T,
): ChainStep<T> {
  const zones = evidence.counts.length;
  return {
    evidence,
    transition,
    forward: workspace.vector(zones),
    backward: workspace.vector(zones).fill(1),
    scale: 1,
  };
}

/** The paper's Eq. 25a: the forward message that `step` sends, given its scaling. */
export function sendForward(workspace: Workspace, step: ChainStep, scratch: Vector, out: Vector): void {
  workspace.multiply(step.forward, step.evidence.scaling, scratch);
  step.transition.matrix.multiplyTransposed(scratch, out);
  workspace.addScaled(out, 1, step.transition.arrive, out);
}

/**
 * The paper's Eq. 25b: sets the backward message of `step`. Returns how many arrive from outside at `next`.
 *
 * @param arrivals takes that number too, and is required within `run`
 */
export function sendBackward(
  workspace: Workspace,
  step: ChainStep,
  next: ChainStep,
  scratch: Vector,
  arrivals?: Scalar,
): number {
  workspace.multiply(next.backward, next.evidence.scaling, scratch);
  step.transition.matrix.multiply(scratch, step.backward);
  workspace.addScaled(step.backward, 1, step.transition.leave, step.backward);
  return portable(workspace).dot(step.transition.arrive, scratch, arrivals);
}
