import { formula } from '../../../compute/device/formula.js';
import type { Vector } from '../../../compute/kernels.js';
import type { Transition } from '../chain.js';
import type { BlockAlgebra, Blocked } from './blocks.js';
import { JobQueue } from './queue.js';

/** Conserved totals make Σ singular, so even an exact reading keeps this share of its variance as noise. */
export const TRACE_OF_NOISE = 1e-7;
/** Within the queue's limit on this share of a count, rounding the count costs under 3% of its deviation. */
const COUNT_SHARE = 0.02;

/** Each reading's noise, its inverse, and its innovation. */
const INNOVATIONS = formula((operations, reading, variance, mean, spread, vague) => {
  const { add, sub, mul, div, missing, select } = operations;
  const unseen = missing(reading);
  const trace = add(add(variance, mul(TRACE_OF_NOISE, spread)), 1e-12);
  const noise = select(unseen, mul(vague, add(spread, 1e-12)), trace);
  return { out: [noise, div(1, noise), select(unseen, 0, sub(reading, mean))] };
});
/** How far the inverse magnifies rounding, and how fine an innovation is beside its count. */
const MAGNIFIED = formula(({ add, mul, div, abs, max, sqrt }, mean, spread, noise, inverse) => {
  const variance = add(spread, noise);
  return { out: [max(div(mul(COUNT_SHARE, abs(mean)), sqrt(variance)), mul(variance, inverse))] };
});
const SCALED = formula(({ mul }, a, factor) => ({ out: [mul(a, factor)] }));
const OUTSIDE = formula(({ add, mul }, basis, leave, arrive) => ({
  out: [add(add(mul(basis, leave), arrive), 1e-12)],
}));
const UNEXPLAINED = formula(({ sub, max }, whole, explained) => ({ out: [max(sub(whole, explained), 0)] }));

/** The counts of all zones, as a Gaussian. */
export interface Belief {
  readonly mean: Vector;
  readonly covariance: Blocked;
}

/** How one step leads to the next: counts z become Pᵀz + arrivals, plus noise of covariance Q. */
export interface Dynamics {
  readonly transition: Transition;
  /** Q = groupSize·(diag(Pᵀm + arrivals) − Pᵀ·diag(m)·P) */
  readonly groupSize: number;
  /** The m in Q: the current estimate of the counts, never negative. */
  readonly basis: Vector;
}

/** The working state of one step of a Kalman smoother. It is reused when its step leaves the window. */
export interface KalmanStep {
  readonly predicted: Belief;
  readonly filtered: Belief;
  /** G = H·(HᵀΣH + R)⁻¹·Hᵀ: the inverse covariance of the innovations, carried over to the zones. */
  readonly precision: Blocked;
  /** G times the innovations. */
  readonly surprise: Vector;
  /** 1/R, where each zone has a reading of its own. Sensors have none. */
  readonly weights?: Vector;
  /** P within the blocks. */
  readonly movement: Blocked;
  /** Σ·P: the covariance of this step's filtered counts with the next step's. */
  readonly cross: Blocked;
  /** Durbin and Koopman's r and N: the gradient and curvature of the log likelihood in the predicted mean. */
  readonly gradient: Vector;
  readonly curvature: Blocked;
  readonly smoothed: Vector;
  /** Of the smoothed counts, once `findVariances` has set them. */
  readonly variances: Vector;
}

/**
 * The steps of a Kalman filter, and of the Bryson-Frazier smoother, which inverts nothing more. They call kernels
 * alone, and so can be part of a job.
 */
export class Smoother {
  /** Any method may overwrite these. */
  readonly scratch: readonly [Blocked, Blocked];
  readonly queue: JobQueue;
  private readonly vectors: readonly [Vector, Vector, Vector];

  constructor(readonly algebra: BlockAlgebra) {
    this.scratch = [algebra.create(), algebra.create()];
    this.vectors = [algebra.vector(), algebra.vector(), algebra.vector()];
    this.queue = new JobQueue(algebra.workspace, algebra.blocks.blockOf.length);
  }

  /** Noise this many times a variance is no reading, to within rounding. More would underflow in the inverse. */
  get vague(): number {
    return 2 / this.queue.epsilon;
  }

  createBelief(): Belief {
    return { mean: this.algebra.vector(), covariance: this.algebra.create() };
  }

  /** @param direct whether its readings will come through `observe` */
  createStep(direct: boolean): KalmanStep {
    const { algebra } = this;
    return {
      predicted: this.createBelief(),
      filtered: this.createBelief(),
      precision: algebra.create(),
      surprise: algebra.vector(),
      weights: direct ? algebra.vector() : undefined,
      movement: algebra.create(),
      cross: algebra.create(),
      gradient: algebra.vector(),
      curvature: algebra.create(),
      smoothed: algebra.vector(),
      variances: algebra.vector(),
    };
  }

  /** Carries a belief one step on, given P in `movement`. `to` may be `from`. Leaves Σ·P in `cross`, if given. */
  predict(from: Belief, dynamics: Dynamics, to: Belief, movement: Blocked, cross = this.scratch[0]): void {
    const { transition, groupSize, basis } = dynamics;
    const { algebra, scratch, queue } = this;
    const [target] = this.vectors;
    algebra.product(from.covariance, movement, cross);
    algebra.scaleRows(movement, -groupSize, basis, cross, scratch[0]);
    algebra.product(movement, scratch[0], to.covariance, { transposeA: true, form: 'symmetric' });
    this.push(transition, basis, target);
    // A conserved total has no variance. Rounding must push that up, as a negative one would grow without end.
    algebra.addDiagonal(to.covariance, groupSize * (1 + 4 * queue.epsilon), target);
    this.push(transition, from.mean, to.mean);
    if (!queue.onDevice) return;
    // Q is a difference, which is small where next to nobody moves.
    algebra.workspace.map(SCALED, [target, groupSize], [target]);
    queue.check(target, algebra.diagonal(to.covariance));
  }

  /** `out` may be `counts`. */
  private push({ matrix, arrive }: Transition, counts: Vector, out: Vector): void {
    const [, moved] = this.vectors;
    matrix.multiplyTransposed(counts, moved);
    this.algebra.workspace.addScaled(moved, 1, arrive, out);
  }

  /** Takes one independent Gaussian reading a zone. Where `readings` has NaN, there is none. */
  observe(step: KalmanStep, readings: Vector, variances: Vector): void {
    const { algebra, queue } = this;
    const { workspace, layout } = algebra;
    const [noise, spread, spare] = this.vectors;
    const { predicted, filtered, precision, surprise, weights = spare } = step;
    algebra.diagonal(predicted.covariance, spread);
    workspace.map(
      INNOVATIONS,
      [readings, variances, predicted.mean, spread, this.vague],
      [noise, weights, surprise],
    );
    workspace.blockInvert(layout, predicted.covariance, noise, precision);
    algebra.apply(precision, surprise, surprise);
    workspace.blockCondition(layout, predicted.covariance, precision, noise, filtered.covariance);
    this.updateMean(step);
    if (!queue.onDevice) return;
    // A pivot that was not positive has been raised to next to nothing, and shows here.
    workspace.map(MAGNIFIED, [predicted.mean, spread, noise, algebra.diagonal(precision)], [spare]);
    queue.check(spare, 1);
  }

  /** Sets the filtered mean, once `surprise` holds the readings. */
  updateMean({ predicted, filtered, surprise }: KalmanStep): void {
    this.algebra.apply(predicted.covariance, surprise, filtered.mean);
    this.algebra.workspace.addScaled(filtered.mean, 1, predicted.mean, filtered.mean);
  }

  /** out = (I − G·Σ)·P: how an error in the prediction reaches the next one. It overwrites scratch[1]. */
  private discount({ predicted, precision, movement }: KalmanStep, out: Blocked): void {
    const { algebra, scratch } = this;
    algebra.product(predicted.covariance, movement, scratch[1]);
    algebra.product(precision, scratch[1], out);
    algebra.workspace.addScaled(movement, -1, out, out);
  }

  /** Widens a prediction as more movers would: what a zone gains, the zones that it trades with lose. */
  widen({ covariance }: Belief, shocks: Vector, { basis, transition }: Dynamics, movement: Blocked): void {
    const { algebra } = this;
    const { workspace, layout } = algebra;
    const [outside] = this.vectors;
    workspace.map(OUTSIDE, [basis, transition.leave, transition.arrive], [outside]);
    workspace.blockAddTrades(layout, covariance, movement, basis, outside, shocks);
    algebra.addDiagonal(covariance, 0.1, shocks);
  }

  /** Sets every step's smoothed mean and gradient, and the curvature of all but the first. */
  smooth(steps: readonly KalmanStep[], transitionOf: (t: number) => Transition): void {
    const { algebra } = this;
    const { workspace } = algebra;
    const [shift] = this.vectors;
    const [onward, half] = this.scratch;
    for (let t = steps.length - 1; t >= 0; t--) {
      const [step, next] = [steps[t], steps.at(t + 1)];
      if (t > 0 || !next) workspace.copy(step.precision, step.curvature);
      if (!next) {
        workspace.copy(step.surprise, step.gradient);
        workspace.copy(step.filtered.mean, step.smoothed);
        continue;
      }
      transitionOf(t).matrix.multiply(next.gradient, step.gradient);
      algebra.apply(step.filtered.covariance, step.gradient, shift);
      workspace.addScaled(step.filtered.mean, 1, shift, step.smoothed);
      algebra.apply(step.predicted.covariance, step.gradient, shift);
      algebra.apply(step.precision, shift, shift);
      workspace.addScaled(step.gradient, -1, shift, step.gradient);
      workspace.addScaled(step.gradient, 1, step.surprise, step.gradient);
      if (t === 0) continue;
      // G·Σ is R⁻¹ times the filtered covariance, which saves both of the products in `discount`.
      if (step.weights) algebra.scaleRows(step.cross, -1, step.weights, step.movement, onward);
      else this.discount(step, onward);
      algebra.product(onward, next.curvature, half, { form: 'transposed' });
      algebra.product(onward, half, step.curvature, { form: 'symmetric', add: true });
    }
  }

  /** Sets the smoothed variance of each zone's count: the diagonal of Σ − ΣP·N·PᵀΣ. */
  findVariances({ filtered, cross, variances }: KalmanStep, next?: KalmanStep): void {
    const { algebra, scratch, queue } = this;
    const [explained] = this.vectors;
    algebra.diagonal(filtered.covariance, variances);
    if (!next) return;
    algebra.product(cross, next.curvature, scratch[0]);
    algebra.workspace.blockRowDots(algebra.layout, cross, scratch[0], explained);
    algebra.workspace.map(UNEXPLAINED, [variances, explained], [variances]);
    if (queue.onDevice) queue.check(explained, variances);
  }

  /** (Σ − groupSize·diag(m))·P·N, the second-order part of the likelihood's slope in P. Valid until the next call. */
  coupling(step: KalmanStep, { groupSize, basis }: Dynamics, next: KalmanStep): Blocked {
    const { algebra, scratch } = this;
    algebra.scaleRows(step.movement, -groupSize, basis, step.cross, scratch[0]);
    algebra.product(scratch[0], next.curvature, scratch[1]);
    return scratch[1];
  }
}
