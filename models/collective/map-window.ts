import { finish, type Run } from '../../compute/device/runs.js';
import type { PortableWorkspace } from '../../compute/device/workspace.js';
import type { Vector } from '../../compute/kernels.js';
import type { Step } from '../../records/counts.js';
import { InputError } from '../../records/errors.js';
import type { Convergence } from '../../records/estimates.js';
import { type ChainStep, createChainStep, sendForward, type Transition } from './chain.js';
import type { Counters } from './counters.js';
import { createEvidence } from './evidence.js';
import { type Coupling, NEGLIGIBLE } from './flows.js';
import { type MovesMemory, type StepTable, widened } from './moves/learn.js';
import { MoveTables } from './moves/move-tables.js';
import { Nlbp } from './nlbp/nlbp.js';
import { Sinkhorn } from './sinkhorn.js';
import type { Site } from './site.js';

/** Laplace evidence on pairs is nearly a linear programme, whose last digits take thousands of passes. */
const MOVES_TOLERANCE = 1e-3;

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
  /** When the site's first step started. */
  readonly start?: number;
  readonly steps: readonly {
    forward: Float64Array;
    scaling: Float64Array;
    backward: Float64Array;
    omega: Float64Array;
    counts: Float64Array;
    scale: number;
    weight: number;
    table?: StepTable;
  }[];
  readonly moves?: MovesMemory;
}

/** With exact counts the residual is the flows' whole imbalance, and its last digit can take thousands of sweeps. */
export const EXACT_TOLERANCE = 5e-6;

/** A step in the window. */
interface Slot {
  readonly entry: MapEntry;
  /** The movement model's transition, before any table of moves is laid over it. */
  readonly base: Transition;
  weight: number;
  /** The noisy moves out of this step, once the next step has come. */
  table?: StepTable;
}

/**
 * The most likely paths over the steps of a lag window. When the oldest leaves, its scaling is frozen and its
 * forward message becomes the prior of the rest, whose backward messages start the next solve.
 */
export class MapWindow {
  private readonly slots: Slot[] = [];
  private readonly chain: ChainStep[] = [];
  private readonly loss: ReturnType<Counters['lossIn']>;
  private readonly solver: Sinkhorn | Nlbp;
  private readonly moves?: MoveTables;
  private start?: number;
  private readonly scratch: Vector;
  private spare?: ChainStep;

  /** @param initial the expected occupancy at the first step */
  constructor(
    private readonly workspace: PortableWorkspace,
    private readonly site: Site,
    method: 'sinkhorn' | 'nlbp',
    private readonly initial: Float64Array,
  ) {
    const { ids, settings, moves } = site;
    if (moves.length > 0 && method !== 'nlbp')
      throw new InputError(`${method} cannot use counts of moves; choose the method nlbp or auto`);
    this.loss = site.counters.lossIn(workspace);
    this.solver =
      method === 'nlbp'
        ? new Nlbp(workspace, ids.length, settings.lag + 1, settings.schedule)
        : new Sinkhorn(workspace, ids.length, settings.lag + 1);
    if (moves.length > 0) this.moves = new MoveTables(workspace, site);
    this.scratch = workspace.vector(ids.length);
  }

  /** What the user should know of the table of moves. Read it once, after adding the site's first steps. */
  get warnings(): string[] {
    const newest = this.slots.at(-1)?.entry.step;
    return (newest && this.moves?.warnings(this.start ?? newest.time, newest)) ?? [];
  }

  /**
   * Adds a step, and lets the oldest go if more than `lag` come after it. The transition out of the step
   * before must be complete by now; this step's own gets its exchange with outside when the next one comes.
   */
  add(entry: MapEntry, transition: Transition): void {
    const { chain, slots, workspace } = this;
    this.start ??= entry.step.time;
    const weight = this.readMoves(entry.weight);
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
    slots.push({ entry, base: transition, weight });
    this.spare = undefined;
    if (chain.length <= this.site.settings.lag + 1) return;

    this.spare = chain.shift();
    const [gone] = slots.splice(0, 1);
    // The carried message leans against the evidence that follows it. Once that evidence is much lighter, it
    // would lean too far, so the last estimate takes its place.
    if (chain.length > 1 && slots.every((later) => later.weight < gone.weight / 1.5)) {
      chain[0].forward.set(chain[0].evidence.counts);
    }
  }

  solve(): Convergence {
    return finish(this.solving());
  }

  *solving(): Run<Convergence> {
    this.loadEvidence();
    const exact = this.site.settings.noise === 'exact' ? EXACT_TOLERANCE : undefined;
    const limits = { tolerance: this.slots.some(({ table }) => table) ? MOVES_TOLERANCE : exact };
    const chain = { steps: this.chain, population: this.site.settings.population };
    return yield* this.solver.solving(chain, limits);
  }

  private loadEvidence(): void {
    const { chain, slots } = this;
    const { noise, factor } = this.loss(slots[slots.length - 1].entry.variance, this.weight());
    chain.forEach(({ evidence }, t) => {
      evidence.noise = noise;
      const { readings } = slots[t].entry;
      for (let i = 0; i < readings.length; i++) evidence.readings[i] = readings[i] * factor;
      this.layMoves(t);
    });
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

  /** The moves out of that step. For the newest they are a prediction, from its table of moves if it has one. */
  coupling(age: number): Coupling & { readonly noiseScale?: number } {
    const { chain, moves } = this;
    const k = chain.length - 1 - age;
    const [{ backward }, next, { entry, base }] = [chain[k], chain.at(k + 1), this.slots[k]];
    const pull = next ? next.backward.map((message, j) => message * next.evidence.scaling[j]) : backward;
    const occupancy = this.occupancy(age);
    const table = next ? this.slots[k].table : moves?.read(entry.step, base, occupancy, false);
    const transition = !next && table && moves ? moves.lay(table, base, 1, k) : chain[k].transition;
    return { transition, occupancy, pull, normaliser: backward, noiseScale: table?.scale };
  }

  save(): MapState {
    return {
      start: this.start,
      steps: this.chain.map(({ forward, backward, evidence, scale }, t) => ({
        forward: forward.slice(),
        scaling: evidence.scaling.slice(),
        backward: backward.slice(),
        omega: evidence.omega.slice(),
        counts: evidence.counts.slice(),
        scale,
        weight: this.slots[t].weight,
        table: structuredClone(this.slots[t].table),
      })),
      moves: structuredClone(this.moves?.memory),
    };
  }

  /** Call it once the saved steps are added again. Zones gained since then start empty. */
  restore({ start, steps, moves }: MapState): void {
    if (this.moves && moves) this.moves.memory = structuredClone(moves);
    this.start = start;
    this.chain.forEach((step, t) => {
      step.forward.fill(0).set(steps[t].forward);
      step.evidence.scaling.set(steps[t].scaling);
      step.backward.set(steps[t].backward);
      step.evidence.omega.set(steps[t].omega);
      step.evidence.counts.set(steps[t].counts);
      step.scale = steps[t].scale;
      const { weight, table } = steps[t];
      Object.assign(this.slots[t], { weight, table: table && widened(table, this.scratch.length) });
    });
    this.loadEvidence();
  }

  private weight(): number {
    return Math.max(...this.slots.map(({ weight }) => weight));
  }

  /**
   * Reads the moves out of the newest step, and returns the weight for the step that follows. As far as a table
   * covers the moves, its own overdispersion replaces the movement model's.
   */
  private readMoves(weight: number): number {
    const t = this.slots.length - 1;
    if (!this.moves || t < 0) return weight;
    const slot = this.slots[t];
    const table = (slot.table = this.moves.read(slot.entry.step, slot.base, this.occupancy(0), true));
    if (!table) return weight;
    const blend = (modelled: number): number =>
      table.overdispersion ** table.coverage * modelled ** (1 - table.coverage);
    if (slot.entry.step.time === this.start) slot.weight = blend(slot.weight);
    this.layMoves(t);
    return blend(weight);
  }

  private layMoves(t: number): void {
    const { table, base } = this.slots[t];
    if (!this.moves) return;
    this.chain[t] = {
      ...this.chain[t],
      transition: table ? this.moves.lay(table, base, this.weight(), t) : base,
    };
  }
}
