import type { Vector } from '../../../compute/kernels.js';
import type { Transition } from '../chain.js';
import type { BlockAlgebra, Blocked } from './blocks.js';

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
  readonly basis: Float64Array;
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
}

/** The steps of a Kalman filter, and of the Bryson-Frazier smoother, which inverts nothing more. */
export class Smoother {
  /** Any method may overwrite these. */
  readonly scratch: readonly [Blocked, Blocked];
  private readonly vectors: readonly [Vector, Vector, Vector];
  /** The variances that have been asked for since the last `smooth`. */
  private readonly known = new Map<KalmanStep, Float64Array>();

  constructor(readonly algebra: BlockAlgebra) {
    this.scratch = [algebra.create(), algebra.create()];
    this.vectors = [algebra.vector(), algebra.vector(), algebra.vector()];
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
    };
  }

  /** Carries a belief one step on, given P in `movement`. `to` may be `from`. Leaves Σ·P in `cross`, if given. */
  predict(from: Belief, dynamics: Dynamics, to: Belief, movement: Blocked, cross = this.scratch[0]): void {
    const { transition, groupSize, basis } = dynamics;
    const { algebra, scratch } = this;
    const [target] = this.vectors;
    algebra.product(from.covariance, movement, cross);
    algebra.scaleRows(movement, -groupSize, basis, cross, scratch[0]);
    algebra.product(movement, scratch[0], to.covariance, { transposeA: true, form: 'symmetric' });
    this.push(transition, basis, target);
    algebra.addDiagonal(to.covariance, groupSize, target);
    this.push(transition, from.mean, to.mean);
  }

  private push({ matrix, arrive }: Transition, counts: Float64Array, out: Vector): void {
    const [, source] = this.vectors;
    source.set(counts);
    matrix.multiplyTransposed(source, out);
    this.algebra.workspace.addScaled(out, 1, arrive, out);
  }

  /** Takes one independent Gaussian reading a zone. Where `readings` or `values` has NaN, there is none. */
  observe(step: KalmanStep, readings: Float64Array, values: Float64Array, variances: Float64Array): void {
    const { algebra } = this;
    const { workspace, layout } = algebra;
    const { predicted, filtered, precision, surprise, weights } = step;
    const [noise] = this.vectors;
    const spread = algebra.diagonal(predicted.covariance);
    for (let i = 0; i < noise.length; i++) {
      const seen = !Number.isNaN(readings[i] + values[i]);
      // Conserved totals make Σ singular, so even an exact reading keeps a trace of noise.
      noise[i] = seen ? variances[i] + 1e-7 * spread[i] + 1e-12 : 1e16 * (spread[i] + 1e-12);
      surprise[i] = seen ? values[i] - predicted.mean[i] : 0;
      if (weights) weights[i] = 1 / noise[i];
    }
    workspace.blockInvert(layout, predicted.covariance, noise, precision);
    algebra.apply(precision, surprise, surprise);
    workspace.blockCondition(layout, predicted.covariance, precision, noise, filtered.covariance);
    this.updateMean(step);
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
  widen(
    { covariance }: Belief,
    shocks: Float64Array,
    { basis, transition }: Dynamics,
    movement: Blocked,
  ): void {
    const { algebra } = this;
    const [counts, outside, extras] = this.vectors;
    counts.set(basis);
    extras.set(shocks);
    for (let i = 0; i < basis.length; i++)
      outside[i] = basis[i] * transition.leave[i] + transition.arrive[i] + 1e-12;
    algebra.workspace.blockAddTrades(algebra.layout, covariance, movement, counts, outside, extras);
    algebra.addDiagonal(covariance, 0.1, extras);
  }

  /** Sets every step's smoothed mean and gradient, and the curvature of all but the first. */
  smooth(steps: readonly KalmanStep[], transitionOf: (t: number) => Transition): void {
    const { algebra } = this;
    const { workspace } = algebra;
    const [shift] = this.vectors;
    const [onward, half] = this.scratch;
    this.known.clear();
    for (let t = steps.length - 1; t >= 0; t--) {
      const [step, next] = [steps[t], steps.at(t + 1)];
      if (t > 0 || !next) step.curvature.set(step.precision);
      if (!next) {
        step.gradient.set(step.surprise);
        step.smoothed.set(step.filtered.mean);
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

  /** The smoothed variance of each zone's count: the diagonal of Σ − ΣP·N·PᵀΣ. Callers share it. */
  variances(step: KalmanStep, next?: KalmanStep): Float64Array {
    const { algebra, scratch, known } = this;
    const earlier = known.get(step);
    if (earlier) return earlier;
    const variances = algebra.diagonal(step.filtered.covariance).slice();
    if (next) {
      const [explained] = this.vectors;
      algebra.product(step.cross, next.curvature, scratch[0]);
      algebra.workspace.blockRowDots(algebra.layout, step.cross, scratch[0], explained);
      for (let i = 0; i < variances.length; i++) variances[i] = Math.max(variances[i] - explained[i], 0);
    }
    known.set(step, variances);
    return variances;
  }

  /** (Σ − groupSize·diag(m))·P·N, the second-order part of the likelihood's slope in P. Valid until the next call. */
  coupling(step: KalmanStep, { groupSize, basis }: Dynamics, next: KalmanStep): Blocked {
    const { algebra, scratch } = this;
    algebra.scaleRows(step.movement, -groupSize, basis, step.cross, scratch[0]);
    algebra.product(scratch[0], next.curvature, scratch[1]);
    return scratch[1];
  }
}
