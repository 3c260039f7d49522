import type { Convergence } from '../../../records/estimates.js';
import type { Transition } from '../chain.js';
import type { Counters } from '../counters.js';
import type { BlockAlgebra } from './blocks.js';
import { sensorUpdate } from './sensors.js';
import { type GaussianSite, poissonSite, positiveParts } from './sites.js';
import { type Belief, type Dynamics, type KalmanStep, Smoother } from './smoother.js';

/** A reading this many standard deviations from its prediction is a shock: more moved than the model allows. */
const SHOCK = 4.5;
export const EP_TOLERANCE = 1e-3;
const EP_PASSES = 20;
const EP_DAMPING = 0.8;

/** All that the smoother needs of one step, as plain data. The last four are filled in as it runs. */
export interface GaussianEntry {
  /** Individuals by counter; NaN is no reading. */
  readonly readings: Float64Array;
  /** The noise's variance is perHead·count + variance. */
  readonly perHead: number;
  readonly variance: number;
  /** For the moves out of this step. */
  readonly groupSize: number;
  /** The part of the exchange into this step that was read off these very counts, and the total's true variance. */
  total?: { readonly change: number; readonly variance: number };
  /** By zone: the variance that was added to the prediction, so that a shock could be followed. */
  shocks?: Float64Array;
  siteValues?: Float64Array;
  siteVariances?: Float64Array;
  /** The filtered counts, never negative. */
  basis?: Float64Array;
}

/** The belief at the oldest step, before its readings. */
export interface GaussianState {
  readonly mean: Float64Array;
  readonly covariance: Float64Array;
  /** The covariance's diagonal, which is all that can be kept if the blocks change. */
  readonly variances: Float64Array;
}

/** One step of the window. */
export interface GaussianStep extends KalmanStep {
  readonly entry: GaussianEntry;
  readonly transition: Transition;
}

export function dynamicsOf({ entry, transition, filtered }: GaussianStep): Dynamics {
  return { transition, groupSize: entry.groupSize, basis: entry.basis ?? filtered.mean };
}

/**
 * The Gaussian collective model of Liu, Sheldon and Dietterich over a lag window: a Kalman smoother in which
 * expectation propagation stands one Gaussian site in for each Poisson reading.
 */
export class GaussianWindow {
  readonly steps: GaussianStep[] = [];
  readonly smoother: Smoother;
  private readonly observeSensors?: ReturnType<typeof sensorUpdate>;
  private readonly spares: KalmanStep[] = [];

  /** @param start sets the belief at the first step */
  constructor(
    algebra: BlockAlgebra,
    emission: Counters['emission'],
    private readonly start: (belief: Belief) => void,
  ) {
    this.smoother = new Smoother(algebra);
    this.observeSensors = emission && sensorUpdate(this.smoother, emission);
  }

  /** Filters one more step. The transition out of the step before must be complete by now. */
  add(entry: GaussianEntry, transition: Transition): void {
    this.steps.push({
      ...(this.spares.pop() ?? this.smoother.createStep(!this.observeSensors)),
      entry,
      transition,
    });
    if (this.steps.length === 1) this.start(this.steps[0].predicted);
    this.filter(this.steps.length - 1);
  }

  dropOldest(): void {
    this.spares.push(...this.steps.splice(0, 1));
  }

  /** Filters again from a step on, after its readings or transition have changed. */
  refilter(first: number): void {
    for (let t = first; t < this.steps.length; t++) this.filter(t);
  }

  smooth(): void {
    this.smoother.smooth(this.steps, (t) => this.steps[t].transition);
  }

  /** The smoothed variances at the t-th oldest step. */
  variances(t: number): Float64Array {
    return this.smoother.variances(this.steps[t], this.steps.at(t + 1));
  }

  /** Refines every Poisson site against the smoothed belief without it, until the means settle. */
  propagate(tolerance = EP_TOLERANCE): Convergence {
    const { steps } = this;
    if (this.observeSensors || steps.every(({ entry }) => entry.perHead === 0))
      return { converged: true, residual: 0, iterations: 1 };
    for (let iterations = 1; ; iterations++) {
      const before = steps.map(({ smoothed }) => smoothed.slice());
      steps.forEach((step, t) => refineSites(step, this.variances(t)));
      for (let t = 0; t < steps.length; t++) this.filter(t, false);
      this.smooth();
      const residual = Math.max(...steps.map(({ smoothed }, t) => relativeChange(before[t], smoothed)));
      if (residual <= tolerance || iterations === EP_PASSES)
        return { converged: residual <= tolerance, residual, iterations };
    }
  }

  save(): GaussianState {
    const { mean, covariance } = this.steps[0].predicted;
    return {
      mean: mean.slice(),
      variances: this.smoother.algebra.diagonal(covariance).slice(),
      covariance: covariance.slice(),
    };
  }

  /** @param moved whether the transition into the step is new, or has changed */
  private filter(t: number, moved = true): void {
    const { smoother, observeSensors } = this;
    const { algebra } = smoother;
    const [step, previous] = [this.steps[t], t > 0 ? this.steps[t - 1] : undefined];
    const { entry, predicted, filtered } = step;
    if (previous) {
      if (moved) algebra.extract(previous.transition.matrix, previous.movement);
      smoother.predict(previous.filtered, dynamicsOf(previous), predicted, previous.movement, previous.cross);
      if (entry.total) reopenTotal(algebra, previous, entry.total, predicted);
    }
    if (observeSensors) {
      observeSensors(step, entry.readings);
    } else {
      entry.shocks ??= previous
        ? findShocks(entry, predicted.mean, algebra.diagonal(predicted.covariance))
        : new Float64Array(entry.readings.length);
      if (previous && entry.shocks.some((shock) => shock !== 0))
        smoother.widen(predicted, entry.shocks, dynamicsOf(previous), previous.movement);
      if (!entry.siteValues || !entry.siteVariances)
        [entry.siteValues, entry.siteVariances] = firstSites(
          entry,
          predicted.mean,
          algebra.diagonal(predicted.covariance),
        );
      smoother.observe(step, entry.readings, entry.siteValues, entry.siteVariances);
    }
    entry.basis ??= positiveParts(filtered.mean, algebra.diagonal(filtered.covariance));
  }
}

function relativeChange(before: Float64Array, after: Float64Array): number {
  let change = 0;
  let total = 1;
  for (let i = 0; i < after.length; i++) {
    change += Math.abs(after[i] - before[i]);
    total += Math.abs(after[i]);
  }
  return change / total;
}

function firstSites(
  entry: GaussianEntry,
  means: Float64Array,
  spreads: Float64Array,
): [values: Float64Array, variances: Float64Array] {
  const [values, variances] = [new Float64Array(means.length), new Float64Array(means.length)];
  for (let i = 0; i < means.length; i++) {
    const site = siteOf(entry, i, means[i], spreads[i]);
    values[i] = site.value;
    variances[i] = site.variance;
  }
  return [values, variances];
}

function siteOf(
  { readings, perHead, variance }: GaussianEntry,
  i: number,
  mean: number,
  spread: number,
): GaussianSite {
  return perHead > 0 && readings[i] >= 0
    ? poissonSite(readings[i], perHead, mean, spread)
    : { value: readings[i], variance };
}

function refineSites({ entry, smoothed }: GaussianStep, variances: Float64Array): void {
  const { siteValues, siteVariances, readings } = entry;
  if (!siteValues || !siteVariances) return;
  for (let i = 0; i < readings.length; i++) {
    const precision = 1 / siteVariances[i];
    const cavityPrecision = 1 / variances[i] - precision;
    if (!(readings[i] >= 0 && cavityPrecision > 1e-4 * precision && cavityPrecision < Infinity)) continue;
    const cavityMean = smoothed[i] + ((smoothed[i] - siteValues[i]) * precision) / cavityPrecision;
    const site = siteOf(entry, i, cavityMean, 1 / cavityPrecision);
    const kept = (1 - EP_DAMPING) * precision;
    const taken = EP_DAMPING / site.variance;
    siteValues[i] = (kept * siteValues[i] + taken * site.value) / (kept + taken);
    siteVariances[i] = 1 / (kept + taken);
  }
}

/** Takes the total's change out of a prediction and puts its uncertainty in, so that no reading counts twice. */
function reopenTotal(
  algebra: BlockAlgebra,
  previous: GaussianStep,
  total: NonNullable<GaussianEntry['total']>,
  { mean, covariance }: Belief,
): void {
  const { basis, transition } = dynamicsOf(previous);
  const shares = new Float64Array(basis.length);
  let sum = 1e-12;
  for (let i = 0; i < shares.length; i++)
    sum += shares[i] = total.change > 0 ? transition.arrive[i] : basis[i] * transition.leave[i];
  for (let i = 0; i < shares.length; i++) mean[i] -= (Math.max(total.change, -sum) * shares[i]) / sum;
  algebra.addOuter(covariance, total.variance / sum ** 2, shares);
}

function findShocks(
  { readings, perHead, variance }: GaussianEntry,
  means: Float64Array,
  spreads: Float64Array,
): Float64Array {
  const shocks = new Float64Array(readings.length);
  for (let i = 0; i < shocks.length; i++) {
    const expected = Math.max(means[i], 0);
    const noise = perHead * (Math.max(expected, (2 * expected + readings[i]) / 3) + perHead / 2) + variance;
    const gap = (readings[i] - means[i]) ** 2;
    if (gap > SHOCK ** 2 * (spreads[i] + noise + 0.05)) shocks[i] = gap;
  }
  return shocks;
}
