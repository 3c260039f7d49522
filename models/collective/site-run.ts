import type { Run } from '../../compute/device/runs.js';
import type { PortableWorkspace } from '../../compute/device/workspace.js';
import type { Step } from '../../records/counts.js';
import { InputError } from '../../records/errors.js';
import { formatTime } from '../../records/time-text.js';
import { sum } from '../sum.js';
import { createTotalTracker, forgetCounter, type TotalTracker } from './exchange.js';
import type { Health } from './faults.js';
import { LagWindow, type WindowState } from './lag-window.js';
import type { Learned } from './learning/learner.js';
import { screen } from './screening.js';
import { cushion, exchangeAt, type Setup } from './setup.js';
import type { Site } from './site.js';

const USUAL_STEPS = 48;
/** How many times the warm-up's population the usual one must be, for the warm-up to be given up. */
const OUTGROWN = 4;

/** All that a site's run needs to go on, as plain data. */
export interface RunState {
  readonly setup: Setup;
  readonly learned?: Learned;
  readonly window?: WindowState;
  readonly tracker: TotalTracker;
  readonly health: Health[];
  /** A moving average of the estimates, by zone. */
  readonly usual: number[];
  /** The sum of each step's mean log likelihood, and the number of steps in it. */
  readonly fit: [sum: number, steps: number];
}

export function freshRun(setup: Setup, learned?: Learned): RunState {
  return {
    setup,
    learned,
    tracker: createTotalTracker(setup.exchangeScores),
    health: [],
    usual: [...setup.levels],
    fit: [0, 0],
  };
}

function checkPopulation({ settings, sensors, counters }: Site, step: Step, readings: Float64Array): void {
  const { population } = settings;
  if (population === undefined || (settings.noise !== 'exact' && sensors.length === 0)) return;
  const counted = readings.reduce((sum, count) => sum + (count || 0), 0);
  const allCounted = counters.coverage > 1 - 1e-9 && !readings.includes(NaN);
  if (counted > population * (1 + 1e-9) || (allCounted && counted < population * (1 - 1e-9))) {
    throw new InputError(
      `the exact counts at ${formatTime(step)} add up to ${counted}, but the population is ${population}; leave the population out if it changes`,
    );
  }
}

/** A site that is set up: it screens each step's readings, and hands those that it believes to the lag window. */
export class SiteRun {
  readonly window: LagWindow;

  constructor(
    private readonly site: Site,
    readonly state: RunState,
    private readonly workspace: () => PortableWorkspace,
  ) {
    this.window = new LagWindow(site, state.setup, state.learned, state.window, workspace());
  }

  *adding(step: Step): Run {
    const { site, window } = this;
    const { setup, tracker, health, usual, fit } = this.state;
    const readings = site.counters.read(step);
    checkPopulation(site, step, readings);
    const [last, tuning] = [window.entries.at(-1), window.dynamics.learner.tuningAt(step)];
    const noise = {
      perHead: tuning.dispersion * site.counters.noiseLevel.perHead,
      variance: tuning.dispersion * setup.variance,
    };
    const { surprises, logLikelihood, ignored, failed } = screen(
      site,
      step,
      last?.outlooks[0],
      noise,
      health,
    );
    if (surprises.length > 0) [fit[0], fit[1]] = [fit[0] + logLikelihood, fit[1] + 1];

    for (const counter of ignored) readings[counter] = NaN;
    for (const { counter, age } of failed) {
      yield* window.withdrawing(counter, age);
      forgetCounter(tracker, counter);
    }
    const firstNew = last && last.zones < site.ids.length ? last.zones : undefined;
    yield* window.adding({
      step,
      readings,
      ...noise,
      tuning,
      surprises,
      exchange: exchangeAt(site, noise.variance, tracker, readings, firstNew),
    });
    window.entries
      .at(-1)
      ?.basis?.forEach(
        (count, i) => (usual[i] = (usual[i] ?? count) + (count - (usual[i] ?? count)) / USUAL_STEPS),
      );
  }

  /**
   * The same run on new usual counts, if the site has become far busier than its warm-up, as after a closed night.
   * What was learned of single zones was relative to the old counts, and starts again.
   */
  rebased(): SiteRun {
    const { usual, setup } = this.state;
    if (!this.site.settings.learn || sum(usual) < OUTGROWN * sum(setup.levels)) return this;
    const recent = Float64Array.from(usual);
    const extra = cushion(recent) / 10;
    const { learned, ...state } = this.save();
    const none = { found: new Float64Array(0), expected: new Float64Array(0) };
    return this.replaced(this.site, {
      ...state,
      setup: { ...setup, levels: recent.map((count) => count + extra) },
      learned: learned && { ...learned, origins: none, destinations: none },
    });
  }

  save(): RunState {
    const { window } = this;
    return {
      ...this.state,
      learned: window.dynamics.learner.learned,
      window: window.entries.length > 0 ? window.save() : undefined,
    };
  }

  /** The same run for a site that has gained zones at `step`. They are empty and closed until then. */
  grown(site: Site, step: Step): SiteRun {
    const { setup, ...state } = this.save();
    const counts = site.counters.read(step).subarray(setup.levels.length);
    const levels = Float64Array.from([
      ...setup.levels,
      ...counts.map((count) => count + cushion(setup.levels)),
    ]);
    return this.replaced(site, { ...state, setup: { ...setup, levels, initial: levels } });
  }

  private replaced(site: Site, state: RunState): SiteRun {
    const next = new SiteRun(site, state, this.workspace);
    this.window.close();
    return next;
  }
}
