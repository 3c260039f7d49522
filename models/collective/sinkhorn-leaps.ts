import { formula } from '../../compute/device/formula.js';
import type { PortableWorkspace, Scalar } from '../../compute/device/workspace.js';
import type { Vector } from '../../compute/kernels.js';
import { Anderson } from './anderson.js';
import type { ChainStep } from './chain.js';
import { StayCorrection } from './sinkhorn-stays.js';

/** The largest change in log β that may first be proposed. It grows on success and shrinks on failure. */
const FIRST_RADIUS = 2;
const MAX_RADIUS = 16;

const SHARE = formula(({ div, max }, radius, reach) => ({
  out: [div(radius, max(max(reach, radius), 1e-30))],
}));

/** Each has log β, or a change in it, for every zone and every step but the last. */
const STACKS = ['before', 'after', 'kept', 'ahead', 'weights', 'scratch', 'correction'] as const;
type Stacks = Readonly<Record<(typeof STACKS)[number], Vector>> & { readonly scratchByStep: Vector[] };

/**
 * Moves the backward messages on between sweeps. Their logarithms go to where the sweeps would end if zones did
 * not interact, and Anderson acceleration makes up for the interaction.
 *
 * `restart`, `observe`, `leap`, `keep` and `undo` call kernels alone. The others are for the host, between runs.
 */
export class Leaps {
  /** What the host needs of a run. */
  readonly wanted: readonly Vector[];
  /** Set if the steps can say who stays. It must be told of the sweep that follows `restart` or `undo`. */
  stays?: StayCorrection;
  private readonly anderson: Anderson;
  private readonly correction: StayCorrection;
  private readonly byLinks: readonly Stacks[];
  private readonly reach: Scalar;
  private readonly share: Scalar;
  private steps: readonly ChainStep[] = [];
  private stacks: Stacks;
  private onDevice = false;
  private radius = FIRST_RADIUS;
  private stale = true;

  constructor(
    private readonly workspace: PortableWorkspace,
    zones: number,
    maxSteps: number,
  ) {
    const capacity = zones * (maxSteps - 1);
    this.anderson = new Anderson(workspace, capacity);
    this.correction = new StayCorrection(workspace, zones, maxSteps - 1);
    const whole = STACKS.map(() => workspace.vector(capacity));
    const scratchByStep = Array.from({ length: maxSteps - 1 }, (_, t) =>
      whole[STACKS.indexOf('scratch')].subarray(t * zones, (t + 1) * zones),
    );
    this.byLinks = Array.from({ length: maxSteps }, (_, links) => {
      const views = STACKS.map((name, k) => [name, whole[k].subarray(0, links * zones)]);
      return { ...Object.fromEntries(views), scratchByStep } as Stacks;
    });
    this.stacks = this.byLinks[0];
    [this.reach, this.share] = [workspace.vector(1), workspace.vector(1)];
    this.wanted = [this.reach, ...this.anderson.wanted];
  }

  turnTo(steps: readonly ChainStep[], onDevice: boolean): void {
    [this.steps, this.onDevice, this.radius] = [steps, onDevice, FIRST_RADIUS];
    this.stacks = this.byLinks[steps.length - 1];
    this.stays = StayCorrection.suits(steps) ? this.correction : undefined;
  }

  /** Starts from the messages as they are. */
  restart(): void {
    this.readMessages(this.stacks.before);
    this.stale = true;
  }

  /** Learns from the sweep just made. After a restart, it linearises about that sweep and forgets those before. */
  observe(): void {
    const { workspace, anderson, stays, steps } = this;
    const { before, after, ahead, weights, scratch, scratchByStep } = this.stacks;
    if (this.stale) {
      for (let t = 0; t < steps.length - 1; t++) workspace.copy(steps[t].evidence.counts, scratchByStep[t]);
      workspace.squareRoot(scratch, weights);
      stays?.factor(steps);
      anderson.forget(this.onDevice);
      this.stale = false;
    }
    this.readMessages(after);
    workspace.addScaled(after, -1, before, scratch);
    if (stays) {
      stays.remaining(scratch, ahead);
      workspace.addScaled(scratch, 1, ahead, scratch);
      workspace.addScaled(after, 1, ahead, before);
    }
    workspace.multiply(scratch, weights, scratch);
    anderson.remember(scratch, stays ? before : after);
  }

  /** Works out Anderson's mix of what was observed, and returns whether there is one. */
  plan(): boolean {
    return this.anderson.solve();
  }

  /** Follows `observe`. Returns whether it changed the messages. */
  leap(planned: boolean): boolean {
    const { workspace, stays, reach, share } = this;
    const { before, after, ahead, correction } = this.stacks;
    if (!planned && !stays) {
      workspace.copy(after, before);
      return false;
    }
    if (planned) this.anderson.propose(correction);
    if (planned && stays) workspace.addScaled(correction, 1, ahead, correction);
    const change = planned ? correction : ahead;
    workspace.largest(change, reach);
    workspace.map(SHARE, [this.radius, reach], [share]);
    workspace.addScaled(after, share, change, before);
    this.writeMessages(before);
    return true;
  }

  /** Marks the sweep last observed as the one that `undo` returns to. */
  keep(): void {
    // The host observes no sweep that it may yet undo, so there `after` serves.
    if (this.onDevice) this.workspace.copy(this.stacks.after, this.stacks.kept);
  }

  undo(): void {
    this.workspace.copy(this.stacks[this.onDevice ? 'kept' : 'after'], this.stacks.before);
    this.writeMessages(this.stacks.before);
    this.stale = true;
  }

  /** Widens or narrows the leaps to come. */
  judge(gained: boolean): void {
    this.radius = gained
      ? Math.min(2 * this.radius, MAX_RADIUS)
      : Math.min(this.radius, this.reach[0]) / 4 || FIRST_RADIUS;
  }

  private readMessages(logs: Vector): void {
    const { workspace, steps, stacks } = this;
    for (let t = 0; t < steps.length - 1; t++) workspace.copy(steps[t].backward, stacks.scratchByStep[t]);
    workspace.log(stacks.scratch, logs);
  }

  private writeMessages(logs: Vector): void {
    const { workspace, steps, stacks } = this;
    workspace.exp(logs, stacks.scratch);
    for (let t = 0; t < steps.length - 1; t++) workspace.copy(stacks.scratchByStep[t], steps[t].backward);
  }
}
