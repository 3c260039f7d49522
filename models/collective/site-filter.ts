import type { Pending, Run } from '../../compute/device/runs.js';
import type { PortableWorkspace } from '../../compute/device/workspace.js';
import type { Step } from '../../records/counts.js';
import type { Estimate } from '../../records/estimates.js';
import type { Zone } from '../../records/zones.js';
import { checkZones, clockWarnings, type SiteModel, startFrom } from './model.js';
import { setUp } from './setup.js';
import { freshRun, type RunState, SiteRun } from './site-run.js';
import { admitZones, type Site } from './site.js';
import { breachOfLinks, populationWarnings, zoneWarnings } from './warnings.js';

/** A step of the window that is ready to be sent. It is valid until the next one is asked for. */
export type Ready = (withFlows: boolean) => Run<Estimate>;

/** Steps that are ready, and between them the programs that the filter is about to wait for. */
export type Progress = Generator<Ready | Pending, void, void>;

/** All that a site's filter needs to go on, as plain data. */
export interface SiteState {
  readonly zones: readonly Zone[];
  readonly held?: Step[];
  readonly run?: RunState;
  readonly warnings: string[];
  readonly breached: boolean;
  readonly finalThrough: number;
}

/**
 * One site's steps in, its estimates out. The first steps are held as a warm-up. When it ends they set the
 * defaults and are run again from the start, and only then do estimates become final.
 */
export class SiteFilter {
  /** The steps of the warm-up, until it ends. */
  private held: Step[] | undefined = [];
  private warnings: string[] = [];
  private breached = false;
  /** The last step that was final at the end of a stream, which may be taken up again. */
  private finalThrough = -Infinity;
  run?: SiteRun;

  constructor(
    public site: Site,
    private readonly workspace: () => PortableWorkspace,
    private readonly model?: SiteModel,
    saved?: SiteState,
  ) {
    if (!saved) return;
    ({
      held: this.held,
      warnings: this.warnings,
      breached: this.breached,
      finalThrough: this.finalThrough,
    } = saved);
    // A provisional run is only good if it has kept up with the warm-up.
    if (saved.run && (!saved.held || site.settings.provisional !== 'none'))
      this.run = new SiteRun(site, saved.run, workspace);
  }

  save(): SiteState {
    const { held, warnings, breached, finalThrough } = this;
    const zones = this.site.zones.map(({ zone, name, lat, lon, x, y }) => ({ zone, name, lat, lon, x, y }));
    return { zones, held, run: this.run?.save(), warnings, breached, finalThrough };
  }

  *push(step: Step): Progress {
    const { held, run, model } = this;
    const { warmUp, provisional } = this.site.settings;
    if (model && !run) checkZones(model, this.site, [...step.counts.keys()], 'the counts');
    const known = this.site.ids.length;
    this.site = admitZones(this.site, step);
    const grew = this.site.ids.length > known;

    if (!held && run) {
      this.run = grew ? run.grown(this.site, step) : run.rebased();
      if (grew) this.warnings.push(...zoneWarnings(this.site, known, [step]));
      yield* this.run.adding(step);
      yield* this.settled(this.run);
    } else if (held && held.push(step) >= (model ? 1 : warmUp)) {
      yield* this.endWarmUp(held);
    } else if (held && provisional !== 'none') {
      // Provisional estimates need defaults too. Renewing them as the steps double keeps the cost linear.
      const renew = !run || grew || Number.isInteger(Math.log2(held.length));
      this.run = renew ? this.start(held) : run;
      for (const next of renew ? held : [step]) yield* this.run.adding(next);
    }
    if (this.run && provisional !== 'none') yield* this.open(this.run, provisional === 'all' ? 0 : -1, false);
  }

  /** Ends the stream: every step that is still provisional becomes final. */
  *flush(): Progress {
    if (this.held?.length) yield* this.endWarmUp(this.held);
    if (this.run) yield* this.open(this.run, 0, true);
    this.finalThrough = this.run?.window.entries.at(-1)?.step.time ?? -Infinity;
  }

  /** The step before the newest as it now stands, with its flows, unless it is final. */
  revised(): Ready[] {
    const open = this.run ? [...this.open(this.run, -2, false)] : [];
    return open.length === 2 ? [open[0]] : [];
  }

  close(): void {
    this.run?.window.close();
  }

  /** What there is to say, once. */
  takeWarnings(): string[] {
    return this.warnings.splice(0);
  }

  private start(steps: readonly Step[]): SiteRun {
    const setup = setUp(this.site, steps);
    const state = this.model ? startFrom(this.model, setup, steps[0]) : freshRun(setup);
    this.close();
    return new SiteRun(this.site, state, this.workspace);
  }

  private *endWarmUp(steps: readonly Step[]): Progress {
    const run = (this.run = this.start(steps));
    this.held = undefined;
    const { movement } = run.window.dynamics;
    const lacking =
      this.model?.learned.features.filter((name) => !movement.features?.names.includes(name)) ?? [];
    this.warnings = [
      ...this.site.warnings,
      ...(this.model ? clockWarnings(this.model, steps[0]) : zoneWarnings(this.site, 0, steps)),
      ...populationWarnings(this.site, steps),
    ];
    if (lacking.length > 0)
      this.warnings.push(`The model was fitted with features that are not given now: ${lacking.join(', ')}.`);
    for (const step of steps) {
      yield* run.adding(step);
      if (step === steps[0]) this.warnings.push(...run.window.warnings);
      yield* this.settled(run);
    }
  }

  /** The step that the newest has made final, if any. */
  private *settled(run: SiteRun): Generator<Ready> {
    const k = run.window.entries.length - 1 - this.site.settings.lag;
    if (k >= 0 && run.window.entries[k].step.time > this.finalThrough)
      yield (withFlows) => this.estimate(run, k, true, withFlows);
  }

  /** The steps that are not final yet, from the one at index `first` among them. */
  private *open(run: SiteRun, first: number, final: boolean): Generator<Ready> {
    const { entries } = run.window;
    const open = [...entries.keys()].slice(
      this.held ? -this.site.settings.lag - 1 : Math.max(0, entries.length - this.site.settings.lag),
    );
    for (const k of open.slice(first)) {
      if (entries[k].step.time > this.finalThrough)
        yield (withFlows) => this.estimate(run, k, final, withFlows);
    }
  }

  private *estimate({ window }: SiteRun, k: number, final: boolean, withFlows: boolean): Run<Estimate> {
    const { site, time, offset } = window.entries[k].step;
    const estimate = yield* window.estimating(k, withFlows);
    if (final && !this.breached) {
      const breach = breachOfLinks(this.site, estimate.flows, { time, offset });
      this.breached = breach.length > 0;
      this.warnings.push(...breach);
    }
    return { site, time, offset, final, ...estimate, warnings: final ? this.takeWarnings() : [] };
  }
}
