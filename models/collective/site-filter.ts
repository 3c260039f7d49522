import type { Step } from '../../records/counts.js';
import type { Estimate } from '../../records/estimates.js';
import { createTotalTracker, type TotalTracker } from './exchange.js';
import { LagWindow } from './lag-window.js';
import { cushion, exchangeAt, type Setup, setUp } from './setup.js';
import { admitZones, type Site } from './site.js';
import { breachOfLinks, zoneWarnings } from './warnings.js';

interface Running {
  setup: Setup;
  window: LagWindow;
  readonly tracker: TotalTracker;
}

/**
 * One site's steps in, its estimates out. The first steps are held as a warm-up. When it ends they set the
 * defaults and are run again from the start, and only then do estimates become final.
 */
export class SiteFilter {
  /** The steps of the warm-up, until it ends. */
  private held: Step[] | undefined = [];
  private running?: Running;
  private warnings: string[] = [];
  private breached = false;

  constructor(private site: Site) {}

  *push(step: Step): Generator<Estimate> {
    const { held, running } = this;
    const { warmUp, provisional } = this.site.settings;
    const known = this.site.ids.length;
    this.site = admitZones(this.site, step);
    const grew = this.site.ids.length > known;

    if (!held && running) {
      if (grew) this.grow(running, known, step);
      yield* this.advance(running, step, grew ? known : undefined);
    } else if (held?.push(step) === warmUp) {
      yield* this.endWarmUp(held);
    } else if (held && provisional !== 'none') {
      // Provisional estimates need defaults too. Renewing them as the steps double keeps the cost linear.
      const renew = !running || grew || Number.isInteger(Math.log2(held.length));
      this.running = renew ? this.start(held) : running;
      for (const next of renew ? held : [step]) this.add(this.running, next);
    }
    yield* this.provisional();
  }

  /** Ends the stream: every step that is still provisional becomes final. */
  *flush(): Generator<Estimate> {
    if (this.held?.length) yield* this.endWarmUp(this.held);
    if (this.running) for (const k of this.open(this.running)) yield this.estimate(this.running, k, true);
  }

  private start(steps: readonly Step[]): Running {
    const setup = setUp(this.site, steps);
    return {
      setup,
      window: new LagWindow(this.site, setup, steps[0]),
      tracker: createTotalTracker(setup.exchangeScores),
    };
  }

  private *endWarmUp(steps: readonly Step[]): Generator<Estimate> {
    const running = (this.running = this.start(steps));
    this.held = undefined;
    this.warnings = [...this.site.warnings, ...zoneWarnings(this.site, 0, steps), ...running.window.warnings];
    for (const step of steps) yield* this.advance(running, step);
  }

  private add({ window, setup, tracker }: Running, step: Step, firstNew?: number): void {
    const { site } = this;
    window.add({
      step,
      exchange: exchangeAt(site, setup.variance, tracker, site.counters.read(step), firstNew),
      zones: site.ids.length,
    });
  }

  private *advance(running: Running, step: Step, firstNew?: number): Generator<Estimate> {
    this.add(running, step, firstNew);
    if (running.window.entries.length > this.site.settings.lag) yield this.estimate(running, 0, true);
  }

  /** Rebuilds the window with room for new zones, which are empty and closed until this step. */
  private grow(running: Running, known: number, step: Step): void {
    const { setup, window } = running;
    const counts = this.site.counters.read(step).subarray(known);
    const extra = cushion(setup.levels);
    running.setup = {
      ...setup,
      levels: Float64Array.from([...setup.levels, ...counts.map((count) => count + extra)]),
      initial: Float64Array.from([...window.prior, ...counts.map(() => 0)]),
    };
    running.window = new LagWindow(this.site, running.setup, step);
    for (const entry of window.entries) running.window.add(entry);
    this.warnings.push(...zoneWarnings(this.site, known, [step]));
  }

  /** The positions in the window of the steps that are not final yet. */
  private open({ window }: Running): number[] {
    const oldestIsFinal = !this.held && window.entries.length > this.site.settings.lag;
    return [...window.entries.keys()].slice(oldestIsFinal ? 1 : 0);
  }

  private *provisional(): Generator<Estimate> {
    const { running } = this;
    const { provisional } = this.site.settings;
    if (!running || provisional === 'none') return;
    for (const k of this.open(running).slice(provisional === 'all' ? 0 : -1))
      yield this.estimate(running, k, false);
  }

  private estimate({ window }: Running, k: number, final: boolean): Estimate {
    const { site, time, offset } = window.entries[k].step;
    const estimate = window.estimate(k);
    if (final && !this.breached) {
      const breach = breachOfLinks(this.site, estimate.flows, { time, offset });
      this.breached = breach.length > 0;
      this.warnings.push(...breach);
    }
    return { site, time, offset, final, ...estimate, warnings: final ? this.warnings.splice(0) : [] };
  }
}
