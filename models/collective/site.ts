import type { Step } from '../../records/counts.js';
import { InputError, quote } from '../../records/errors.js';
import { MAX_ZONES, OUTSIDE, type Zone } from '../../records/zones.js';
import { type Counters, sensorCounters, zoneCounters } from './counters.js';
import type { FilterSettings } from './options.js';
import { type Tables, tablesOf } from './tables.js';

/** All that is known of one site apart from its counts. */
export interface Site extends Tables {
  readonly name: string;
  readonly settings: FilterSettings;
  readonly warnings: readonly string[];
  /** The zones table as the user has it now, which a model or a checkpoint may be behind. */
  readonly listed: ReadonlyMap<string, Zone>;
  /** Only ever grows, so a zone keeps its index. */
  readonly ids: readonly string[];
  readonly known: ReadonlySet<string>;
  readonly counters: Counters;
}

function withZones(site: Omit<Site, 'ids' | 'known' | 'counters'>, more: Iterable<string>): Site {
  const zones = [...site.zones];
  const known = new Set(zones.map(({ zone }) => zone));
  for (const zone of more) {
    if (!known.has(zone) && zone !== OUTSIDE) zones.push(site.listed.get(zone) ?? { zone });
    if (zone !== OUTSIDE) known.add(zone);
  }
  if (zones.length > MAX_ZONES)
    throw new InputError(`site ${quote(site.name)} has more than the limit of ${MAX_ZONES} zones`);
  const ids = [...known];
  const counters =
    site.sensors.length > 0 ? sensorCounters(ids, site.sensors) : zoneCounters(ids, site.settings);
  return { ...site, zones, ids, known, counters };
}

/** Picks out a site's rows of each table. Its zones are those listed, then those that the other tables name.
 *
 * @param fixed the zones that a model or a checkpoint has, which keep their order and their positions
 */
export function describeSite(
  name: string,
  settings: FilterSettings,
  all: Tables,
  fixed?: readonly Zone[],
): Site {
  const { tables, warnings } = tablesOf(name, all);
  const { zones, links, matrix, sensors } = tables;
  const seen = new Set<string>();
  for (const { zone, place } of zones) {
    if (zone === OUTSIDE)
      throw new InputError(
        `the name "${OUTSIDE}" is kept for arrivals and departures; rename this zone`,
        place,
      );
    if (seen.has(zone)) throw new InputError(`zone ${quote(zone)} is listed twice`, place);
    seen.add(zone);
  }

  if (links.length > 0 && matrix.length > 0)
    throw new InputError('give links or a matrix, not both: a matrix already says which moves are allowed');
  const blind = sensors.find(({ zone }) => zone === OUTSIDE);
  if (blind) throw new InputError(`no sensor can count "${OUTSIDE}"`, blind.place);
  const named = [
    ...[...links, ...matrix].flatMap(({ from, to }) => [from, to]),
    ...sensors.map(({ zone }) => zone),
  ];
  return withZones(
    {
      ...tables,
      zones: fixed ?? zones,
      listed: new Map(zones.map((zone) => [zone.zone, zone])),
      name,
      settings,
      warnings,
    },
    named,
  );
}

/** The site with any zones that this step is the first to name; the same object if there are none. */
export function admitZones(site: Site, { counts }: Step): Site {
  if (site.sensors.length > 0) return site;
  for (const zone of counts.keys()) if (!site.known.has(zone)) return withZones(site, counts.keys());
  return site;
}
