import { formula } from '../../../compute/device/formula.js';
import type { Factor, PortableWorkspace, Precision, Scalar } from '../../../compute/device/workspace.js';
import { TINY, type Vector } from '../../../compute/kernels.js';
import type { Noise } from '../evidence.js';
import type { Room } from '../moves/room.js';
import { formulasFor, SLACK, type Update } from './losses.js';

/** Counts that have readings: one step's zones, its sensors, or its listed pairs. */
export interface Table {
  readonly noise: Noise;
  /** NaN is no reading. */
  readonly readings: Float64Array;
  /** −loss′(z), the logarithm of the factor on the prior's potential (the paper's Eq. 6). */
  readonly potentials: Vector;
  /** What belief propagation gives with those potentials. */
  readonly marginals: Vector;
  readonly room: Room;
}

export const FLOAT_64: Precision = { epsilon: Number.EPSILON, tiny: TINY };

const SHIFTED = formula(({ add }, a, shift) => ({ out: [add(a, shift)] }));
const HIGHEST = formula((_, a) => ({ max: [a] }));

/**
 * One table's evidence terms, with the damped marginals z at which their gradient is taken. Each z is kept as
 * x = log(z / target), where the target is the count that its reading asks for, so that the gradient keeps its
 * digits under any weight, even in float32.
 *
 * Exact, Laplace and sensor readings have no gradient at n = y. They get the method of multipliers: the gradient
 * of the augmented loss is −clip(λ − ρ·x, ±1/scale), and λ is renewed whenever that smooth problem is solved.
 *
 * The constructor works on the host. The methods only call kernels.
 */
export class Energy {
  /**
   * What `measure` finds:
   * - dual: the table's part of the dual objective, Σ potential·z + loss(z), less a constant.
   * - slope: the dual's slope along the last move. Negative means that the move went too far.
   * - gap: Σ |marginal − z| over the entries that are free to move.
   * - error: the same for the true loss. It exceeds `gap` only while the multipliers are out of date.
   */
  readonly progress: readonly [dual: Scalar, slope: Scalar, gap: Scalar, error: Scalar];
  /** All else follows from these. */
  readonly state: readonly Vector[];
  private readonly workspace: PortableWorkspace;
  private readonly formulas: ReturnType<typeof formulasFor>;
  private readonly smooth: boolean;
  private readonly y: Vector;
  /** 0 where the potential does not depend on z, and is `fixed`. */
  private readonly targets: Vector;
  private readonly fixed: Vector;
  private readonly x: Vector;
  private readonly z: Vector;
  private readonly multipliers: Vector;
  private readonly marked: Vector;
  /** The potentials before the last move. */
  private readonly before: Vector;
  /** x after the last damped update, before any momentum. */
  private readonly plain: Vector;
  private readonly parameter: number;
  /** The bounds of x and of the potentials. */
  private reach = -Math.log(TINY);
  private limit: number;
  private slack = SLACK;

  /** Starts from the z that gives the table's present potentials. Call `resume` next. */
  constructor(private readonly table: Table) {
    const { noise, readings, potentials, room } = table;
    const vector = (name: string): Vector => room.vector(name, readings.length).fill(0);
    const scalar = (name: string): Scalar => room.vector(name, 1);
    this.workspace = room.workspace;
    this.smooth = noise.kind === 'poisson' || noise.kind === 'gaussian';
    this.formulas = formulasFor(
      noise.kind === 'poisson' || noise.kind === 'gaussian' ? noise.kind : 'augmented',
    );
    this.parameter = noise.kind === 'poisson' ? noise.rate : noise.kind === 'gaussian' ? noise.variance : 0;
    const limit = (this.limit = limitOf(noise, this.reach));
    [this.y, this.targets, this.fixed, this.x, this.z] = ['y', 'targets', 'fixed', 'x', 'z'].map(vector);
    [this.multipliers, this.marked, this.before, this.plain] = ['λ', 'marked', 'before', 'plain'].map(vector);
    this.progress = [scalar('dual'), scalar('slope'), scalar('gap'), scalar('error')];
    this.state = [this.x, this.multipliers];
    for (let i = 0; i < readings.length; i++) {
      const y = readings[i];
      if (Number.isNaN(y)) continue;
      if (y <= 0 && noise.kind !== 'gaussian') {
        this.fixed[i] = noise.kind === 'poisson' ? -noise.rate : -limit;
        continue;
      }
      const start = potentials[i];
      const target = (this.targets[i] = noise.kind === 'poisson' ? y / noise.rate : y > 0 ? y : 1);
      this.y[i] = y;
      this.multipliers[i] = Math.min(Math.max(start, -limit), limit);
      if (noise.kind === 'poisson' && start > -noise.rate) this.x[i] = -Math.log1p(start / noise.rate);
      if (noise.kind === 'gaussian')
        this.x[i] = Math.log1p(Math.max((y - target - noise.variance * start) / target, 1e-6 - 1));
    }
  }

  /** Sets all else from `state`, which was found with this `epsilon`, and goes on in the given precision. */
  resume(precision: Precision, epsilon: number): void {
    const slackOf = (gap: number): number => Math.max(SLACK, 16 * gap);
    this.reach = -Math.log(precision.tiny);
    this.limit = limitOf(this.table.noise, this.reach);
    this.slack = slackOf(epsilon);
    this.update('settle');
    this.slack = slackOf(precision.epsilon);
    this.workspace.copy(this.x, this.plain);
    this.beginMove();
  }

  /** Algorithm 2's start, z = the marginals. Multipliers need no start. Returns the highest potential. */
  adopt(): Scalar {
    const highest = this.table.room.vector('highest', 1);
    if (this.smooth) this.update('adopt');
    this.workspace.map(HIGHEST, [this.table.potentials], [highest]);
    return highest;
  }

  /**
   * - `blend` is the paper's damped update, z ← (1 − α)·z + α·marginal.
   * - `approach` is that update in logarithms, with each entry's damping divided by 1 + z·loss″(z). At a damping
   *   of 1, that is Newton's step for the entry alone, cut short where its potential would grow exponentially.
   * - `carryOn` is Nesterov's momentum: it goes on by that share of the way between the last two damped updates.
   */
  update(how: Update, damping = 0, momentum = 0): void {
    const { y, targets, multipliers, x, z, parameter, limit, reach, slack, fixed, plain } = this;
    const { marginals, potentials } = this.table;
    // What a formula does not read need not be on a device.
    const seen: Factor = how === 'settle' || how === 'carryOn' ? 0 : marginals;
    const carries = how === 'carryOn' || how === 'approachAndCarryOn';
    this.workspace.map(
      this.formulas[how],
      // prettier-ignore
      [y, targets, multipliers, seen, x, z, potentials, parameter, limit, reach, slack, fixed, plain, damping, momentum],
      carries ? [x, z, potentials, plain] : [x, z, potentials],
    );
  }

  beginMove(): void {
    this.workspace.copy(this.table.potentials, this.before);
  }

  mark(): void {
    this.workspace.copy(this.x, this.marked);
  }

  /** Goes back to the last `mark`. */
  undo(): void {
    this.workspace.copy(this.marked, this.x);
    this.update('settle');
  }

  renewMultipliers(): void {
    if (this.smooth) return;
    this.workspace.copy(this.table.potentials, this.multipliers);
    this.workspace.fill(this.x, 0);
    this.update('settle');
  }

  shiftMultipliers(shift: number): void {
    if (shift === 0) return;
    this.workspace.map(SHIFTED, [this.multipliers, shift], [this.multipliers]);
    this.update('settle');
  }

  measure(): void {
    const { y, targets, x, z, before } = this;
    const { noise, marginals, potentials } = this.table;
    // A Laplace potential may rest on its bound. An exact one that does so has failed.
    const rest = noise.kind === 'laplace' ? this.limit : 0;
    this.workspace.map(
      this.formulas.measure,
      [y, targets, marginals, x, z, potentials, before, rest],
      this.progress,
    );
  }
}

function limitOf(noise: Noise, reach: number): number {
  return Math.min(noise.kind === 'laplace' ? 1 / noise.scale : Infinity, reach);
}
