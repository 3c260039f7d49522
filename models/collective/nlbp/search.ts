import type { Run } from '../../../compute/device/runs.js';
import type { Precision } from '../../../compute/device/workspace.js';
import type { Vector } from '../../../compute/kernels.js';
import type { Energy } from './energy.js';
import type { Propagation } from './propagation.js';
import type { Totals } from './totals.js';

export type Schedule = 'feasible' | 'naive';

/** Where the passes run. */
export interface Engine {
  readonly precision: Precision;
  /** The passes that the line search judges as one. */
  readonly sweepsPerRead: number;
  run(work: () => void, wanted: readonly Vector[]): Run;
}

export interface Goal {
  readonly tolerance: number;
  readonly maxIterations: number;
  /** It gives up after this many passes without a lower residual. */
  readonly patience: number;
}

/** Below this share of its largest value, the damping has found no way up. */
const LEAST_DAMPING = 1e-18;
/** Algorithm 2's own start is used unless it asks for a potential beyond this, as a logarithm. */
const STEEPEST_START = 30;
/** The multipliers are renewed once the smooth problem's residual is under this share of the true one. */
const RENEW = 0.3;
/** Passes between corrections of exact totals. */
const TOTALS_EVERY = 20;

interface Point {
  /** The dual objective, less a constant. NaN if anything overflowed. */
  readonly dual: number;
  /** How much of a change in `dual` is only rounding. */
  readonly rounding: number;
  readonly slope: number;
  readonly gap: number;
  readonly residual: number;
}

const OVERFLOW: Point = { dual: NaN, rounding: 0, slope: 0, gap: 1, residual: 1 };

/** The line search on the dual, in one precision. */
export class Search {
  point = OVERFLOW;
  passes = 0;
  private totalsDue: number;
  private readonly wanted: readonly Vector[];

  /** @param energies one for each of the propagation's tables */
  constructor(
    private readonly engine: Engine,
    private readonly propagation: Propagation,
    private readonly totals: Totals,
    private readonly energies: readonly Energy[],
    private readonly schedule: Schedule,
    private readonly accelerate: boolean,
  ) {
    this.totalsDue = accelerate ? TOTALS_EVERY : Infinity;
    this.wanted = [...propagation.sums, ...totals.sums, ...energies.flatMap(({ progress }) => progress)];
  }

  /** Makes the first pass, from a state that was found with this `epsilon`. Returns whether it stayed finite. */
  *start(epsilon: number): Run<boolean> {
    const { precision } = this.engine;
    this.propagation.precision = precision;
    this.point = yield* this.after((energy) => energy.resume(precision, epsilon));
    return this.point !== OVERFLOW;
  }

  /** Sets z to the marginals, so that it is feasible from the start, unless the gradient there is too steep to use. */
  *adoptMarginals(): Run {
    const highest: Vector[] = [];
    yield* this.engine.run(() => {
      for (const energy of this.energies) {
        energy.mark();
        highest.push(energy.adopt());
      }
    }, highest);
    if (highest.every(([potential]) => potential <= STEEPEST_START)) this.point = yield* this.after(() => {});
    else yield* this.engine.run(() => this.energies.forEach((energy) => energy.undo()), []);
  }

  *climb({ tolerance, maxIterations, patience }: Goal): Run {
    const { energies, accelerate } = this;
    // A path meets one entry of each table, so updates that are made together can add up that many times.
    const largest = accelerate && this.schedule === 'feasible' ? 1 / energies.length : 1;
    let [damping, run, best, bestAt] = [largest, 0, Infinity, 0];

    while (
      this.point.residual > tolerance &&
      this.passes < maxIterations &&
      damping > LEAST_DAMPING * largest
    ) {
      const { point } = this;
      if (point.residual < best) [best, bestAt] = [point.residual, this.passes];
      if (this.passes - bestAt > patience) return;
      if (this.passes >= this.totalsDue) {
        this.totalsDue += TOTALS_EVERY;
        const shifts = this.totals.shifts();
        if (shifts.some((shift) => shift !== 0))
          this.point = yield* this.after((energy, t) => energy.shiftMultipliers(shifts[t] ?? 0));
        continue;
      }
      if (point.gap < RENEW * point.residual) {
        this.point = yield* this.after((energy) => energy.renewMultipliers());
        run = 0;
        continue;
      }
      const passes = Math.min(this.engine.sweepsPerRead, maxIterations - this.passes);
      const next = yield* this.evaluate(passes, (pass) => {
        if (pass === 0) for (const energy of energies) energy.mark();
        this.move(damping, (run + pass) / (run + pass + 3));
      });

      if (next.dual >= point.dual - point.rounding) {
        const overshot = next.slope < 0;
        this.point = next;
        run = overshot || !accelerate ? 0 : run + passes;
        damping = Math.min(damping * (overshot && !accelerate ? 0.7 : 1.2 ** Math.sqrt(passes)), largest);
      } else {
        if (run === 0) damping /= 4;
        this.point = yield* this.after((energy) => energy.undo());
        run = 0;
      }
    }
  }

  private move(damping: number, momentum: number): void {
    const { energies, accelerate } = this;
    for (const energy of energies) energy.beginMove();
    if (this.schedule === 'feasible') {
      for (const energy of energies)
        energy.update(accelerate ? 'approachAndCarryOn' : 'blend', damping, momentum);
      return;
    }
    this.propagation.sweep((k) => energies[k].update(accelerate ? 'approach' : 'blend', damping));
    if (accelerate) for (const energy of energies) energy.update('carryOn', 0, momentum);
  }

  /** One pass, after a change to each table. */
  private after(change: (energy: Energy, k: number) => void): Run<Point> {
    return this.evaluate(1, () => this.energies.forEach(change));
  }

  /** Makes passes, each after a change, and reads back where the last has come to. */
  private *evaluate(passes: number, change: (pass: number) => void): Run<Point> {
    const { engine, propagation, energies } = this;
    this.passes += passes;
    yield* engine.run(() => {
      for (let pass = 0; pass < passes; pass++) {
        change(pass);
        propagation.run();
      }
      for (const energy of energies) energy.measure();
      if (this.passes >= this.totalsDue) this.totals.measure();
    }, this.wanted);

    const [partition, total] = [propagation.partition(), propagation.total()];
    let [dual, size, slope, gap, error] = [-partition, Math.abs(partition), 0, 0, 0];
    for (const { progress } of energies) {
      dual += progress[0][0];
      size += Math.abs(progress[0][0]) + total;
      slope += progress[1][0];
      gap = Math.max(gap, progress[2][0]);
      error = Math.max(error, progress[3][0]);
    }
    if (!Number.isFinite(size + error)) return OVERFLOW;
    const rounding = Math.max(1e-13, 16 * engine.precision.epsilon) * size;
    return { dual, rounding, slope, gap: gap / total, residual: error / total };
  }
}
