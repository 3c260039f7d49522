import { finish, type Run } from '../../../compute/device/runs.js';
import type { Vector, Workspace } from '../../../compute/kernels.js';
import type { Convergence } from '../../../records/estimates.js';
import type { Chain } from '../chain.js';
import { MAX_ITERATIONS, type SolveLimits, TOLERANCE } from '../sinkhorn.js';
import { Energy, type Table } from './energy.js';
import { Propagation, type Scratch } from './propagation.js';
import { shiftsForTotals } from './totals.js';

export type Schedule = 'feasible' | 'naive';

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

/**
 * Non-linear energy belief propagation: Sun, Sheldon and Kumar, "Message passing for collective graphical
 * models". It is belief propagation whose potentials are multiplied by exp(−loss′(z)), with z a damped copy of
 * the marginals. `feasible` is Algorithm 2, which updates all of z between whole passes. `naive` is Algorithm 1,
 * which updates each part of z as the messages reach it.
 *
 * The damping comes from a backtracking line search. It searches the dual of the paper's objective, for which
 * the update is an ascent direction, as the objective itself needs the entropy of a table of all pairs.
 * Acceleration damps each entry by its own curvature and adds momentum; without it the update is the paper's.
 */
export class Nlbp {
  private readonly scratch: Scratch;

  constructor(
    private readonly workspace: Workspace,
    zones: number,
    private readonly maxSteps: number,
    private readonly schedule: Schedule,
  ) {
    let sensors: Vector | undefined;
    this.scratch = {
      zones: [workspace.vector(zones), workspace.vector(zones)],
      sensors: (count) => (sensors = sensors?.length === count ? sensors : workspace.vector(count)),
    };
  }

  /** Starts from the last solve's potentials. Leaves all messages and `evidence.counts` consistent. */
  solve(chain: Chain, limits: SolveLimits = {}): Convergence {
    return finish(this.solving(chain, limits));
  }

  // eslint-disable-next-line require-yield -- it runs on the host
  *solving(chain: Chain, limits: SolveLimits = {}): Run<Convergence> {
    const { tolerance = TOLERANCE, maxIterations = MAX_ITERATIONS, accelerate = true } = limits;
    if (chain.steps.length > this.maxSteps)
      throw new RangeError(`The chain has over ${this.maxSteps} steps.`);
    const propagation = new Propagation(this.workspace, chain, this.scratch);
    const tables = [...propagation.nodes, ...propagation.edges].filter((table) => table !== undefined);
    let energies = tables.map((table) => new Energy(table));
    let iterations = 0;
    const evaluate = (): Point => {
      iterations++;
      return this.evaluate(chain, propagation, energies);
    };

    let point = evaluate();
    if (Number.isNaN(point.dual)) {
      for (const { potentials } of tables) potentials.fill(0);
      energies = tables.map((table) => new Energy(table));
      point = evaluate();
    }
    if (!accelerate && adoptMarginals(tables, energies)) point = evaluate();

    // A path meets one entry of each table, so updates that are made together can add up that many times.
    const largest = accelerate && this.schedule === 'feasible' ? 1 / tables.length : 1;
    let [damping, run, totalsDue] = [largest, 0, TOTALS_EVERY];
    const update = (energy: Energy): void => (accelerate ? energy.approach(damping) : energy.blend(damping));
    const energyOf = new Map(tables.map((table, k) => [table, k]));

    while (point.residual > tolerance && iterations < maxIterations && damping > LEAST_DAMPING * largest) {
      if (accelerate && iterations >= totalsDue) {
        totalsDue += TOTALS_EVERY;
        const shifts = shiftsForTotals(chain);
        shifts.forEach((shift, t) => energies[t].shiftMultipliers(shift));
        if (shifts.some((shift) => shift !== 0)) point = evaluate();
        continue;
      }
      if (point.gap < RENEW * point.residual) {
        for (const energy of energies) energy.renewMultipliers();
        [point, run] = [evaluate(), 0];
        continue;
      }
      for (const energy of energies) energy.mark();
      if (this.schedule === 'feasible') energies.forEach(update);
      else propagation.sweep((table) => update(energies[energyOf.get(table) ?? 0]));
      if (accelerate) for (const energy of energies) energy.carryOn(run / (run + 3));
      const next = evaluate();

      if (next.dual >= point.dual - point.rounding) {
        const overshot = next.slope < 0;
        point = next;
        run = overshot || !accelerate ? 0 : run + 1;
        damping = Math.min(damping * (overshot && !accelerate ? 0.7 : 1.2), largest);
      } else {
        if (run === 0) damping /= 4;
        for (const energy of energies) energy.undo();
        [point, run] = [evaluate(), 0];
      }
    }
    propagation.keep();
    return { converged: point.residual <= tolerance, residual: point.residual, iterations };
  }

  private evaluate({ steps }: Chain, propagation: Propagation, energies: readonly Energy[]): Point {
    const partition = propagation.run();
    const total = Math.max(1e-9, ...steps.map(({ evidence }) => this.workspace.sum(evidence.counts)));
    let [dual, size, slope, gap, error] = [-partition, Math.abs(partition), 0, 0, 0];
    for (const energy of energies) {
      const part = energy.measure();
      [dual, size, slope] = [dual + part.dual, size + Math.abs(part.dual) + total, slope + part.slope];
      [gap, error] = [Math.max(gap, part.gap), Math.max(error, part.error)];
    }
    if (!Number.isFinite(size + error)) return { dual: NaN, rounding: 0, slope: 0, gap: 1, residual: 1 };
    return { dual, rounding: 1e-13 * size, slope, gap: gap / total, residual: error / total };
  }
}

/** Sets z to the marginals, so that it is feasible from the start, unless the gradient there is too steep to use. */
function adoptMarginals(tables: readonly Table[], energies: readonly Energy[]): boolean {
  const steepest = (): number =>
    tables.reduce((most, { potentials }) => potentials.reduce((a, b) => Math.max(a, b), most), 0);
  for (const energy of energies) {
    energy.mark();
    energy.adopt();
  }
  if (steepest() <= STEEPEST_START) return true;
  for (const energy of energies) energy.undo();
  return false;
}
