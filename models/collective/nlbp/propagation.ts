import { TINY, type Vector, type Workspace } from '../../../compute/kernels.js';
import { type Chain, sendBackward, sendForward } from '../chain.js';
import { isListed } from '../moves/listed.js';
import type { Table } from './energy.js';

/** Keeps exp(potential) a finite, positive number. */
const MAX_STORED = 600;

export interface Scratch {
  readonly zones: readonly [Vector, Vector];
  /** A vector of one entry a sensor. */
  sensors(count: number): Vector;
}

/**
 * Standard belief propagation on a chain whose potentials carry the tables' factors. A node's factor is shared
 * by all its edges, so it is kept as that step's `scaling` and no table of pairs is formed.
 *
 * Between solves a step's factors stay in `evidence.omega`, which is 1 for a new step.
 */
export class Propagation {
  readonly nodes: readonly Table[];
  /** By the step that the moves start from. */
  readonly edges: readonly (Table | undefined)[];
  /** The logarithm of the number that each step's factors are multiplied by, to hold a closed population. */
  private readonly shifts: Float64Array;
  /** Where exact readings account for a whole closed population, so that nobody is anywhere else. */
  private readonly complete: readonly boolean[];

  constructor(
    private readonly workspace: Workspace,
    private readonly chain: Chain,
    private readonly scratch: Scratch,
  ) {
    this.shifts = new Float64Array(chain.steps.length);
    this.complete = chain.steps.map(
      ({ evidence: { noise, readings } }) =>
        (noise.kind === 'exact' || noise.kind === 'sensors') &&
        readings.reduce((sum, y) => sum + (y || 0), 0) >= (chain.population ?? Infinity) * (1 - 1e-12),
    );
    this.nodes = chain.steps.map(({ evidence: { noise, readings, omega } }, t) => ({
      noise,
      readings: this.complete[t] ? readings.map((y) => y || 0) : readings,
      potentials: readings.map((_, i) => Math.log(omega[i] || 1)),
      marginals: new Float64Array(readings.length),
    }));
    this.edges = chain.steps.slice(0, -1).map(({ transition }) => {
      if (!isListed(transition)) return undefined;
      const { readings, potentials, scale } = transition.pairs;
      const marginals = new Float64Array(readings.length);
      return { noise: { kind: 'laplace', scale }, readings, potentials, marginals };
    });
  }

  /** One pass each way, which makes all marginals those of one distribution. Returns its log-partition term. */
  run(): number {
    const { workspace, chain } = this;
    const { steps, population } = chain;
    for (let t = 0; t < steps.length; t++) {
      if (t > 0) this.forward(t - 1);
      this.scale(t);
    }
    let arrivals = 0;
    for (let t = steps.length - 1; t >= 0; t--) {
      if (t < steps.length - 1) arrivals += this.send(t);
      this.readNode(t);
      this.readEdge(t);
    }
    return population === undefined
      ? workspace.sum(steps[0].evidence.counts) + arrivals
      : -population * this.shifts.reduce((a, b) => a + b);
  }

  /**
   * The naive schedule: a pass each way in which every table is updated just before the message that leaves it.
   * The marginals that `update` sees are those of the messages at that moment.
   */
  sweep(update: (table: Table) => void): void {
    const last = this.chain.steps.length - 1;
    const node = (t: number): void => {
      this.readNode(t);
      update(this.nodes[t]);
      this.scale(t);
    };
    const edge = (t: number): boolean => {
      const table = this.edges[t];
      if (!table) return false;
      this.readNode(t);
      this.readEdge(t);
      update(table);
      return true;
    };
    for (let t = 0; t <= last; t++) {
      node(t);
      if (t === last) break;
      edge(t);
      this.forward(t);
    }
    for (let t = last - 1; t >= 0; t--) {
      this.send(t);
      if (edge(t)) {
        this.refresh(t);
        this.send(t);
      }
      node(t);
    }
  }

  /** Leaves the factors where the next solve finds them. */
  keep(): void {
    const bounded = (log: number): number => Math.exp(Math.min(Math.max(log, -MAX_STORED), MAX_STORED));
    this.chain.steps.forEach((step, t) => {
      const { omega } = step.evidence;
      omega.set(this.nodes[t].potentials.subarray(0, omega.length).map(bounded));
      step.scale = bounded(this.shifts[t]);
    });
  }

  private refresh(t: number): void {
    const { transition } = this.chain.steps[t];
    if (isListed(transition)) transition.refresh();
  }

  private forward(t: number): void {
    const { steps } = this.chain;
    this.refresh(t);
    sendForward(this.workspace, steps[t], this.scratch.zones[0], steps[t + 1].forward);
  }

  private send(t: number): number {
    const { steps } = this.chain;
    return sendBackward(this.workspace, steps[t], steps[t + 1], this.scratch.zones[0]);
  }

  /** Sets a step's scaling from its potentials. */
  private scale(t: number): void {
    const { workspace, chain } = this;
    const { evidence, forward } = chain.steps[t];
    const { noise, scaling } = evidence;
    const { potentials } = this.nodes[t];
    let shift = 0;
    if (noise.kind === 'sensors') {
      const [factors, [covered]] = [this.scratch.sensors(potentials.length), this.scratch.zones];
      workspace.dense(noise.emission, factors.fill(1), covered);
      factors.set(potentials);
      workspace.exp(factors, factors);
      workspace.dense(noise.emission, factors, scaling);
      // Rounding must not leave a way to go unseen.
      for (let i = 0; i < scaling.length; i++)
        if (covered[i] < 1 - 1e-14 && !this.complete[t]) scaling[i] += 1 - covered[i];
    } else {
      if (chain.population !== undefined) shift = -potentials.reduce((a, b) => Math.max(a, b));
      for (let i = 0; i < scaling.length; i++) scaling[i] = Math.max(potentials[i] + shift, Math.log(TINY));
      workspace.exp(scaling, scaling);
    }
    if (chain.population === undefined) return;
    const factor = chain.population / workspace.dot(forward, scaling);
    for (let i = 0; i < scaling.length; i++) scaling[i] *= factor;
    this.shifts[t] = shift + Math.log(factor);
  }

  /** In the middle of a naive sweep, the messages' product is not yet that of a closed population. */
  private normaliser(t: number): number {
    const { steps, population } = this.chain;
    return population === undefined ? 1 : population / this.workspace.sum(steps[t].evidence.counts);
  }

  private readNode(t: number): void {
    const { workspace } = this;
    const { evidence, forward, backward } = this.chain.steps[t];
    const { noise, potentials, marginals } = this.nodes[t];
    const [cavity] = this.scratch.zones;
    workspace.multiply(forward, backward, cavity);
    workspace.multiply(cavity, evidence.scaling, evidence.counts);
    const factor = this.normaliser(t);
    if (noise.kind === 'sensors') {
      const seen = this.scratch.sensors(marginals.length);
      workspace.denseTransposed(noise.emission, cavity, seen);
      for (let k = 0; k < seen.length; k++)
        marginals[k] = factor * seen[k] * Math.exp(potentials[k] + this.shifts[t]);
    } else {
      for (let i = 0; i < marginals.length; i++) marginals[i] = factor * evidence.counts[i];
    }
  }

  /** The paper's Eq. 8, for the listed pairs. Call `readNode` first. */
  private readEdge(t: number): void {
    const [table, step, next] = [this.edges[t], this.chain.steps[t], this.chain.steps[t + 1]];
    if (!table || !isListed(step.transition)) return;
    const { pairs, values } = step.transition;
    const [{ from, to }, { marginals }, [sent, pull]] = [pairs, table, this.scratch.zones];
    this.workspace.multiply(step.forward, step.evidence.scaling, sent);
    this.workspace.multiply(next.backward, next.evidence.scaling, pull);
    const [outside, factor] = [sent.length, this.normaliser(t)];
    for (let k = 0; k < values.length; k++) {
      marginals[k] =
        factor *
        (from[k] === outside ? 1 : sent[from[k]]) *
        values[k] *
        (to[k] === outside ? 1 : pull[to[k]]);
    }
  }
}
