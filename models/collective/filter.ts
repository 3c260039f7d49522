import type { Step } from '../../records/counts.js';
import { InputError, quote } from '../../records/errors.js';
import type { Assumptions, Estimate } from '../../records/estimates.js';
import { formatTime } from '../../records/time-text.js';
import { checkModel } from './model-format.js';
import { checkZones, type FittedModel, modelOfSite, sealModel, settingsWith, storeSite } from './model.js';
import { type FilterOptions, type FilterSettings, filterSettings } from './options.js';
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

function filterFor(name: string, { settings, tables, model }: FilterSpec, saved?: SiteState): SiteFilter {
  if (!model) return new SiteFilter(describeSite(name, settings, tables, saved?.zones), undefined, saved);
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
  return new SiteFilter({ ...site, warnings: [...site.warnings, ...warnings] }, own, saved);
}

export type FilterState = ReadonlyMap<string, { readonly state: SiteState; readonly last: Step }>;

/** A filter for each site that the steps name. */
export class CollectiveFilter {
  private readonly sites = new Map<string, { readonly filter: SiteFilter; last: Step }>();

  constructor(
    private readonly spec: FilterSpec,
    saved: FilterState = new Map(),
  ) {
    for (const [name, { state, last }] of saved)
      this.sites.set(name, { filter: filterFor(name, spec, state), last });
  }

  /** Plain data that is valid until the next step. */
  save(): FilterState {
    return new Map([...this.sites].map(([name, { filter, last }]) => [name, { state: filter.save(), last }]));
  }

  push(step: Step): Iterable<Ready> {
    const known = this.sites.get(step.site);
    if (known && step.time !== known.last.end) {
      throw new InputError(
        `site ${quote(step.site)}: the step at ${formatTime(step)} does not start where the last one ended`,
      );
    }
    const filter = known?.filter ?? filterFor(step.site, this.spec);
    this.sites.set(step.site, { filter, last: step });
    return filter.push(step);
  }

  *flush(): Generator<Ready> {
    for (const { filter } of this.sites.values()) yield* filter.flush();
  }

  /** With provisional estimates: the site's step before the newest, unless it is final. */
  revised(site: string): Estimate | undefined {
    return this.sites.get(site)?.filter.revised();
  }

  /** The step as it was read, for as long as it is in the lag window. */
  stepOf({ site, time }: Estimate): Step | undefined {
    return this.sites.get(site)?.filter.run?.window.entries.find(({ step }) => step.time === time)?.step;
  }

  /** All that was learned. Call it once, after `flush`. */
  fit(): Fit | undefined {
    const { settings, model } = this.spec;
    const runs = [...this.sites.values()].flatMap(({ filter, last }) =>
      filter.run ? [{ filter, run: filter.run, last }] : [],
    );
    if (runs.length === 0) return undefined;
    const stored = runs.map(({ filter, run }) => {
      run.window.learnRest();
      return storeSite(filter.site, run.state, run.window.dynamics.learner.learned, model ? 0.5 : 1);
    });
    const total = (part: 0 | 1): number => runs.reduce((sum, { run }) => sum + run.state.fit[part], 0);
    return {
      model: sealModel(stored, settings, runs[0].run.state.setup.stepLength, runs[0].last.timezone),
      logLikelihood: total(0) / (total(1) || 1),
      sites: new Map(runs.map(({ run, last }) => [last.site, run.window.assumptionsAt(last)])),
      warnings: runs.flatMap(({ filter }) => filter.takeWarnings()),
    };
  }
}
