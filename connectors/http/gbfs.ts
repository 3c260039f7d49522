import { z } from 'zod';
import { defineSource } from '../../records/components.js';
import { fieldOptions } from '../fields.js';
import { FeedError, fetchJson, follow } from './feed.js';
import { stationReader } from './gbfs-stations.js';
import { polling, POLLING_DELIVERY, POLLING_LIMITS, pollingOptions, urlOption } from './polling.js';
import { isObject } from './rows.js';

const stationStatus = z.object({
  last_updated: z.union([z.number(), z.string()]),
  ttl: z.number().catch(0),
  data: z.object({ stations: z.array(z.unknown()) }),
});

const feedList = z.object({ feeds: z.array(z.object({ name: z.string(), url: z.string() })) });

export const gbfsSource = defineSource({
  type: 'gbfs',
  summary:
    'Polls a bike-share feed in GBFS 1, 2 or 3, no sooner than its `ttl` allows. Each station is a zone, counted ' +
    `at the feed's \`last_updated\`, and one that is not installed is a missing reading. ${POLLING_LIMITS}`,
  options: z.strictObject({
    url: urlOption.describe(
      "The URL of `gbfs.json` or of `station_status.json`. With the first, a dashboard also gets the stations' names, positions and capacities.",
    ),
    count: z
      .enum(['bikes', 'docks'])
      .default('bikes')
      .describe('What to count: available bikes, or free docks.'),
    ...pollingOptions,
    site: fieldOptions.site,
    timezone: fieldOptions.timezone,
  }),
  example: "{ type: gbfs, url: 'https://example.org/gbfs.json', every: 1m, timezone: Europe/Oslo }",
  delivery: POLLING_DELIVERY,
  stateKey: () => null,

  async open(options, context) {
    let known: { url: string; etag?: string; fresh: number } | undefined;
    let stations: string | undefined;
    const readStations = stationReader(options, context);
    return polling(options, context, async (stop) => {
      const last = known;
      // Forgotten until this poll succeeds, so that a feed that has moved is discovered again.
      known = undefined;
      let url = last?.url ?? options.url;
      let answer = await fetchJson(options, { url, etag: last?.etag }, stop);
      const link = last ? undefined : linkTo('station_status', answer?.json);
      if (!last) stations = linkTo('station_information', answer?.json);
      if (stations !== undefined) readStations(stations, stop);
      if (link !== undefined) answer = await fetchJson(options, { url: (url = follow(link, url)) }, stop);
      if (!answer) {
        known = last;
        return { fresh: last?.fresh };
      }

      const status = stationStatus.safeParse(answer.json).data;
      if (!status) throw new FeedError('it is neither a station_status nor a gbfs.json that lists one');
      known = { url, etag: answer.etag, fresh: status.ttl * 1000 };
      const records = status.data.stations.map((station) =>
        reading(station, status.last_updated, options.count),
      );
      return { records, fresh: known.fresh };
    });
  },
});

/** GBFS 3 has one list of feeds. Earlier versions have one a language, and the counts are the same in each. */
function linkTo(feed: string, discovery: unknown): string | undefined {
  const data = isObject(discovery) ? discovery.data : undefined;
  if (!isObject(data)) return undefined;
  return [data, ...Object.values(data)]
    .flatMap((list) => feedList.safeParse(list).data?.feeds ?? [])
    .find(({ name }) => name === feed)?.url;
}

function reading(station: unknown, time: string | number, counted: 'bikes' | 'docks'): unknown {
  if (!isObject(station)) return station;
  const count =
    counted === 'docks'
      ? station.num_docks_available
      : (station.num_vehicles_available ?? station.num_bikes_available);
  const absent = ([false, 0, 'false', '0'] as unknown[]).includes(station.is_installed);
  return { time, zone: station.station_id ?? '', count: absent ? null : (count ?? null) };
}
