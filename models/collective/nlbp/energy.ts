import { TINY } from '../../../compute/kernels.js';
import type { Noise } from '../evidence.js';

/** Counts that have readings: one step's zones, its sensors, or its listed pairs. */
export interface Table {
  readonly noise: Noise;
  /** NaN is no reading. */
  readonly readings: Float64Array;
  /** −loss′(z), the logarithm of the factor on the prior's potential (the paper's Eq. 6). */
  readonly potentials: Float64Array;
  /** What belief propagation gives with those potentials. */
  readonly marginals: Float64Array;
}

export interface Progress {
  /** The table's part of the dual objective, Σ potential·z + loss(z), less a constant. */
  readonly dual: number;
  /** The dual's slope along the last move. Negative means that the move went too far. */
  readonly slope: number;
  /** Σ |marginal − z| over the entries that are free to move. */
  readonly gap: number;
  /** The same for the true loss. It exceeds `gap` only while the multipliers are out of date. */
  readonly error: number;
}

/** ρ in the augmented loss. Each renewal of the multipliers cuts their error by a factor of this order. */
const PENALTY = 1e4;
const MAX_POTENTIAL = -Math.log(TINY);
/** The most that one update takes a marginal to differ from z by, as a logarithm. */
const MAX_PULL = 30;

/**
 * One table's evidence terms, with the damped marginals z at which their gradient is taken. Each z is kept as
 * x = log(z / target), where the target is the count that its reading asks for, so that the gradient keeps its
 * digits under any weight.
 *
 * Exact, Laplace and sensor readings have no gradient at n = y. They get the method of multipliers: the gradient
 * of the augmented loss is −clip(λ − ρ·x, ±1/scale), and λ is renewed whenever that smooth problem is solved.
 */
export class Energy {
  /** The entries whose potential depends on z. The others are set once. */
  private readonly entries: Int32Array;
  private readonly targets: Float64Array;
  private readonly x: Float64Array;
  private readonly z: Float64Array;
  private readonly multipliers: Float64Array;
  private readonly marked: Record<'x' | 'potentials', Float64Array>;
  /** x after the last damped update, before any momentum. */
  private readonly plain: Float64Array;
  private readonly smooth: boolean;
  private readonly limit: number;

  /** Starts from the z that gives the table's present potentials. */
  constructor(private readonly table: Table) {
    const { noise, readings, potentials } = table;
    this.smooth = noise.kind === 'poisson' || noise.kind === 'gaussian';
    this.limit = Math.min(noise.kind === 'laplace' ? 1 / noise.scale : Infinity, MAX_POTENTIAL);
    const entries: number[] = [];
    readings.forEach((y, i) => {
      if (Number.isNaN(y)) potentials[i] = 0;
      else if (y > 0 || noise.kind === 'gaussian') entries.push(i);
      else potentials[i] = noise.kind === 'poisson' ? -noise.rate : -this.limit;
    });
    const vector = (): Float64Array => new Float64Array(entries.length);
    this.entries = Int32Array.from(entries);
    [this.targets, this.x, this.z] = [vector(), vector(), vector()];
    [this.multipliers, this.plain] = [vector(), vector()];
    this.marked = { x: vector(), potentials: vector() };
    entries.forEach((i, k) => {
      const [y, start] = [readings[i], potentials[i]];
      const target = (this.targets[k] = noise.kind === 'poisson' ? y / noise.rate : y > 0 ? y : 1);
      this.multipliers[k] = Math.min(Math.max(start, -this.limit), this.limit);
      let x = 0;
      if (noise.kind === 'poisson' && start > -noise.rate) x = -Math.log1p(start / noise.rate);
      if (noise.kind === 'gaussian')
        x = Math.log1p(Math.max((y - target - noise.variance * start) / target, 1e-6 - 1));
      this.place(k, x);
    });
    this.plain.set(this.x);
  }

  /** Algorithm 2's start, z = the marginals. Multipliers need no start. */
  adopt(): void {
    if (!this.smooth) return;
    this.entries.forEach((i, k) => this.place(k, Math.log(this.table.marginals[i] / this.targets[k])));
  }

  /** The paper's damped update, z ← (1 − α)·z + α·marginal. */
  blend(damping: number): void {
    const { entries, x, z, table } = this;
    for (let k = 0; k < entries.length; k++)
      this.place(k, x[k] + Math.log1p(damping * (table.marginals[entries[k]] / z[k] - 1)));
  }

  /**
   * The damped update in logarithms, with each entry's damping divided by 1 + z·loss″(z). At a damping of 1,
   * that is Newton's step for the entry alone, cut short where its potential would grow exponentially.
   */
  approach(damping: number): void {
    const { entries, x, z, targets, limit, smooth } = this;
    const { noise, marginals, potentials } = this.table;
    for (let k = 0; k < entries.length; k++) {
      const i = entries[k];
      if (!smooth && potentials[i] === (marginals[i] > z[k] ? -limit : limit)) continue;
      const pull = Math.min(Math.max(Math.log(marginals[i] / z[k]), -MAX_PULL), MAX_PULL);
      let stiffness = PENALTY;
      if (noise.kind === 'poisson') stiffness = (noise.rate * targets[k]) / z[k];
      if (noise.kind === 'gaussian') stiffness = z[k] / noise.variance;
      let step = Math.abs(pull) / (1 + stiffness);
      if (smooth && step > 0.1) step = Math.min(step, Math.log1p(Math.abs(pull) / stiffness));
      this.place(k, x[k] + damping * Math.sign(pull) * step);
    }
  }

  /** Nesterov's momentum: goes on by this share of the way between the last two damped updates. */
  carryOn(momentum: number): void {
    const { x, plain } = this;
    for (let k = 0; k < x.length; k++) {
      const moved = x[k] - plain[k];
      plain[k] = x[k];
      if (momentum > 0 && moved !== 0) this.place(k, x[k] + momentum * moved);
    }
  }

  mark(): void {
    const { entries, marked, table } = this;
    marked.x.set(this.x);
    for (let k = 0; k < entries.length; k++) marked.potentials[k] = table.potentials[entries[k]];
  }

  /** Goes back to the last `mark`. */
  undo(): void {
    this.marked.x.forEach((x, k) => this.place(k, x));
  }

  renewMultipliers(): void {
    if (this.smooth) return;
    this.entries.forEach((i, k) => {
      this.multipliers[k] = this.table.potentials[i];
      this.place(k, 0);
    });
  }

  shiftMultipliers(shift: number): void {
    for (let k = 0; shift !== 0 && k < this.x.length; k++) {
      this.multipliers[k] += shift;
      this.place(k, this.x[k]);
    }
  }

  measure(): Progress {
    const { entries, x, z, targets, limit, smooth, marked } = this;
    const { noise, readings, marginals, potentials } = this.table;
    let [dual, slope, gap, error] = [0, 0, 0, 0];
    for (let k = 0; k < entries.length; k++) {
      const i = entries[k];
      const y = readings[i];
      const marginal = marginals[i];
      if (noise.kind === 'poisson') dual -= y * x[k];
      else if (noise.kind === 'gaussian') dual += (potentials[i] * (y + z[k])) / 2;
      else if (x[k] !== 0) dual -= PENALTY * y * expm1(x[k]);
      slope += (z[k] - marginal) * (potentials[i] - marked.potentials[k]);
      // A Laplace potential may rest on its bound. An exact one that does so has failed.
      const rests = noise.kind === 'laplace' && Math.abs(potentials[i]) === limit;
      const side = rests ? potentials[i] : 0;
      if (!(side * (z[k] - marginal) > 0)) gap += Math.abs(marginal - z[k]);
      if (!(side * (y - marginal) > 0)) error += Math.abs(marginal - (smooth ? z[k] : targets[k]));
    }
    return { dual, slope, gap, error };
  }

  /** Sets one entry's z, and its potential. */
  private place(k: number, wanted: number): void {
    const { noise, readings, potentials } = this.table;
    const i = this.entries[k];
    const target = this.targets[k];
    let x = Math.min(Math.max(wanted, -MAX_POTENTIAL), MAX_POTENTIAL);
    if (noise.kind === 'poisson') {
      potentials[i] = noise.rate * expm1(-x);
    } else if (noise.kind === 'gaussian') {
      potentials[i] = (readings[i] - target - target * expm1(x)) / noise.variance;
    } else {
      const free = this.multipliers[k] - PENALTY * x;
      potentials[i] = Math.abs(free) < this.limit * (1 - 1e-14) ? free : Math.sign(free) * this.limit;
      if (potentials[i] !== free) x = (this.multipliers[k] - potentials[i]) / PENALTY;
    }
    this.x[k] = x;
    this.z[k] = target * (Math.abs(x) < SMALL ? 1 + expm1(x) : Math.exp(x));
  }
}

const SMALL = 1e-3;

/** Math.expm1, by its series where the method of multipliers keeps x. */
function expm1(x: number): number {
  return Math.abs(x) < SMALL ? x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x / 120)))) : Math.expm1(x);
}
