import { createRandom } from '../random.js';
import { createAgenda, type Agenda } from './agenda.js';
import { DEFAULT_SETTINGS, type Settings } from './method.js';

/** A fixed-point iteration over units, such as factors or variables. It owns its state. */
export interface Rule {
  /** How many units there are. */
  readonly size: number;
  /** Set where one update can take milliseconds, so that the clock is read after each. */
  readonly slow?: boolean;
  /** Works out a unit's new value and holds it aside. Returns its distance from the current value. */
  propose(unit: number): number;
  /**
   * Moves a unit to its proposal, keeping a share of the old value. The residual schedule passes an agenda, on which
   * the rule must raise each unit that reads this one by the size of the change. Other schedules pass none.
   */
  commit(unit: number, keepOld: number, agenda?: Agenda): void;
  /** Raises whatever `commit` has put off raising. It is called when the agenda runs out. */
  flush?(agenda: Agenda): void;
}

/** What is left out comes from DEFAULT_SETTINGS, with a sequential schedule and no damping. */
export interface LoopSettings extends Partial<Settings> {
  /** Overrides the schedule: each sweep shuffles the units by `seed`, and updates this many at a time in parallel. */
  readonly batch?: number;
  /** The units in the order of a sequential sweep, such as a topological one. By default, all by index. */
  readonly order?: ArrayLike<number>;
  /** Called after each sweep, except by the residual schedule. Returning true stops the run. */
  readonly afterSweep?: (iterations: number, residual: number) => boolean | undefined;
}

export interface Progress {
  readonly converged: boolean;
  /** In sweeps' worth of updates, rounded up. */
  readonly iterations: number;
  /** The last sweep's largest change before damping, or the highest priority left on the agenda. */
  readonly residual: number;
  /** How many times a unit was updated. */
  readonly updates: number;
}

/** Reported for a residual that is not known yet, since Infinity does not survive JSON. */
const UNKNOWN = Number.MAX_VALUE;
const UPDATES_PER_CLOCK_READING = 64;

/** Returns a test of whether `seconds` have passed. With Infinity it reads no clock. */
export function deadlineIn(seconds: number): () => boolean {
  if (seconds === Infinity) return () => false;
  const end = performance.now() + 1000 * seconds;
  return () => performance.now() >= end;
}

function byResidual(rule: Rule, settings: Settings, agenda: Agenda): Progress {
  const { tolerance, keepOld = 0 } = settings;
  const late = deadlineIn(settings.seconds);
  const limit = settings.maxIterations * rule.size;
  let updates = 0;
  while (updates < limit) {
    if (agenda.highest() <= tolerance) rule.flush?.(agenda);
    if (agenda.highest() <= tolerance) break;
    const unit = agenda.first();
    // If this throws, the unit stays on the agenda.
    const distance = rule.propose(unit);
    agenda.clear(unit);
    rule.commit(unit, keepOld, agenda);
    if (keepOld > 0) agenda.raise(unit, keepOld * distance);
    if ((++updates % UPDATES_PER_CLOCK_READING === 0 || rule.slow) && late()) break;
  }
  rule.flush?.(agenda);
  const residual = Math.min(agenda.highest(), UNKNOWN);
  const iterations = updates && Math.ceil(updates / rule.size);
  return { converged: residual <= tolerance, iterations, residual, updates };
}

function bySweeps(rule: Rule, settings: Settings & LoopSettings): Progress {
  const { tolerance, keepOld = 0 } = settings;
  const late = deadlineIn(settings.seconds);
  const order = settings.order ? Int32Array.from(settings.order) : new Int32Array(rule.size).map((_, k) => k);
  const batch = Math.max(1, settings.batch ?? (settings.schedule === 'parallel' ? order.length : 1));
  const random = settings.batch === undefined ? undefined : createRandom(settings.seed);
  let [iterations, updates, residual] = [0, 0, UNKNOWN];
  while (iterations < settings.maxIterations && residual > tolerance) {
    for (let k = order.length - 1; random && k > 0; k--) {
      const other = Math.floor(random.uniform(0, k + 1));
      [order[k], order[other]] = [order[other], order[k]];
    }
    let largest = 0;
    for (let start = 0; start < order.length; start += batch) {
      const end = Math.min(start + batch, order.length);
      for (let k = start; k < end; k++) {
        largest = Math.max(largest, rule.propose(order[k]));
        if ((++updates % UPDATES_PER_CLOCK_READING === 0 || rule.slow) && late())
          return { converged: false, iterations, residual, updates };
      }
      for (let k = start; k < end; k++) rule.commit(order[k], keepOld);
    }
    residual = largest < UNKNOWN ? largest : UNKNOWN;
    iterations++;
    if (settings.afterSweep?.(iterations, residual) || late()) break;
  }
  return { converged: residual <= tolerance, iterations, residual, updates };
}

/**
 * Iterates a rule until it converges or its budget is spent. With an `agenda` that is kept between runs, the
 * residual schedule visits only the units that have been raised, and does no work in proportion to the rest.
 */
export function run(rule: Rule, given: LoopSettings = {}, agenda?: Agenda): Progress {
  const settings = { ...DEFAULT_SETTINGS, ...given };
  if (settings.schedule === 'residual' && settings.batch === undefined)
    return byResidual(rule, settings, agenda ?? createAgenda(rule.size));
  agenda?.fill(Infinity);
  const progress = bySweeps(rule, settings);
  if (progress.converged) agenda?.fill(progress.residual);
  return progress;
}
