import { z } from 'zod';
import type { SourceContext } from '../../records/components.js';
import { HOUR, MINUTE } from '../../records/duration.js';
import { MAX_ZONES, type Zone } from '../../records/zones.js';
import { FeedError, type FeedOptions, fetchJson, follow } from './feed.js';

const MAX_NAME = 200;

const information = z.object({ data: z.object({ stations: z.array(z.unknown()).max(MAX_ZONES) }) });
const station = z.object({
  station_id: z.union([z.string(), z.number()]),
  // GBFS 3 has a name in each language.
  name: z
    .union([z.string(), z.array(z.object({ text: z.string() })).transform((names) => names.at(0)?.text)])
    .optional()
    .catch(undefined),
  lat: z.number().min(-90).max(90),
  lon: z.number().min(-180).max(180),
  capacity: z.number().positive().optional().catch(undefined),
});

/**
 * Tells a dashboard of the stations' names, positions and capacities. Call the result at each poll: it reads
 * `station_information` about once an hour, and the counts neither wait for it nor fail with it.
 */
export function stationReader(
  options: FeedOptions & { readonly site?: string },
  { name, log, describe }: SourceContext,
): (link: string, stop: AbortSignal) => void {
  let due = 0;
  const read = async (link: string, stop: AbortSignal): Promise<Zone[]> => {
    const answer = await fetchJson(options, { url: follow(link, options.url) }, stop);
    const stations = information.safeParse(answer?.json).data?.data.stations;
    if (!stations) throw new FeedError('it is not a station_information');
    return stations.flatMap((given) => {
      const { data } = station.safeParse(given);
      if (!data) return [];
      const { station_id: id, ...rest } = data;
      return [{ ...rest, zone: String(id), name: rest.name?.slice(0, MAX_NAME), site: options.site }];
    });
  };
  return (link, stop) => {
    if (!describe || performance.now() < due) return;
    due = performance.now() + HOUR;
    read(link, stop).then(describe, ({ message: cause }: Error) => {
      due = performance.now() + 5 * MINUTE;
      if (!stop.aborted)
        log.warn({ component: name, cause }, "cannot read the stations' positions for the map");
    });
  };
}
