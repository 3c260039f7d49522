import type { PortableWorkspace } from '../../compute/device/workspace.js';
import type { Vector } from '../../compute/kernels.js';
import type { ChainStep } from './chain.js';

/** Of those who stay, this share is left out, so that a zone which nobody leaves is still corrected by a finite amount. */
const LEAK = 1e-3;

/** One link's part of each stack. `carry` and `back` hold the two shares of stayers until they are factored. */
type Link = Readonly<Record<'carry' | 'push' | 'pull' | 'back' | 'change', Vector>>;

/**
 * A preconditioner for Sinkhorn's sweeps. They are slow because most individuals stay put, so that a zone's
 * scalings at neighbouring steps undo one another. If only those who stay are counted, the linearised sweep
 * couples each zone with itself alone, and where it would end is a tridiagonal system in time, solved here
 * for all zones at once and with no matrix product.
 *
 * In changes of logarithms, with p and q the stayers' shares of the next step and of this one, k the evidence's
 * firmness, r the last sweep's change in β and c the change still to come:
 *
 *     a[t+1] = p·((1 − k[t])·a[t] − k[t]·(r[t] + c[t]))
 *     c[t]   = q·((1 − k[t+1])·c[t+1] − k[t+1]·a[t+1])
 */
export class StayCorrection {
  private readonly links: readonly Link[];
  private readonly stacks: Link;
  private readonly scratch: readonly Vector[];
  private readonly ones: Vector;

  constructor(
    private readonly workspace: PortableWorkspace,
    zones: number,
    maxLinks: number,
  ) {
    const linkOf = (part: (name: keyof Link) => Vector): Link => ({
      carry: part('carry'),
      push: part('push'),
      pull: part('pull'),
      back: part('back'),
      change: part('change'),
    });
    this.stacks = linkOf(() => workspace.vector(zones * maxLinks));
    this.links = Array.from({ length: maxLinks }, (_, t) =>
      linkOf((name) => this.stacks[name].subarray(t * zones, (t + 1) * zones)),
    );
    this.scratch = Array.from({ length: 5 }, () => workspace.vector(zones));
    this.ones = workspace.vector(zones).fill(1);
  }

  /** Whether these steps can say who stays, and how firm their evidence is. */
  static suits(steps: readonly ChainStep[]): boolean {
    return steps.every(({ evidence, transition }) => evidence.firmness && transition.matrix.diagonal);
  }

  /** Call it as link t sends its forward message, which is `received` = Mᵀ·`sent` + arrivals. */
  noteForward(t: number, { transition }: ChainStep, sent: Vector, received: Vector): void {
    const { workspace } = this;
    const { carry, back } = this.links[t];
    transition.matrix.diagonal?.(back);
    workspace.multiply(back, sent, carry);
    workspace.divide(carry, received, carry);
    workspace.addScaled(carry, -LEAK, carry, carry);
  }

  /** Likewise for the backward message, later in the same sweep. */
  noteBackward(t: number, sent: Vector, received: Vector): void {
    const { back } = this.links[t];
    this.workspace.multiply(back, sent, back);
    this.workspace.divide(back, received, back);
  }

  /** Eliminates forwards, once that sweep is over. It writes a[t] as a known part less `echo`·c[t]. */
  factor(steps: readonly ChainStep[]): void {
    const { workspace: w, ones } = this;
    const [firm, loose, echo, through, pivot] = this.scratch;
    w.fill(echo, 0);
    steps[0].evidence.firmness?.(firm);
    w.addScaled(ones, -1, firm, loose);
    for (let t = 0; t < steps.length - 1; t++) {
      const { carry, push, pull, back } = this.links[t];
      w.multiplyAdd(loose, echo, firm, through);
      w.multiply(through, carry, through);
      w.multiply(carry, firm, push);
      w.multiply(carry, loose, carry);

      steps[t + 1].evidence.firmness?.(firm);
      w.addScaled(ones, -1, firm, loose);
      // The minus signs of `push` and `pull` cancel, so both are left out.
      w.multiply(back, firm, pull);
      w.multiply(through, pull, pivot);
      w.addScaled(ones, -1, pivot, pivot);
      w.divide(ones, pivot, pivot);
      w.multiply(push, pivot, push);
      w.multiply(carry, pivot, carry);
      w.multiply(back, loose, back);
      w.multiply(through, back, echo);
      w.multiply(echo, pivot, echo);
      w.multiplyAdd(pull, echo, back, back);
    }
  }

  /** Writes the change in log β still to come, after a sweep that made this one. */
  remaining(lastChange: Vector, out: Vector): void {
    const { workspace, links, stacks } = this;
    const count = lastChange.length / this.ones.length;
    const change = stacks.change.subarray(0, lastChange.length);
    workspace.multiply(stacks.push, lastChange, change);
    for (let t = 1; t < count; t++)
      workspace.multiplyAdd(links[t].carry, links[t - 1].change, links[t].change, links[t].change);
    workspace.multiply(stacks.pull, change, change);
    for (let t = count - 2; t >= 0; t--)
      workspace.multiplyAdd(links[t].back, links[t + 1].change, links[t].change, links[t].change);
    workspace.copy(change, out);
  }
}
