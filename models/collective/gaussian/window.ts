import type { Convergence } from '../../../records/estimates.js';
import type { Transition } from '../chain.js';
import type { Counters } from '../counters.js';
import type { BlockAlgebra } from './blocks.js';
import { sensorUpdate } from './sensors.js';
import { type GaussianSite, poissonSite, positivePart } from './sites.js';
import { type Belief, type Dynamics, type KalmanStep, Smoother } from './smoother.js';

/** A reading this many standard deviations from its prediction is a shock: more moved than the model allows. */
const SHOCK = 4.5;
const EP_TOLERANCE = 1e-3;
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
  readonly covariance: readonly Float64Array[];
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
  private spare?: KalmanStep;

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
    this.steps.push({ ...(this.spare ?? this.smoother.createStep()), entry, transition });
    this.spare = undefined;
    if (this.steps.length === 1) this.start(this.steps[0].predicted);
    this.filter(this.steps.length - 1);
  }

  dropOldest(): void {
    this.spare = this.steps.shift();
  }

  /** Filters again from a step on, after its readings or sites have changed. */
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
      this.refilter(0);
      this.smooth();
      const changes = steps.map(({ smoothed }, t) => {
        const total = smoothed.reduce((sum, count) => sum + Math.abs(count), 1);
        return smoothed.reduce((sum, count, i) => sum + Math.abs(count - before[t][i]), 0) / total;
      });
      const residual = Math.max(...changes);
      if (residual <= tolerance || iterations === EP_PASSES)
        return { converged: residual <= tolerance, residual, iterations };
    }
  }

  save(): GaussianState {
    const { mean, covariance } = this.steps[0].predicted;
    return {
      mean: mean.slice(),
      variances: this.smoother.algebra.diagonal(covariance, mean.slice()),
      covariance: covariance.map(({ values }) => values.slice()),
    };
  }

  private filter(t: number): void {
    const { smoother, observeSensors } = this;
    const [step, previous] = [this.steps[t], t > 0 ? this.steps[t - 1] : undefined];
    const { entry, predicted } = step;
    if (previous) smoother.advance(previous, dynamicsOf(previous), step);
    if (previous && entry.total) reopenTotal(smoother.algebra, previous, entry.total, predicted);
    if (observeSensors) {
      observeSensors(step, entry.readings);
    } else {
      entry.shocks ??= previous
        ? findShocks(smoother.algebra, entry, predicted)
        : new Float64Array(entry.readings.length);
      if (previous) applyShocks(smoother.algebra, previous, entry.shocks, predicted);
      if (!entry.siteValues || !entry.siteVariances) {
        const sites = Array.from(entry.readings, (_, i) =>
          siteOf(entry, i, predicted.mean[i], smoother.algebra.at(predicted.covariance, i, i)),
        );
        entry.siteValues = Float64Array.from(sites, ({ value }) => value);
        entry.siteVariances = Float64Array.from(sites, ({ variance }) => variance);
      }
      const values = entry.siteValues.map((value, i) => (Number.isNaN(entry.readings[i]) ? NaN : value));
      smoother.observe(step, values, entry.siteVariances);
    }
    entry.basis ??= step.filtered.mean.map((count, i) =>
      positivePart(count, smoother.algebra.at(step.filtered.covariance, i, i)),
    );
  }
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
  readings.forEach((reading, i) => {
    const precision = 1 / siteVariances[i];
    const cavityPrecision = 1 / variances[i] - precision;
    if (!(reading >= 0 && cavityPrecision > 1e-4 * precision && cavityPrecision < Infinity)) return;
    const cavityMean = smoothed[i] + ((smoothed[i] - siteValues[i]) * precision) / cavityPrecision;
    const site = siteOf(entry, i, cavityMean, 1 / cavityPrecision);
    const [kept, taken] = [(1 - EP_DAMPING) * precision, EP_DAMPING / site.variance];
    siteValues[i] = (kept * siteValues[i] + taken * site.value) / (kept + taken);
    siteVariances[i] = 1 / (kept + taken);
  });
}

/** Takes the total's change out of a prediction and puts its uncertainty in, so that no reading counts twice. */
function reopenTotal(
  algebra: BlockAlgebra,
  previous: GaussianStep,
  total: NonNullable<GaussianEntry['total']>,
  { mean, covariance }: Belief,
): void {
  const { basis, transition } = dynamicsOf(previous);
  const shares = basis.map((count, i) =>
    total.change > 0 ? transition.arrive[i] : count * transition.leave[i],
  );
  const sum = shares.reduce((a, b) => a + b, 1e-12);
  shares.forEach((share, i) => (mean[i] -= (Math.max(total.change, -sum) * share) / sum));
  algebra.addOuter(covariance, total.variance / sum ** 2, shares);
}

function findShocks(
  algebra: BlockAlgebra,
  { readings, perHead, variance }: GaussianEntry,
  predicted: Belief,
): Float64Array {
  return readings.map((reading, i) => {
    const expected = Math.max(predicted.mean[i], 0);
    const noise = perHead * (Math.max(expected, (2 * expected + reading) / 3) + perHead / 2) + variance;
    const gap = (reading - predicted.mean[i]) ** 2;
    return gap > SHOCK ** 2 * (algebra.at(predicted.covariance, i, i) + noise + 0.05) ? gap : 0;
  });
}

/** Widens a prediction as more movers would: what a zone gains, the zones that it trades with lose. */
function applyShocks(
  algebra: BlockAlgebra,
  previous: GaussianStep,
  shocks: Float64Array,
  { covariance }: Belief,
): void {
  const { members, blockOf, placeOf } = algebra.blocks;
  const { basis, transition } = dynamicsOf(previous);
  shocks.forEach((extra, i) => {
    if (extra === 0) return;
    const [zones, own] = [members[blockOf[i]], placeOf[i]];
    const direction = Float64Array.from(zones, (j) =>
      j === i
        ? 0
        : basis[i] * algebra.at(previous.movement, i, j) + basis[j] * algebra.at(previous.movement, j, i),
    );
    const trade = direction.reduce(
      (a, b) => a + b,
      basis[i] * transition.leave[i] + transition.arrive[i] + 1e-12,
    );
    direction[own] = -trade;
    const { values } = covariance[blockOf[i]];
    for (let k = 0, at = 0; k < zones.length; k++)
      for (const part of direction) values[at++] += (extra * direction[k] * part) / trade ** 2;
    values[own * zones.length + own] += extra / 10;
  });
}
