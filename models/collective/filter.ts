import type { Pending } from '../../compute/device/runs.js';
import type { PortableWorkspace } from '../../compute/device/workspace.js';
import type { Step } from '../../records/counts.js';
import { describeInUse, Wait } from '../../records/devices.js';
import { InputError, quote } from '../../records/errors.js';
import type { Assumptions, Estimate } from '../../records/estimates.js';
import { formatTime } from '../../records/time-text.js';
import { inOrder } from '../devices/interleave.js';
import { createPlacement, describeLink, type Placement } from '../devices/placement.js';
import { checkModel } from './model-format.js';
import { checkZones, type FittedModel, modelOfSite, sealModel, settingsWith, storeSite } from './model.js';
import { type FilterOptions, type FilterSettings, filterSettings } from './options.js';
import { PlacedFilter } from './placed-filter.js';
import { type Ready, SiteFilter, type SiteState } from './site-filter.js';
import { describeSite } from './site.js';
import { checkTables, type Tables, tablesOf } from './tables.js';

/** Options that have been checked. */
export interface FilterSpec {
  readonly settings: FilterSettings;
  readonly tables: Tables;
  readonly model?: FittedModel;
}

/** The outcome of one pass over some counts. */
export interface Fit {
  readonly model: FittedModel;
  /** The mean log chance of a reading under the forecast made one step before it. */
  readonly logLikelihood: number;
  readonly sites: ReadonlyMap<string, Assumptions>;
  readonly warnings: readonly string[];
}

export function readOptions(options: FilterOptions): FilterSpec {
  const { zones, links, matrix, history, sensors, moves, features, wind, model: given, ...rest } = options;
  const { data, error } = filterSettings.safeParse(rest);
  if (error) {
    const [{ path, message }] = error.issues;
    throw new InputError(`${path.length > 0 ? `option ${path.join('.')}` : 'options'}: ${message}`);
  }
  const model = given === undefined ? undefined : checkModel(given);
  const settings = model ? settingsWith(model, data) : data;
  if (settings.noiseScale !== undefined && settings.noise !== 'gaussian' && settings.noise !== 'laplace') {
    throw new InputError(`a noise scale goes with gaussian or laplace noise, not ${settings.noise}`);
  }
  if (sensors?.length && (!['poisson', 'exact'].includes(settings.noise) || settings.detectionRate !== 1)) {
    throw new InputError(
      "with sensors, their table is the noise model: leave out the noise and the detection rate, and scale the table's probabilities",
    );
  }
  if (!settings.learn && !model && (features?.length || wind?.length || settings.movement === 'log-linear')) {
    throw new InputError(
      'the weights of features have to be learned: turn learning on, or start from a model',
    );
  }
  return {
    settings,
    model,
    tables: checkTables({ zones, links, matrix, history, sensors, moves, features, wind }),
  };
}

function filterFor(
  name: string,
  { settings, tables, model }: FilterSpec,
  saved: SiteState | undefined,
  workspace: () => PortableWorkspace,
): SiteFilter {
  if (!model)
    return new SiteFilter(describeSite(name, settings, tables, saved?.zones), workspace, undefined, saved);
  const own = modelOfSite(model, name);
  const { zones, links, matrix, sensors } = own;
  const site = describeSite(
    name,
    settings,
    { ...tables, links, matrix, sensors, history: [] },
    saved?.zones ?? zones,
  );
  const given = tablesOf(name, tables).tables;
  if (!saved)
    checkZones(
      own,
      site,
      given.zones.map(({ zone }) => zone),
      'the zones table',
    );
  const unused = (['links', 'matrix', 'sensors', 'history'] as const).filter(
    (table) =>
      given[table].length > 0 &&
      given[table].length !== (table === 'history' ? own.history?.rows : own[table].length),
  );
  const warnings = unused.map(
    (table) => `The model was fitted without this ${table} table, so it is not used. Fit again to use it.`,
  );
  return new SiteFilter({ ...site, warnings: [...site.warnings, ...warnings] }, workspace, own, saved);
}

export type FilterState = ReadonlyMap<string, { readonly state: SiteState; readonly last: Step }>;

/** How much of each estimate is made. Flows are most of the work, and a fit needs no estimates at all. */
export type Detail = 'flows' | 'occupancy' | 'nothing';

function* made(progress: Iterable<Ready | Pending>, detail: Detail): Generator<Estimate | Wait<Pending>> {
  for (const next of progress) {
    if (typeof next !== 'function') yield new Wait(next);
    else if (detail !== 'nothing') {
      const making = next(detail === 'flows');
      let part = making.next();
      for (; !part.done; part = making.next()) yield new Wait(part.value);
      yield part.value;
    }
  }
}

/** The multiply-adds in a sweep forwards and back, if every move that the tables allow is kept. */
function sweepSize(name: string, { settings, tables, model }: FilterSpec, counted: number): number {
  const { zones, links, matrix } = model ? modelOfSite(model, name) : tables;
  const own = (rows: readonly object[]): number =>
    rows.filter((row) => ((row as { site?: string }).site ?? name) === name).length;
  return 2 * (settings.lag + 1) * (own(links) + own(matrix) || Math.max(own(zones), counted) ** 2);
}

/** A filter for each site that the steps name. Each estimate is made only when it is asked for. */
export class CollectiveFilter {
  private readonly sites = new Map<string, { readonly placed: PlacedFilter; last: Step }>();

  constructor(
    private readonly spec: FilterSpec,
    private readonly detail: Detail,
    private readonly placement: Placement = createPlacement(),
    saved: FilterState = new Map(),
  ) {
    for (const [name, { state, last }] of saved)
      this.sites.set(name, { placed: this.place(name, state.zones.length, state), last });
  }

  /** Plain data that is valid until the next step. It is the same on any device. */
  save(): FilterState {
    return new Map(
      [...this.sites].map(([name, { placed, last }]) => [
        name,
        { state: placed.call((filter) => filter.save()), last },
      ]),
    );
  }

  push(step: Step): Iterable<Estimate | Wait> {
    const known = this.sites.get(step.site);
    if (known && step.time !== known.last.end) {
      throw new InputError(
        `site ${quote(step.site)}: the step at ${formatTime(step)} does not start where the last one ended`,
      );
    }
    const placed = known?.placed ?? this.place(step.site, step.counts.size);
    this.sites.set(step.site, { placed, last: step });
    return placed.do((filter) => made(filter.push(step), this.detail));
  }

  flush(): Iterable<Estimate | Wait> {
    const sites = [...this.sites.values()];
    const start = (k: number): Iterable<Estimate | Wait> =>
      sites[k].placed.do((filter) => made(filter.flush(), this.detail));
    // A lone site's waits go up to the runner, which has others to put beside it.
    return sites.length === 1 ? start(0) : inOrder<Estimate>([...this.sites.keys()], start);
  }

  /** With provisional estimates: the site's step before the newest, unless it is final. */
  revised(site: string): Iterable<Estimate | Wait> {
    return this.sites.get(site)?.placed.do((filter) => made(filter.revised(), 'flows')) ?? [];
  }

  /** Where the sites compute now, if there are any. */
  device(): string | undefined {
    const devices = [...this.sites.values()].map(({ placed }) => describeLink(placed.link));
    return devices.length > 1 ? describeInUse(devices) : devices[0];
  }

  /** Frees what devices hold for the sites. */
  close(): void {
    for (const { placed } of this.sites.values()) placed.filter.close();
  }

  private place(name: string, zones: number, saved?: SiteState): PlacedFilter {
    const { spec, placement } = this;
    const link = placement.linkFor(sweepSize(name, spec, zones));
    return new PlacedFilter(
      (state, workspace) => filterFor(name, spec, state, workspace),
      placement,
      link,
      saved,
    );
  }

  /** The step as it was read, for as long as it is in the lag window. */
  stepOf({ site, time }: Estimate): Step | undefined {
    return this.sites.get(site)?.placed.filter.run?.window.entries.find(({ step }) => step.time === time)
      ?.step;
  }

  /** All that was learned. Call it once, after `flush`. */
  fit(): Fit | undefined {
    const { settings, model } = this.spec;
    const runs = [...this.sites.values()].flatMap(({ placed, last }) => {
      placed.call((filter) => filter.run?.window.learnRest());
      const { filter } = placed;
      return filter.run ? [{ filter, run: filter.run, last }] : [];
    });
    if (runs.length === 0) return undefined;
    const stored = runs.map(({ filter, run }) =>
      storeSite(filter.site, run.state, run.window.dynamics.learner.learned, model ? 0.5 : 1),
    );
    const total = (part: 0 | 1): number => runs.reduce((sum, { run }) => sum + run.state.fit[part], 0);
    return {
      model: sealModel(stored, settings, runs[0].run.state.setup.stepLength, runs[0].last.timezone),
      logLikelihood: total(0) / (total(1) || 1),
      sites: new Map(runs.map(({ run, last }) => [last.site, run.window.assumptionsAt(last)])),
      warnings: runs.flatMap(({ filter }) => filter.takeWarnings()),
    };
  }
}
