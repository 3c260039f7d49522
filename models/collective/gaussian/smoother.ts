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
  /** A = I − Σ·G: what the readings leave of the prediction's error. */
  readonly residue: Blocked;
  /** P within the blocks. */
  readonly movement: Blocked;
  /** Σ·P: the covariance of this step's filtered counts with the next step's. */
  readonly cross: Blocked;
  /** Pᵀ·A */
  readonly onward: Blocked;
  /** Durbin and Koopman's r and N: the gradient and curvature of the log likelihood in the predicted mean. */
  readonly gradient: Vector;
  readonly curvature: Blocked;
  readonly smoothed: Vector;
}

/** The steps of a Kalman filter, and of the Bryson-Frazier smoother, which inverts nothing more. */
export class Smoother {
  private readonly scratch: readonly [Blocked, Blocked];
  private readonly vectors: readonly [Vector, Vector];

  constructor(readonly algebra: BlockAlgebra) {
    this.scratch = [algebra.create(), algebra.create()];
    this.vectors = [this.vector(), this.vector()];
  }

  private vector(): Vector {
    return this.algebra.workspace.vector(this.algebra.blocks.blockOf.length);
  }

  createBelief(): Belief {
    return { mean: this.vector(), covariance: this.algebra.create() };
  }

  createStep(): KalmanStep {
    const [precision, residue, movement, cross, onward, curvature] = Array.from({ length: 6 }, () =>
      this.algebra.create(),
    );
    const [surprise, gradient, smoothed] = [this.vector(), this.vector(), this.vector()];
    const [predicted, filtered] = [this.createBelief(), this.createBelief()];
    return {
      predicted,
      filtered,
      precision,
      surprise,
      residue,
      movement,
      cross,
      onward,
      gradient,
      curvature,
      smoothed,
    };
  }

  /** Carries a belief one step on. `to` may be `from`. Leaves P in `movement` and Σ·P in `cross`. */
  predict(
    from: Belief,
    { transition, groupSize, basis }: Dynamics,
    to: Belief,
    movement: Blocked,
    cross: Blocked,
  ): void {
    const { algebra, scratch } = this;
    const [source, target] = this.vectors;
    const push = (counts: Float64Array, out: Vector): void => {
      source.set(counts);
      transition.matrix.multiplyTransposed(source, out);
      algebra.workspace.addScaled(out, 1, transition.arrive, out);
    };
    algebra.extract(transition.matrix, movement);
    algebra.product(from.covariance, movement, cross);
    algebra.scaleRows(movement, -groupSize, basis, scratch[0], cross);
    algebra.transposedProduct(movement, scratch[0], to.covariance);
    push(basis, target);
    algebra.addDiagonal(to.covariance, groupSize, target);
    algebra.symmetrise(to.covariance);
    push(from.mean, to.mean);
  }

  /** Links a filtered step to the one after it. */
  advance(step: KalmanStep, dynamics: Dynamics, next: KalmanStep): void {
    this.predict(step.filtered, dynamics, next.predicted, step.movement, step.cross);
    this.algebra.transposedProduct(step.movement, step.residue, step.onward);
  }

  /** Takes one independent Gaussian reading a zone. A value of NaN is no reading. */
  observe(step: KalmanStep, values: Float64Array, variances: Float64Array): void {
    const { algebra } = this;
    const { predicted, precision, surprise } = step;
    const noise = algebra.diagonal(predicted.covariance, this.vectors[0]);
    for (let i = 0; i < noise.length; i++) {
      const seen = !Number.isNaN(values[i]);
      // Conserved totals make Σ singular, so even an exact reading keeps a trace of noise.
      noise[i] = seen ? variances[i] + 1e-7 * noise[i] + 1e-12 : 1e16 * (noise[i] + 1e-12);
      surprise[i] = seen ? values[i] - predicted.mean[i] : 0;
    }
    algebra.copy(predicted.covariance, precision);
    algebra.addDiagonal(precision, 1, noise);
    algebra.invert(precision, this.scratch[0]);
    algebra.apply(precision, surprise, surprise);
    // I − Σ·G = R·G, and this form loses nothing when R is tiny or huge.
    algebra.scaleRows(precision, 1, noise, step.residue);
    this.update(step);
  }

  /** Sets the filtered belief, once `precision`, `surprise` and `residue` hold the readings. */
  update({ predicted, filtered, surprise, residue }: KalmanStep): void {
    const { algebra } = this;
    algebra.apply(predicted.covariance, surprise, filtered.mean);
    algebra.workspace.addScaled(filtered.mean, 1, predicted.mean, filtered.mean);
    algebra.product(residue, predicted.covariance, filtered.covariance);
    algebra.symmetrise(filtered.covariance);
  }

  /** Sets every step's smoothed mean and gradient, and the curvature of all but the first. */
  smooth(steps: readonly KalmanStep[], transitionOf: (t: number) => Transition): void {
    const { algebra, scratch } = this;
    const { workspace } = algebra;
    const [shift] = this.vectors;
    for (let t = steps.length - 1; t >= 0; t--) {
      const [step, next] = [steps[t], steps.at(t + 1)];
      if (!next) {
        step.gradient.set(step.surprise);
        step.smoothed.set(step.filtered.mean);
        algebra.copy(step.precision, step.curvature);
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
      algebra.product(next.curvature, step.onward, scratch[0]);
      algebra.transposedProduct(step.onward, scratch[0], step.curvature, step.precision);
    }
  }

  /** The smoothed variance of each zone's count: the diagonal of Σ − ΣP·N·PᵀΣ. */
  variances(step: KalmanStep, next?: KalmanStep): Float64Array {
    const { algebra, scratch } = this;
    const variances = algebra.diagonal(step.filtered.covariance, new Float64Array(step.smoothed.length));
    if (!next) return variances;
    algebra.product(step.cross, next.curvature, scratch[0]);
    algebra.blocks.members.forEach((zones, b) => {
      const [cross, weighted] = [step.cross[b].values, scratch[0][b].values];
      for (let k = 0, at = 0; k < zones.length; k++) {
        let explained = 0;
        for (const end = at + zones.length; at < end; at++) explained += cross[at] * weighted[at];
        variances[zones[k]] = Math.max(variances[zones[k]] - explained, 0);
      }
    });
    return variances;
  }

  /** (Σ − groupSize·diag(m))·P·N, the second-order part of the likelihood's slope in P. Valid until the next call. */
  coupling(step: KalmanStep, { groupSize, basis }: Dynamics, next: KalmanStep): Blocked {
    const { algebra, scratch } = this;
    algebra.scaleRows(step.movement, -groupSize, basis, scratch[0], step.cross);
    algebra.product(scratch[0], next.curvature, scratch[1]);
    return scratch[1];
  }
}
