import { finish, type Run } from '../../compute/device/runs.js';
import type { Vector, Workspace } from '../../compute/kernels.js';
import type { Convergence } from '../../records/estimates.js';
import { Anderson } from './anderson.js';
import { type Chain, type ChainStep, sendBackward, sendForward } from './chain.js';
import { fitPopulation, isPinned } from './evidence.js';
import { StayCorrection } from './sinkhorn-stays.js';

export interface SolveLimits {
  /** Stop when no step's counts are further than this share of the population from fitting their evidence. */
  readonly tolerance?: number;
  readonly maxIterations?: number;
  /** Without acceleration, the iterates are exactly those of the paper. */
  readonly accelerate?: boolean;
}

export const TOLERANCE = 1e-6;
export const MAX_ITERATIONS = 2000;
/** The largest change in log β that acceleration may first propose. It grows on success and shrinks on failure. */
const FIRST_RADIUS = 2;
const MAX_RADIUS = 16;

interface Sweep {
  readonly residual: number;
  /** The dual objective, less a constant. An ordinary sweep never lowers it. */
  readonly dual: number;
  /** How much of a change in `dual` is only rounding. */
  readonly rounding: number;
}

/**
 * Collective forward-backward: Algorithm 5 of Singh, Haasler, Zhang, Karlsson and Chen, "Inference with
 * aggregate data: an optimal transport approach". Each sweep is block coordinate ascent on the dual.
 *
 * A sweep maps the backward messages to new ones. Their logarithms are then moved on to where the sweeps would
 * end if zones did not interact, and Anderson acceleration makes up for the interaction. Whatever the two propose,
 * the sweep that follows ends at a true dual point. If that point is lower than the last, the proposal is undone,
 * so the paper's proof of convergence still applies.
 *
 * The chain is cut at each step whose counts are all exact, and each piece takes only the sweeps that it needs.
 * In a stream that is one for all but the newest. The iterations reported are the slowest piece's.
 */
export class Sinkhorn {
  private readonly anderson: Anderson;
  private readonly stays: StayCorrection;
  private readonly cavity: Vector;
  /** One entry per zone and step: log β before a sweep and after it, the residual's weights, and scratch. */
  private readonly stacks: readonly Vector[];

  constructor(
    private readonly workspace: Workspace,
    private readonly zones: number,
    maxSteps: number,
  ) {
    const capacity = zones * (maxSteps - 1);
    this.anderson = new Anderson(workspace, capacity);
    this.stays = new StayCorrection(workspace, zones, maxSteps - 1);
    this.cavity = workspace.vector(zones);
    this.stacks = Array.from({ length: 5 }, () => workspace.vector(capacity));
  }

  solve(chain: Chain, limits?: SolveLimits): Convergence {
    return finish(this.solving(chain, limits));
  }

  /** Starts from the chain's backward messages. Leaves all messages and `evidence.counts` consistent. */
  *solving(chain: Chain, limits: SolveLimits = {}): Run<Convergence> {
    const { tolerance = TOLERANCE, maxIterations = MAX_ITERATIONS, accelerate = true } = limits;
    const { steps, population } = chain;
    let [residual, iterations] = [0, 0];
    // Latest piece first, so that each backward message is sent after those that it depends on.
    for (let first = Math.max(steps.length - 2, 0), end = steps.length; first >= 0; first--) {
      if (first > 0 && !(accelerate && isPinned(this.workspace, steps[first].evidence))) continue;
      // Any positive message serves at a pinned step, and the piece before will replace it.
      if (first > 0) steps[first].forward.fill(1);
      const piece = { steps: steps.slice(first, end), population };
      const result = this.iterate(piece, { tolerance, maxIterations, accelerate });
      residual = Math.max(residual, result.residual);
      iterations = Math.max(iterations, result.iterations);
      end = first + 1;
    }
    this.settle(chain);
    return { converged: residual <= tolerance, residual, iterations };
  }

  private iterate(chain: Chain, limits: Required<SolveLimits>): Omit<Convergence, 'converged'> {
    const { tolerance, maxIterations, accelerate } = limits;
    const { workspace, anderson } = this;
    const linked = chain.steps.slice(0, -1);
    const [before, after, weights, residual, correction] = this.stacks.map((stack) =>
      stack.subarray(0, linked.length * this.zones),
    );
    const stays = accelerate && StayCorrection.suits(chain.steps) ? this.stays : undefined;
    let [iterations, radius, proposed, stale] = [1, FIRST_RADIUS, false, true];
    if (accelerate) this.readMessages(linked, before);
    let best = this.sweep(chain, stays);
    const wantsMore = (): boolean => best.residual > tolerance && iterations < maxIterations;

    while (wantsMore()) {
      if (accelerate) {
        if (stale) this.restart(chain, weights, stays);
        stale = false;
        this.readMessages(linked, after);
        workspace.addScaled(after, -1, before, residual);
        const ahead = stays?.remaining(residual);
        if (ahead) {
          workspace.addScaled(residual, 1, ahead, residual);
          workspace.addScaled(after, 1, ahead, before);
        }
        workspace.multiply(residual, weights, residual);
        const mixed = anderson.propose(residual, ahead ? before : after, correction);
        if (!mixed) correction.fill(0);
        if (ahead) workspace.addScaled(correction, 1, ahead, correction);
        proposed = mixed || ahead !== undefined;
        workspace.addScaled(after, Math.min(1, radius / workspace.largest(correction)), correction, before);
        if (proposed) this.writeMessages(linked, before, residual);
      }
      let sweep = this.sweep(chain);
      iterations++;
      if (proposed && !(sweep.dual >= best.dual - best.rounding)) {
        radius = Math.min(radius, workspace.largest(correction)) / 4 || FIRST_RADIUS;
        before.set(after);
        this.writeMessages(linked, before, residual);
        sweep = this.sweep(chain, stays);
        stale = true;
        iterations++;
      } else if (proposed) {
        radius = Math.min(2 * radius, MAX_RADIUS);
      }
      best = sweep;
    }
    return { residual: best.residual, iterations };
  }

  /** Linearises about the sweep just made, and forgets those before it. */
  private restart({ steps }: Chain, weights: Vector, stays?: StayCorrection): void {
    for (let t = 0; t < steps.length - 1; t++) weights.set(steps[t].evidence.counts, t * this.zones);
    this.workspace.squareRoot(weights, weights);
    stays?.factor(steps);
    this.anderson.forget();
  }

  /** @param stays is told of each message, if it is to be factored after this sweep */
  private sweep(chain: Chain, stays?: StayCorrection): Sweep {
    const { workspace, cavity } = this;
    const { steps } = chain;
    let [total, gap, dual, size] = [0, 0, 0, 0];
    for (let t = 0; t < steps.length; t++) {
      if (t > 0) {
        sendForward(workspace, steps[t - 1], cavity, steps[t].forward);
        stays?.noteForward(t - 1, steps[t - 1], cavity, steps[t].forward);
      }
      workspace.multiply(steps[t].forward, steps[t].backward, cavity);
      total = this.fit(chain, steps[t]);
    }
    let largestTotal = total;
    for (let t = steps.length - 1; t >= 0; t--) {
      const { forward, backward, evidence } = steps[t];
      if (t < steps.length - 1) {
        dual -= sendBackward(workspace, steps[t], steps[t + 1], cavity);
        stays?.noteBackward(t, cavity, backward);
        workspace.multiply(forward, backward, cavity);
        gap = Math.max(gap, workspace.mismatch(cavity, evidence.scaling, evidence.counts));
        total = this.fit(chain, steps[t]);
        largestTotal = Math.max(largestTotal, total);
      }
      const term = evidence.dual(steps[t].scale) + (chain.population ?? 0) * Math.log(steps[t].scale);
      dual += term;
      size += Math.abs(term) + total;
    }
    return { residual: gap / Math.max(largestTotal, 1e-9), dual: dual - total, rounding: 1e-14 * size };
  }

  /** Updates one step's scaling from the cavity α·β, and returns the sum of its counts. */
  private fit({ population }: Chain, step: ChainStep): number {
    if (population === undefined) return step.evidence.fit(this.cavity, 1);
    step.scale = fitPopulation(step.evidence, this.cavity, population, step.scale);
    return population;
  }

  /** A sweep ends with stale forward messages. Refreshing them makes all counts marginals of one distribution. */
  private settle({ steps }: Chain): void {
    const { workspace, cavity } = this;
    for (let t = 1; t < steps.length; t++) {
      const { forward, backward, evidence } = steps[t];
      sendForward(workspace, steps[t - 1], cavity, forward);
      workspace.multiply(forward, backward, cavity);
      workspace.multiply(cavity, evidence.scaling, evidence.counts);
    }
  }

  private readMessages(steps: readonly ChainStep[], logs: Vector): void {
    steps.forEach(({ backward }, t) => logs.set(backward, t * this.zones));
    this.workspace.log(logs, logs);
  }

  private writeMessages(steps: readonly ChainStep[], logs: Vector, scratch: Vector): void {
    this.workspace.exp(logs, scratch);
    steps.forEach(({ backward }, t) => backward.set(scratch.subarray(t * this.zones, (t + 1) * this.zones)));
  }
}
