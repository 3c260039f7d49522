import { finish, type Run } from '../../compute/device/runs.js';
import { portable, type PortableWorkspace } from '../../compute/device/workspace.js';
import type { Workspace } from '../../compute/kernels.js';
import type { Convergence } from '../../records/estimates.js';
import type { Chain } from './chain.js';
import { isPinned } from './evidence.js';
import { Leaps } from './sinkhorn-leaps.js';
import { type Outcome, Sweep } from './sinkhorn-sweep.js';

export interface SolveLimits {
  /**
   * Stop when no step's counts are further than this share of the population from fitting their evidence.
   * On a device it is at least `DEVICE_TOLERANCE`.
   */
  readonly tolerance?: number;
  readonly maxIterations?: number;
  /** Without acceleration, the iterates are exactly those of the paper. */
  readonly accelerate?: boolean;
}

export const TOLERANCE = 1e-6;
/** About a hundred roundings of float32. */
export const DEVICE_TOLERANCE = 1e-5;
export const MAX_ITERATIONS = 2000;
/** A warm start seldom needs more sweeps than this, so until then runs are half as long, and overshoot less. */
const EARLY = 16;
/** A device hands over after this many runs that gain nothing. */
const PATIENCE = 4;
/** If it hands over with a larger residual, float32 did not hold the problem, and its messages are dropped. */
const USEFUL = 1e-3;

type Limits = Required<SolveLimits>;
type Progress = Omit<Convergence, 'converged'>;

/**
 * Collective forward-backward: Algorithm 5 of Singh, Haasler, Zhang, Karlsson and Chen, "Inference with
 * aggregate data: an optimal transport approach". Each sweep is block coordinate ascent on the dual.
 *
 * A sweep maps the backward messages to new ones, and `Leaps` moves them further. Whatever it proposes, the sweep
 * that follows ends at a true dual point. If that point is lower than the last, the proposal is undone, so the
 * paper's proof of convergence still applies.
 *
 * The chain is cut at each step whose counts are all exact, and each piece takes only the sweeps that it needs.
 * In a stream that is one for all but the newest. The iterations reported are the slowest piece's.
 *
 * A device only ever supplies a start. The last sweep is the host's, in float64, so the residual is true, and
 * where float32 falls short the host sweeps on.
 */
export class Sinkhorn {
  private readonly workspace: PortableWorkspace;
  private readonly hasDevice: boolean;
  private readonly sweep: Sweep;
  private readonly leaps: Leaps;

  constructor(workspace: Workspace, zones: number, maxSteps: number) {
    this.workspace = portable(workspace);
    this.hasDevice = this.workspace.precision.epsilon > Number.EPSILON;
    this.sweep = new Sweep(this.workspace, zones, maxSteps);
    this.leaps = new Leaps(this.workspace, zones, maxSteps);
  }

  solve(chain: Chain, limits?: SolveLimits): Convergence {
    return finish(this.solving(chain, limits));
  }

  /** Starts from the chain's backward messages. Leaves all messages and `evidence.counts` consistent, on the host. */
  *solving(chain: Chain, given: SolveLimits = {}): Run<Convergence> {
    const { maxIterations = MAX_ITERATIONS, accelerate = true } = given;
    const tolerance = Math.max(given.tolerance ?? TOLERANCE, this.hasDevice ? DEVICE_TOLERANCE : 0);
    const limits = { tolerance, maxIterations, accelerate };
    const { steps, population } = chain;
    let [residual, iterations] = [0, 0];
    // Latest piece first, so that each backward message is sent after those that it depends on.
    for (let first = Math.max(steps.length - 2, 0), end = steps.length; first >= 0; first--) {
      if (first > 0 && !(accelerate && isPinned(this.workspace, steps[first].evidence))) continue;
      // Any positive message serves at a pinned step, and the piece before will replace it.
      if (first > 0) steps[first].forward.fill(1);
      const piece = { steps: steps.slice(first, end), population };
      const result = yield* this.hasDevice && steps.length > 1
        ? this.share(piece, limits, end === steps.length)
        : this.iterate(piece, limits, false);
      residual = Math.max(residual, result.residual);
      iterations = Math.max(iterations, result.iterations);
      end = first + 1;
    }
    // Scalings are bounded, so sweeps come to rest even on counts that no path can meet.
    for (const { evidence } of steps) {
      const unmet = evidence.unmet();
      if (unmet > 1e-9) residual = Math.max(residual, unmet / Math.max(evidence.claimed(), unmet));
    }
    this.sweep.settle(chain);
    return { converged: residual <= tolerance, residual, iterations };
  }

  /** Solves a piece on the device, and checks or ends it on the host. */
  private *share(chain: Chain, limits: Limits, isNewest: boolean): Run<Progress> {
    const { tolerance, maxIterations } = limits;
    let spent = 0;
    if (!isNewest) {
      // It was most likely solved a step ago, and then the check is all that it needs.
      const checked = yield* this.iterate(chain, { ...limits, maxIterations: 1 }, false);
      if (checked.residual <= tolerance || maxIterations <= 1) return checked;
      spent++;
    }
    if (maxIterations - spent > 1) {
      const starts = chain.steps.map(({ backward, evidence, scale }) => ({
        backward: backward.slice(),
        omega: evidence.omega.slice(),
        scale,
      }));
      this.sweep.lendScales(chain);
      const aim = { ...limits, tolerance: tolerance / 2, maxIterations: maxIterations - spent - 1 };
      const { residual, iterations } = yield* this.iterate(chain, aim, true);
      const isSound =
        (residual <= Math.max(USEFUL, tolerance) ||
          (iterations === aim.maxIterations && residual < Infinity)) &&
        chain.steps.every(({ backward, scale }) =>
          Number.isFinite(this.workspace.sum(backward) + Math.log(scale)),
        );
      chain.steps.forEach((step, t) => {
        step.evidence.omega.set(starts[t].omega);
        if (isSound) return;
        step.backward.set(starts[t].backward);
        step.scale = starts[t].scale;
      });
      spent += iterations;
    }
    const last = yield* this.iterate(chain, { ...limits, maxIterations: maxIterations - spent }, false);
    return { residual: last.residual, iterations: spent + last.iterations };
  }

  /**
   * Sweeps in rounds, which are judged as a whole: of one sweep on the host, and of one run on a device.
   * Anderson's mix is solved on the host, so only a round's first leap has it.
   */
  private *iterate(chain: Chain, limits: Limits, onDevice: boolean): Run<Progress> {
    const { tolerance, maxIterations, accelerate } = limits;
    const { workspace, sweep, leaps } = this;
    const wanted = onDevice
      ? [sweep.tallies, ...leaps.wanted, ...chain.steps.map((step) => step.backward)]
      : [];
    let start: 'afresh' | 'undo' | 'leap' = 'afresh';
    let [iterations, sweeps, idle, least, planned, leapt] = [0, 1, 0, Infinity, false, false];
    let best: Outcome | undefined;
    leaps.turnTo(chain.steps, onDevice);

    const round = (): void => {
      leapt = false;
      if (accelerate) {
        if (start === 'afresh') leaps.restart();
        else if (start === 'undo') leaps.undo();
        else {
          leaps.keep();
          leapt = leaps.leap(planned);
        }
      }
      for (let k = 0; k < sweeps; k++) {
        if (accelerate && k > 0) leapt = leaps.leap(false) || leapt;
        sweep.make(chain, onDevice, accelerate && k === 0 && start !== 'leap' ? leaps.stays : undefined);
        if (accelerate && onDevice) leaps.observe();
      }
    };

    for (;;) {
      if (onDevice) {
        const length = Math.ceil(workspace.sweepsPerRead / (iterations < EARLY ? 2 : 1));
        sweeps = Math.min(length, maxIterations - iterations);
        yield* workspace.run(round, wanted);
      } else round();
      iterations += sweeps;
      const outcome = sweep.outcome(chain, onDevice);
      const progress = { residual: outcome.residual, iterations };
      // Near the end, float32 cannot tell one dual from another, and the residual has to speak for it.
      const isNearer = onDevice && outcome.residual < least;
      const gain = best ? outcome.dual - best.dual : Infinity;
      const isWorse = best !== undefined && leapt && !isNearer && !(gain >= -best.rounding);
      if (onDevice) {
        idle = isNearer || gain > outcome.rounding ? 0 : idle + 1;
        if (isNearer) least = outcome.residual;
        if (idle >= PATIENCE || iterations >= maxIterations || !Number.isFinite(progress.residual))
          return progress;
      }
      if (leapt) leaps.judge(!isWorse);
      start = isWorse ? 'undo' : 'leap';
      if (isWorse) continue;
      if (!(outcome.residual > tolerance && iterations < maxIterations)) return progress;
      best = outcome;
      // The host can wait to see whether another sweep is needed. A device has observed already.
      if (accelerate && !onDevice) leaps.observe();
      planned = accelerate && leaps.plan();
    }
  }
}
