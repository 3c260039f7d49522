import { finish, type Run } from '../../compute/device/runs.js';
import { cpuWorkspace, type PortableWorkspace } from '../../compute/device/workspace.js';
import type { Step } from '../../records/counts.js';
import type { Assumptions, Convergence, Estimate } from '../../records/estimates.js';
import { formatTime } from '../../records/time-text.js';
import { SiteDynamics } from './dynamics.js';
import { setFirstBelief } from './first-belief.js';
import type { Coupling } from './flows.js';
import { BlockAlgebra, blocksOf } from './gaussian/blocks.js';
import { asCounts, Bridge } from './gaussian/bridge.js';
import { Forecaster } from './gaussian/forecast.js';
import { type GaussianState, GaussianWindow } from './gaussian/window.js';
import type { Learned } from './learning/learner.js';
import { Moments } from './learning/moments.js';
import { scoreStep } from './learning/scores.js';
import { type MapState, MapWindow } from './map-window.js';
import { chooseMethod } from './method.js';
import { flowsOf } from './moves/flows.js';
import type { StepTransition } from './movement/transition.js';
import type { Setup } from './setup.js';
import type { Site } from './site.js';
import { type Arrival, type Entry, widened } from './window-entry.js';
import { forecastRows, occupancyRow } from './zone-rows.js';

type StepEstimate = Omit<Estimate, 'site' | 'time' | 'offset' | 'final' | 'warnings'>;

export interface WindowState {
  readonly entries: readonly Entry[];
  readonly prior: GaussianState;
  readonly map?: MapState;
  readonly convergence: Convergence;
}

/**
 * The last lag + 1 steps of one site, and at least two. The Gaussian model always runs: it gives the intervals,
 * the forecasts and what there is to learn. Occupancy and flows come from it, or from a MAP solver beside it.
 */
export class LagWindow {
  readonly entries: Entry[] = [];
  readonly dynamics: SiteDynamics;
  private readonly choice: Pick<Assumptions, 'method' | 'reason'>;
  readonly gaussian: GaussianWindow;
  private readonly forecaster: Forecaster;
  private readonly moments?: Moments;
  private readonly solver: MapWindow | Bridge;
  private readonly transitions: StepTransition[] = [];
  private spare?: StepTransition;
  private convergence: Convergence = { converged: true, residual: 0, iterations: 0 };

  /** @param state of an earlier window, which may have had fewer zones */
  constructor(
    private readonly site: Site,
    private readonly setup: Setup,
    learned?: Learned,
    state?: WindowState,
    private readonly workspace: PortableWorkspace = cpuWorkspace(),
  ) {
    const zones = site.ids.length;
    this.dynamics = new SiteDynamics(workspace, site, setup, learned);
    this.choice = chooseMethod(site, setup);
    const algebra = new BlockAlgebra(workspace, blocksOf(zones, this.dynamics.movement));
    this.gaussian = new GaussianWindow(algebra, site.counters.emission, (belief) =>
      setFirstBelief(belief, algebra, site, setup, state?.prior),
    );
    this.forecaster = new Forecaster(this.gaussian.smoother);
    if (site.settings.learn)
      this.moments = new Moments(this.gaussian.smoother, this.dynamics.movement.features);
    const { method } = this.choice;
    this.solver =
      method === 'gcgm-ep'
        ? new Bridge(workspace, zones, this.dynamics.createTransition())
        : new MapWindow(workspace, site, method, setup.initial);
    if (state) this.restore(state);
  }

  /** What the user should know of the tables. Read it once, after the first steps. */
  get warnings(): string[] {
    return [
      ...this.dynamics.movement.warnings,
      ...(this.solver instanceof MapWindow ? this.solver.warnings : []),
    ];
  }

  private get capacity(): number {
    return Math.max(this.site.settings.lag, 1) + 1;
  }

  /** Adds a step, lets the oldest go if the window is full, solves, forecasts, and learns from the oldest. */
  *adding(arrival: Arrival): Run {
    const { entries, gaussian, dynamics, solver } = this;
    const { step, tuning, exchange } = arrival;
    const assumptions = this.assumptionsAt(step, tuning);
    const { settings, sensors } = this.site;
    const [noisy, open] = [
      settings.noise !== 'exact' && sensors.length === 0,
      settings.population === undefined,
    ];
    const entry: Entry = {
      ...arrival,
      zones: this.site.ids.length,
      groupSize: tuning.groupSize,
      total:
        noisy && open
          ? { change: exchange.arrivals - exchange.departures, variance: exchange.variance ?? 0 }
          : undefined,
      // Shocks would absorb the very misfit that a log-linear model's weights are learned from.
      shocks: settings.movement === 'log-linear' ? new Float64Array(this.site.ids.length) : undefined,
      weight: 0,
      outlooks: [],
      assumptions,
    };
    // Exact counts leave Σ + R singular to within 1e-7, which is all the precision that float32 has.
    if (noisy || sensors.length > 0) gaussian.preferDevice();
    const transition = this.append(entry);
    gaussian.smooth();
    yield* gaussian.settling();
    this.weigh(entry, transition);
    const refine = this.site.settings.method === 'gcgm-ep';
    this.convergence =
      solver instanceof MapWindow
        ? yield* solver.solving()
        : refine
          ? yield* gaussian.propagating()
          : { converged: true, residual: 0, iterations: 1 };

    const { filtered } = gaussian.steps[entries.length - 1];
    if (
      ![filtered.mean, this.occupancy(entries.length - 1)].every((counts) => counts.every(Number.isFinite))
    ) {
      throw new Error(`The solver lost precision at ${formatTime(step)}.`);
    }
    transition.setExchange(dynamics.expectedExchange(step, exchange), entry.basis ?? filtered.mean);
    const isFull = entries.length === this.capacity;
    entry.outlooks = yield* gaussian.trusting(() => {
      // These go to a device with the first forecast.
      if (isFull) this.findMoments(0);
      this.forecaster.start(filtered);
      return dynamics.forecasting(this.forecaster, step, transition, tuning, exchange);
    });
    if (isFull) this.learn(0);
  }

  assumptionsAt(step: Step, tuning = this.dynamics.learner.tuningAt(step)): Assumptions {
    return { ...this.choice, ...this.dynamics.describe(tuning) };
  }

  /** Learns from the steps that the end of the stream leaves in the window. */
  learnRest(): void {
    const { length } = this.entries;
    for (let k = length === this.capacity ? 1 : 0; k < length - 1; k++) {
      const finding = (): Run => (this.findMoments(k), this.gaussian.smoother.queue.flushing());
      finish(this.gaussian.trusting(finding));
      this.learn(k);
    }
  }

  /** Withdraws a faulty counter's last `age` readings, as far as they are still in the window. */
  *withdrawing(counter: number, age: number): Run {
    const first = Math.max(0, this.entries.length - age);
    this.entries.slice(first).forEach((entry, k) => {
      entry.readings[counter] = NaN;
      if (entry.shocks) entry.shocks[counter] = 0;
      // What the counter seemed to lose was taken to have left.
      const turnover = Math.min(entry.exchange.arrivals, entry.exchange.departures);
      if (k > 0) return;
      entry.exchange = { ...entry.exchange, arrivals: turnover, departures: turnover };
      entry.total = undefined;
    });
    if (first > 0 && first < this.entries.length) this.link(first);
    this.gaussian.refilter(first === 0 ? 0 : first - 1);
    yield* this.gaussian.settling();
  }

  /** The estimate for the k-th oldest step. The newest has flows only at lag 0, where they are a prediction. */
  *estimating(k: number, withFlows: boolean): Run<StepEstimate> {
    const { ids, settings, sensors } = this.site;
    const { zones, readings, outlooks, surprises, assumptions } = this.entries[k];
    const [occupancy, variances] = [this.occupancy(k), this.gaussian.variances(k)];
    const exact = settings.noise === 'exact' && sensors.length === 0;
    const coupling =
      withFlows && (k + 1 < this.entries.length || settings.lag === 0)
        ? yield* this.coupling(k, occupancy)
        : undefined;
    const solver = coupling?.solver && !coupling.solver.converged ? coupling.solver : this.convergence;
    return {
      occupancy: ids
        .slice(0, zones)
        .map((zone, i) =>
          occupancyRow(this.site, zone, occupancy[i], exact && readings[i] >= 0 ? 0 : variances[i]),
        ),
      flows: coupling ? flowsOf(ids, coupling) : [],
      forecasts: forecastRows(this.site, zones, outlooks),
      surprises,
      solver,
      assumptions,
    };
  }

  /** Frees what a device holds. */
  close(): void {
    this.workspace.close();
  }

  save(): WindowState {
    const { entries, gaussian, solver, convergence } = this;
    return {
      entries,
      prior: gaussian.save(),
      map: solver instanceof MapWindow ? solver.save() : undefined,
      convergence,
    };
  }

  private restore({ entries, map, convergence }: WindowState): void {
    const zones = this.site.ids.length;
    // This is done on the host, whichever device saved the state or will go on from it.
    for (const saved of entries) {
      const entry = saved.readings.length === this.site.counters.names.length ? saved : widened(saved, zones);
      this.weigh(entry, this.append(entry));
    }
    this.gaussian.smooth();
    if (map && this.solver instanceof MapWindow) this.solver.restore(map);
    this.convergence = convergence;
  }

  private append(entry: Entry): StepTransition {
    const { entries, transitions, gaussian } = this;
    const transition = this.spare ?? this.dynamics.createTransition();
    this.spare = undefined;
    if (entries.length === this.capacity) {
      entries.shift();
      gaussian.dropOldest();
      this.spare = transitions.shift();
    }
    entries.push(entry);
    transitions.push(transition);
    if (entries.length > 1) this.link(entries.length - 1);
    transition.setTime(entry.step, entry.tuning);
    gaussian.add(entry, transition);
    return transition;
  }

  /** Hands the newest step to the MAP solver, once the Gaussian model has filtered it. */
  private weigh(entry: Entry, transition: StepTransition): void {
    entry.weight ||= this.weightOf(entry);
    if (this.solver instanceof MapWindow) this.solver.add(entry, transition);
  }

  /** Completes the transition into the k-th oldest step. */
  private link(k: number): void {
    const [before, after] = [this.entries[k - 1], this.entries[k]];
    this.transitions[k - 1].setExchange(
      after.exchange,
      before.basis ?? this.setup.levels,
      before.zones,
      after.zones,
    );
  }

  /** A shock shows that more moved than the group size allows, so it raises the weight of the evidence. */
  private weightOf({ shocks, tuning, assumptions, perHead }: Entry): number {
    const { mean } = this.gaussian.steps[this.entries.length - 1].predicted;
    const usual = tuning.groupSize / (perHead > 0 ? tuning.dispersion : 1);
    const driftOf = (i: number): number =>
      2 * assumptions.moveShare * (Math.max(0, Math.min(mean[i], this.setup.levels[i])) + 0.1) + 1e-9;
    return (
      shocks?.reduce((weight, gap, i) => Math.max(weight, Math.min(gap / driftOf(i), 1e9)), usual) ?? usual
    );
  }

  private occupancy(k: number): Float64Array {
    const { solver, entries, site } = this;
    if (solver instanceof MapWindow) return solver.occupancy(entries.length - 1 - k);
    const counts = asCounts(this.gaussian.steps[k].smoothed, site.settings.population);
    const exact = site.settings.noise === 'exact' && site.sensors.length === 0;
    return exact
      ? counts.map((count, i) => (entries[k].readings[i] >= 0 ? entries[k].readings[i] : count))
      : counts;
  }

  private *coupling(k: number, occupancy: Float64Array): Run<Coupling & { solver?: Convergence }> {
    const { solver, entries } = this;
    const transition = this.transitions[k];
    if (solver instanceof MapWindow) return solver.coupling(entries.length - 1 - k);
    if (k + 1 === entries.length)
      return { transition, occupancy, pull: occupancy.map(() => 1), normaliser: occupancy.map(() => 1) };
    const tilt = this.gaussian.steps[k + 1].gradient.map((slope) => slope * entries[k].groupSize);
    return yield* solver.spanning(occupancy, this.occupancy(k + 1), transition, tilt);
  }

  private findMoments(k: number): void {
    const { steps } = this.gaussian;
    this.moments?.find(steps[k], steps[k + 1], this.entries[k].step);
  }

  /** The moments must be this step's. */
  private learn(k: number): void {
    const { gaussian, dynamics, entries, moments } = this;
    if (!moments) return;
    const [{ step, tuning }, { shocks, readings, exchange }] = [entries[k], entries[k + 1]];
    const next = gaussian.steps[k + 1];
    const scores = scoreStep(moments, gaussian.steps[k], next, step, gaussian.variances(k));
    const jumps = next.smoothed.map((_, i) => (shocks?.[i] ? readings[i] - next.predicted.mean[i] : 0));
    dynamics.learner.learn(step, tuning, scores, jumps, exchange.arrivals - exchange.departures);
  }
}
