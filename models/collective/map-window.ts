import type { Vector, Workspace } from '../../compute/kernels.js';
import type { Step } from '../../records/counts.js';
import { InputError } from '../../records/errors.js';
import type { Convergence } from '../../records/estimates.js';
import { type ChainStep, createChainStep, sendForward, type Transition } from './chain.js';
import type { Counters } from './counters.js';
import { createEvidence } from './evidence.js';
import { type Coupling, NEGLIGIBLE } from './flows.js';
import { Sinkhorn } from './sinkhorn.js';
import type { Site } from './site.js';

/** What the solver needs to know of a step. */
export interface MapEntry {
  readonly step: Step;
  /** Individuals by counter. They are read again at each solve, as a faulty counter's may be set aside. */
  readonly readings: Float64Array;
  /** Groups of g vary g times as much as individuals do, which is to give the evidence g times the weight. */
  readonly weight: number;
  /** Of Gaussian or Laplace noise. */
  readonly variance: number;
}

/** All that a window needs to go on, besides its entries and their transitions. */
export interface MapState {
  readonly prior: Float64Array;
  readonly steps: readonly {
    backward: Float64Array;
    omega: Float64Array;
    counts: Float64Array;
    scale: number;
  }[];
}

/**
 * The most likely paths over the steps of a lag window. When the oldest leaves, its scaling is frozen and its
 * forward message becomes the prior of the rest, whose backward messages start the next solve.
 */
export class MapWindow {
  private readonly entries: MapEntry[] = [];
  private readonly chain: ChainStep[] = [];
  private readonly loss: ReturnType<Counters['lossIn']>;
  private readonly solver: Sinkhorn;
  private readonly scratch: Vector;
  private spare?: ChainStep;

  /** @param initial the expected occupancy at the first step */
  constructor(
    private readonly workspace: Workspace,
    private readonly site: Site,
    method: 'sinkhorn' | 'nlbp',
    private readonly initial: Float64Array,
  ) {
    if (method === 'nlbp') throw new InputError('nlbp is not available');
    this.loss = site.counters.lossIn(workspace);
    this.solver = new Sinkhorn(workspace, site.ids.length, site.settings.lag + 1);
    this.scratch = workspace.vector(site.ids.length);
  }

  /**
   * Adds a step, and lets the oldest go if more than `lag` come after it. The transition out of the step
   * before must be complete by now; this step's own gets its exchange with outside when the next one comes.
   */
  add(entry: MapEntry, transition: Transition): void {
    const { chain, entries, workspace } = this;
    const step = this.spare
      ? { ...this.spare, transition, scale: 1 }
      : createChainStep(
          workspace,
          createEvidence(workspace, this.loss(entry.variance, 1).noise, this.scratch.length),
          transition,
        );
    const previous = chain.at(-1);
    if (previous) sendForward(workspace, previous, this.scratch, step.forward);
    else step.forward.set(this.initial);
    step.evidence.omega.fill(1);
    step.backward.fill(1);
    chain.push(step);
    entries.push(entry);
    this.spare = undefined;
    if (chain.length <= this.site.settings.lag + 1) return;

    this.spare = chain.shift();
    const [{ weight }] = entries.splice(0, 1);
    // The carried message leans against the evidence that follows it. Once that evidence is much lighter, it
    // would lean too far, so the last estimate takes its place.
    if (chain.length > 1 && entries.every((later) => later.weight < weight / 1.5)) {
      chain[0].forward.set(chain[0].evidence.counts);
    }
  }

  solve(): Convergence {
    const { chain, entries } = this;
    const { noise, factor } = this.loss(
      entries[entries.length - 1].variance,
      Math.max(...entries.map(({ weight }) => weight)),
    );
    chain.forEach(({ evidence }, t) => {
      evidence.noise = noise;
      evidence.readings.set(entries[t].readings.map((count) => count * factor));
    });
    return this.solver.solve({ steps: chain, population: this.site.settings.population });
  }

  /** The occupancy at the step that is `age` steps older than the newest. */
  occupancy(age: number): Float64Array {
    const { settings, sensors } = this.site;
    const { evidence } = this.chain[this.chain.length - 1 - age];
    const exact = settings.noise === 'exact' && sensors.length === 0;
    return evidence.counts.map((count, i) =>
      exact && evidence.readings[i] >= 0 ? evidence.readings[i] : count < NEGLIGIBLE ? 0 : count,
    );
  }

  /** The moves out of that step. For the newest they are a prediction. */
  coupling(age: number): Coupling {
    const k = this.chain.length - 1 - age;
    const [{ transition, backward }, next] = [this.chain[k], this.chain.at(k + 1)];
    const pull = next ? next.backward.map((message, j) => message * next.evidence.scaling[j]) : backward;
    return { transition, occupancy: this.occupancy(age), pull, normaliser: backward };
  }

  save(): MapState {
    return {
      prior: this.chain[0].forward.slice(),
      steps: this.chain.map(({ backward, evidence, scale }) => ({
        backward: backward.slice(),
        omega: evidence.omega.slice(),
        counts: evidence.counts.slice(),
        scale,
      })),
    };
  }

  /** Call it once the saved steps are added again, and then solve. Zones gained since then start empty. */
  restore({ prior, steps }: MapState): void {
    this.chain[0].forward.fill(0).set(prior);
    this.chain.forEach((step, t) => {
      step.backward.set(steps[t].backward);
      step.evidence.omega.set(steps[t].omega);
      step.evidence.counts.set(steps[t].counts);
      step.scale = steps[t].scale;
    });
  }
}
