import type { Step } from '../../records/counts.js';
import { InputError, quote } from '../../records/errors.js';
import type { Estimate } from '../../records/estimates.js';
import { formatTime } from '../../records/time-text.js';
import { type FilterOptions, type FilterSettings, filterSettings } from './options.js';
import { SiteFilter } from './site-filter.js';
import { describeSite } from './site.js';
import { checkTables, type Tables } from './tables.js';

/** Checks the options and separates the settings from the tables. */
export function readOptions(options: FilterOptions): { settings: FilterSettings; tables: Tables } {
  const { zones, links, matrix, history, sensors, ...rest } = options;
  const { data: settings, error } = filterSettings.safeParse(rest);
  if (error) {
    const [{ path, message }] = error.issues;
    throw new InputError(`${path.length > 0 ? `option ${path.join('.')}` : 'options'}: ${message}`);
  }
  if (settings.noiseScale !== undefined && settings.noise !== 'gaussian' && settings.noise !== 'laplace') {
    throw new InputError(`a noise scale goes with gaussian or laplace noise, not ${settings.noise}`);
  }
  if (sensors?.length && (!['poisson', 'exact'].includes(settings.noise) || settings.detectionRate !== 1)) {
    throw new InputError(
      "with sensors, their table is the noise model: leave out the noise and the detection rate, and scale the table's probabilities",
    );
  }
  return { settings, tables: checkTables({ zones, links, matrix, history, sensors }) };
}

/** A filter for each site that the steps name. */
export class CollectiveFilter {
  private readonly sites = new Map<string, { readonly filter: SiteFilter; next: number }>();

  constructor(
    private readonly settings: FilterSettings,
    private readonly tables: Tables,
  ) {}

  push(step: Step): Iterable<Estimate> {
    const site = this.sites.get(step.site) ?? {
      filter: new SiteFilter(describeSite(step.site, this.settings, this.tables)),
      next: step.time,
    };
    if (step.time !== site.next) {
      throw new InputError(
        `site ${quote(step.site)}: the step at ${formatTime(step)} does not start where the last one ended`,
      );
    }
    site.next = step.end;
    this.sites.set(step.site, site);
    return site.filter.push(step);
  }

  *flush(): Generator<Estimate> {
    for (const { filter } of this.sites.values()) yield* filter.flush();
  }
}
