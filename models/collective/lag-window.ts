import type { Vector, Workspace } from '../../compute/kernels.js';
import { simdWorkspace } from '../../compute/simd.js';
import type { Step } from '../../records/counts.js';
import { InputError } from '../../records/errors.js';
import type { Assumptions, Convergence, Estimate } from '../../records/estimates.js';
import { formatTime } from '../../records/time-text.js';
import { type ChainStep, createChainStep, sendForward } from './chain.js';
import type { Counters } from './counters.js';
import { createEvidence } from './evidence.js';
import type { Exchange } from './exchange.js';
import { listFlows, NEGLIGIBLE } from './flows.js';
import { createMovement } from './movement/movement.js';
import { type StepTransition, transitionsOf } from './movement/transition.js';
import type { Setup } from './setup.js';
import { Sinkhorn } from './sinkhorn.js';
import type { Site } from './site.js';

/** A step in the window, with the exchange that led up to it. */
export interface Entry {
  readonly step: Step;
  readonly exchange: Exchange;
  /** How many zones the site had at this step. */
  readonly zones: number;
}

/** A count this many standard deviations from what was expected is a shock. */
const SHOCK = 5;

/**
 * The last lag + 1 steps of one site, solved together. When the oldest leaves, its scaling is frozen and its
 * forward message becomes the prior of the rest, whose backward messages start the next solve.
 */
export class LagWindow {
  readonly entries: Entry[] = [];
  readonly assumptions: Assumptions;
  readonly warnings: readonly string[];
  private readonly workspace: Workspace = simdWorkspace();
  private readonly chain: ChainStep<StepTransition>[] = [];
  private readonly createStep: () => ChainStep<StepTransition>;
  private readonly solver: Sinkhorn;
  private readonly loss: ReturnType<Counters['lossIn']>;
  /** Each step's readings, and the weight that its evidence needs. */
  private readonly seen: { readings: Float64Array; weight: number }[] = [];
  private readonly scratch: Vector;
  private spare?: ChainStep<StepTransition>;
  private convergence: Convergence = { converged: true, residual: 0, iterations: 0 };

  /** @param clock any step of the site's counts */
  constructor(
    private readonly site: Site,
    private readonly setup: Setup,
    clock: Step,
  ) {
    const { workspace } = this;
    const { settings, ids } = site;
    const { levels, moveShare, groupSize, variance } = setup;
    const movement = createMovement(workspace, {
      ...site,
      levels,
      moveShare,
      distanceScale: settings.distanceScale,
      step: clock,
    });
    const createTransition = transitionsOf(workspace, movement, levels, settings.population === undefined);
    this.loss = site.counters.lossIn(workspace);
    const { noise } = this.loss(variance, groupSize);

    this.createStep = () =>
      createChainStep(workspace, createEvidence(workspace, noise, ids.length), createTransition());
    this.solver = new Sinkhorn(workspace, ids.length, settings.lag + 1);
    this.scratch = workspace.vector(ids.length);
    this.warnings = movement.warnings;
    const noiseScale = settings.detectionRate * Math.sqrt(variance / (settings.noise === 'laplace' ? 2 : 1));
    this.assumptions = {
      ...movement.assumptions,
      groupSize,
      noise: site.sensors.length > 0 ? 'sensors' : settings.noise,
      noiseScale: noiseScale || undefined,
    };
  }

  /** The expected occupancy at the oldest step, given all that went before it. */
  get prior(): Float64Array {
    return this.chain[0].forward.slice();
  }

  /** Adds a step, lets the oldest go if the window is full, and solves. */
  add(entry: Entry): void {
    const { chain, entries, site, workspace } = this;
    const readings = site.counters.read(entry.step);
    this.checkPopulation(entry.step, readings);
    const step = this.spare ?? this.createStep();
    const previous = chain.at(-1);
    if (previous) {
      previous.transition.setExchange(
        entry.exchange,
        previous.evidence.counts,
        entries.at(-1)?.zones,
        entry.zones,
      );
      sendForward(workspace, previous, this.scratch, step.forward);
    } else {
      step.forward.set(this.setup.initial);
    }
    this.seen.push({ readings, weight: this.weightFor(readings, step.forward) });
    step.evidence.omega.fill(1);
    step.backward.fill(1);
    step.scale = 1;
    step.transition.setTime(entry.step);
    chain.push(step);
    entries.push(entry);
    this.spare = undefined;
    if (chain.length > site.settings.lag + 1) {
      this.spare = chain.shift();
      entries.shift();
      const [{ weight }] = this.seen.splice(0, 1);
      // The carried message leans against the evidence that follows it. Once that evidence is lighter, it would
      // lean too far, so the last estimate takes its place.
      if (chain.length > 1 && this.seen.every((later) => later.weight < weight)) {
        chain[0].forward.set(chain[0].evidence.counts);
      }
    }
    const { noise, factor } = this.loss(
      this.setup.variance,
      Math.max(...this.seen.map(({ weight }) => weight)),
    );
    chain.forEach(({ evidence }, t) => {
      evidence.noise = noise;
      evidence.readings.set(this.seen[t].readings.map((count) => count * factor));
    });

    this.convergence = this.solver.solve({ steps: chain, population: site.settings.population });
    if (!chain.every(({ evidence }) => Number.isFinite(workspace.sum(evidence.counts)))) {
      throw new Error(`The solver lost precision at ${formatTime(entry.step)}.`);
    }
    const turnover = Math.min(entry.exchange.arrivals, entry.exchange.departures);
    step.transition.setExchange({ arrivals: turnover, departures: turnover }, step.evidence.counts);
  }

  /** The estimate for the k-th oldest step. The newest has flows only at lag 0, where they are a prediction. */
  estimate(k: number): Pick<Estimate, 'occupancy' | 'flows' | 'solver' | 'assumptions'> {
    const { ids, settings, sensors } = this.site;
    const { evidence, transition, backward } = this.chain[k];
    const next = this.chain.at(k + 1);
    const exact = settings.noise === 'exact' && sensors.length === 0;
    const occupancy = evidence.counts.map((count, i) =>
      exact && evidence.readings[i] >= 0 ? evidence.readings[i] : count < NEGLIGIBLE ? 0 : count,
    );
    const pull = next ? next.backward.map((message, j) => message * next.evidence.scaling[j]) : backward;
    return {
      occupancy: ids.slice(0, this.entries[k].zones).map((zone, i) => ({ zone, count: occupancy[i] })),
      flows:
        next || settings.lag === 0
          ? listFlows(ids, { transition, occupancy, pull, normaliser: backward })
          : [],
      solver: this.convergence,
      assumptions: this.assumptions,
    };
  }

  /**
   * Groups of g vary g times as much as individuals do, which is to give the evidence g times the weight.
   * A shock shows that the warm-up underrated g, so it raises the weight for as long as it is in the window.
   */
  private weightFor(readings: Float64Array, expected: Float64Array): number {
    const { groupSize, variance, levels } = this.setup;
    if (this.site.sensors.length > 0) return groupSize;
    const { perHead } = this.site.counters.noiseLevel;
    return readings.reduce((weight, count, i) => {
      const drift = 2 * this.assumptions.moveShare * (Math.min(expected[i], levels[i]) + 0.1);
      const spread =
        1.5 * (perHead * (Math.max(expected[i], (count + expected[i]) / 2) + 1) + variance) +
        groupSize * drift;
      const gap = (count - expected[i]) ** 2;
      return gap > SHOCK ** 2 * spread ? Math.min(Math.max(weight, gap / drift), 1e9) : weight;
    }, groupSize);
  }

  private checkPopulation(step: Step, readings: Float64Array): void {
    const { settings, sensors, counters } = this.site;
    const { population } = settings;
    if (population === undefined || (settings.noise !== 'exact' && sensors.length === 0)) return;
    const counted = readings.reduce((sum, count) => sum + (count || 0), 0);
    const allCounted = counters.coverage > 1 - 1e-9 && !readings.includes(NaN);
    if (counted > population * (1 + 1e-9) || (allCounted && counted < population * (1 - 1e-9))) {
      throw new InputError(
        `the exact counts at ${formatTime(step)} add up to ${counted}, but the population is ${population}; leave the population out if it changes`,
      );
    }
  }
}
