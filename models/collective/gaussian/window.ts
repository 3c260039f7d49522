import { formula } from '../../../compute/device/formula.js';
import { finish, type Run } from '../../../compute/device/runs.js';
import type { Scalar } from '../../../compute/device/workspace.js';
import type { Vector } from '../../../compute/kernels.js';
import type { Convergence } from '../../../records/estimates.js';
import type { Transition } from '../chain.js';
import type { Counters } from '../counters.js';
import type { BlockAlgebra } from './blocks.js';
import { ImpreciseError } from './queue.js';
import { sensorUpdate } from './sensors.js';
import { FIRST_SITES, POSITIVE_PARTS, REFINED_SITES, SHOCKS } from './sites.js';
import { type Belief, type Dynamics, type KalmanStep, Smoother } from './smoother.js';

export const EP_TOLERANCE = 1e-3;
const EP_PASSES = 20;
/** How many steps stay on the host once a device's answer has been refused. */
export const HOST_STEPS = 32;

const EXCHANGED = formula(({ mul, less, select }, change, arrive, basis, leave) => {
  const share = select(less(0, change), arrive, mul(basis, leave));
  return { out: [share], sum: [share] };
});
const REOPENED = formula(({ add, sub, mul, div, max }, mean, exchanged, total, change) => {
  const sum = add(total, 1e-12);
  const share = div(exchanged, sum);
  return { out: [sub(mean, mul(max(change, sub(0, sum)), share)), share] };
});

/** All that the smoother needs of one step, as plain data. The last three are filled in as it runs. */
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

const FILLED = ['shocks', 'siteVariances', 'basis'] as const;
type Filled = (typeof FILLED)[number];

/** A step's memory. Kernels cannot use an entry's arrays, and work on these copies. */
interface Slot extends KalmanStep, Readonly<Record<Filled | 'readings', Vector>> {}

/** One step of the window. */
export interface GaussianStep extends Slot {
  readonly entry: GaussianEntry;
  readonly transition: Transition;
}

export function dynamicsOf({ entry, transition, basis }: GaussianStep): Dynamics {
  return { transition, groupSize: entry.groupSize, basis };
}

/**
 * The Gaussian collective model of Liu, Sheldon and Dietterich over a lag window: a Kalman smoother in which
 * expectation propagation stands one Gaussian site in for each Poisson reading.
 *
 * It starts on the host, where each method takes effect at once. After `preferDevice`, `add`, `refilter` and `smooth`
 * take effect by the end of `settling`. Then the host has the entries and each step's means, gradient and variances.
 */
export class GaussianWindow {
  readonly steps: GaussianStep[] = [];
  readonly smoother: Smoother;
  /** How many of a device's answers have been refused. */
  refusals = 0;
  private readonly observeSensors?: ReturnType<typeof sensorUpdate>;
  private readonly spares: Slot[] = [];
  /** The steps whose variances have been found since the last `smooth`. */
  private readonly known = new Set<GaussianStep>();
  private readonly shares: Vector;
  private readonly total: Scalar;
  private hostSteps = 0;

  /** @param start sets the belief at the first step, on the host */
  constructor(
    algebra: BlockAlgebra,
    private readonly emission: Counters['emission'],
    private readonly start: (belief: Belief) => void,
  ) {
    this.smoother = new Smoother(algebra);
    this.observeSensors = emission && sensorUpdate(this.smoother, emission);
    [this.shares, this.total] = [algebra.vector(), algebra.vector(1)];
  }

  /** Call it before a step. Work moves to the workspace's device, if it has one that has not been refused of late. */
  preferDevice(): void {
    const { queue } = this.smoother;
    if (this.hostSteps > 0) this.hostSteps--;
    else queue.onDevice = queue.hasDevice;
  }

  /** Filters one more step. The transition out of the step before must be complete by now. */
  add(entry: GaussianEntry, transition: Transition): void {
    this.steps.push({ ...(this.spares.pop() ?? this.createSlot()), entry, transition });
    if (this.steps.length === 1) this.start(this.steps[0].predicted);
    this.refilter(this.steps.length - 1);
  }

  dropOldest(): void {
    this.spares.push(...this.steps.splice(0, 1));
  }

  /** Filters again from a step on, after its readings or transition have changed. */
  refilter(first: number): void {
    const { steps } = this;
    const { algebra, queue } = this.smoother;
    for (let t = first; t < steps.length; t++) {
      const step = steps[t];
      const { entry, predicted, filtered } = step;
      const lacking = FILLED.filter((name) => !entry[name] && (name === 'basis' || !this.observeSensors));
      for (const name of ['readings', ...FILLED] as const) step[name].set(entry[name] ?? []);
      if (t > 0) algebra.extract(steps[t - 1].transition.matrix, steps[t - 1].movement);
      queue.add({
        work: () => this.filter(t, lacking),
        wanted: [predicted.mean, filtered.mean, ...lacking.map((name) => step[name])],
        after() {
          for (const name of lacking) entry[name] = step[name].slice();
        },
      });
    }
  }

  smooth(): void {
    const { steps, smoother, known } = this;
    known.clear();
    smoother.queue.add({
      work: () => smoother.smooth(steps, (t) => steps[t].transition),
      wanted: steps.flatMap(({ smoothed, gradient }) => [smoothed, gradient]),
    });
    // Asking for one later would cost a readback.
    if (smoother.queue.onDevice) steps.forEach((_, t) => this.variances(t));
  }

  /** The smoothed variances at the t-th oldest step, valid until the next `smooth`. */
  variances(t: number): Vector {
    const { steps, smoother, known } = this;
    const step = steps[t];
    if (!known.has(step))
      smoother.queue.add({
        work: () => smoother.findVariances(step, steps.at(t + 1)),
        wanted: [step.variances],
      });
    known.add(step);
    return step.variances;
  }

  settling(): Run {
    return this.trusting(() => this.smoother.queue.flushing());
  }

  /** Runs a task that flushes the queue. If a device's answer is refused, the host redoes the window and the task. */
  *trusting<T>(task: () => Run<T>): Run<T> {
    try {
      return yield* task();
    } catch (error) {
      if (!(error instanceof ImpreciseError)) throw error;
    }
    const { algebra, queue } = this.smoother;
    // No job writes the oldest prediction, so it is from an answer that was trusted.
    const { mean, covariance } = yield* this.fetchingPrior();
    [queue.onDevice, this.hostSteps] = [false, HOST_STEPS];
    this.refusals++;
    algebra.clear([mean, covariance]);
    this.refilter(0);
    this.smooth();
    return yield* task();
  }

  propagate(tolerance?: number): Convergence {
    return finish(this.propagating(tolerance));
  }

  /** Refines every Poisson site against the smoothed belief without it, until the means settle. */
  *propagating(tolerance = EP_TOLERANCE): Run<Convergence> {
    const { steps } = this;
    if (this.observeSensors || steps.every(({ entry }) => entry.perHead === 0))
      return { converged: true, residual: 0, iterations: 1 };
    for (let iterations = 1; ; iterations++) {
      const residual = yield* this.trusting(() => this.refining());
      if (residual <= tolerance || iterations === EP_PASSES)
        return { converged: residual <= tolerance, residual, iterations };
    }
  }

  save(): GaussianState {
    const { mean, covariance } = finish(this.fetchingPrior());
    return {
      mean: mean.slice(),
      variances: this.smoother.algebra.diagonal(covariance).slice(),
      covariance: covariance.slice(),
    };
  }

  private *fetchingPrior(): Run<Belief> {
    const { predicted } = this.steps[0];
    yield* this.smoother.algebra.workspace.run(() => {}, [predicted.mean, predicted.covariance]);
    return predicted;
  }

  private createSlot(): Slot {
    const { algebra } = this.smoother;
    const [shocks, siteVariances, basis] = FILLED.map(() => algebra.vector());
    const readings = algebra.vector(this.emission && this.emission.length / basis.length);
    return { ...this.smoother.createStep(!this.emission), readings, shocks, siteVariances, basis };
  }

  /** One pass of expectation propagation. Returns the largest change in a step's means. */
  private *refining(): Run<number> {
    const { steps } = this;
    const { algebra, queue } = this.smoother;
    const before = steps.map(({ smoothed }) => smoothed.slice());
    steps.forEach(({ entry, readings, smoothed, siteVariances }, t) => {
      const inputs = [readings, entry.perHead, entry.variance, smoothed, this.variances(t), siteVariances];
      queue.add({
        work: () => algebra.workspace.map(REFINED_SITES, inputs, [siteVariances]),
        wanted: [siteVariances],
        after: () => entry.siteVariances?.set(siteVariances),
      });
    });
    queue.add({
      work: () => steps.forEach((_, t) => this.filter(t, [])),
      wanted: steps.flatMap(({ predicted, filtered }) => [predicted.mean, filtered.mean]),
    });
    this.smooth();
    yield* queue.flushing();
    return Math.max(...steps.map(({ smoothed }, t) => relativeChange(before[t], smoothed)));
  }

  /** @param lacking what is to be worked out on the way, as the step's entry does not have it yet */
  private filter(t: number, lacking: readonly Filled[]): void {
    const { smoother, observeSensors } = this;
    const { algebra } = smoother;
    const { workspace } = algebra;
    const [step, previous] = [this.steps[t], t > 0 ? this.steps[t - 1] : undefined];
    const { entry, predicted, filtered, readings, shocks, siteVariances } = step;
    if (previous) {
      smoother.predict(previous.filtered, dynamicsOf(previous), predicted, previous.movement, previous.cross);
      if (entry.total) this.reopenTotal(previous, entry.total, predicted);
    }
    if (observeSensors) {
      observeSensors(step, readings);
    } else {
      const inputs = (): (Vector | number)[] => [
        readings,
        entry.perHead,
        entry.variance,
        predicted.mean,
        algebra.diagonal(predicted.covariance),
      ];
      if (lacking.includes('shocks')) {
        if (previous) workspace.map(SHOCKS, inputs(), [shocks]);
        else workspace.fill(shocks, 0);
      }
      if (previous && (entry.shocks?.some((shock) => shock !== 0) ?? true))
        smoother.widen(predicted, shocks, dynamicsOf(previous), previous.movement);
      if (lacking.includes('siteVariances')) workspace.map(FIRST_SITES, inputs(), [siteVariances]);
      smoother.observe(step, readings, siteVariances);
    }
    if (lacking.includes('basis'))
      workspace.map(POSITIVE_PARTS, [filtered.mean, algebra.diagonal(filtered.covariance)], [step.basis]);
  }

  /** Takes the total's change out of a prediction and puts its uncertainty in, so that no reading counts twice. */
  private reopenTotal(
    { basis, transition }: GaussianStep,
    { change, variance }: NonNullable<GaussianEntry['total']>,
    { mean, covariance }: Belief,
  ): void {
    const { shares, total } = this;
    const { algebra } = this.smoother;
    algebra.workspace.map(EXCHANGED, [change, transition.arrive, basis, transition.leave], [shares, total]);
    algebra.workspace.map(REOPENED, [mean, shares, total, change], [mean, shares]);
    algebra.addOuter(covariance, variance, shares);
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
