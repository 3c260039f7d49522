import { createHash, randomBytes } from 'node:crypto';
import { z } from 'zod';
import { createPresence, presence, type Places, type PresenceState } from '../../models/places/presence.js';
import { MAX_OPEN_READINGS } from '../../models/steps/collector.js';
import { defineOperator, pathOption } from '../../records/components.js';
import type { Machine } from '../../records/ports.js';
import type { Row } from '../../records/streams.js';
import { MAX_ZONES } from '../../records/zones.js';
import { MAX_GEOJSON_MB, readGeoJson } from './polygon-file.js';
import { eventTimeOptions, stepOption, withQuarantine } from './event-time.js';
import { dataFieldOption, fieldOption } from './field-options.js';

interface Saved {
  readonly salt: string;
  readonly state: PresenceState;
}

export const pointsToZonesComponent = defineOperator({
  type: 'pointsToZones',
  summary:
    'Turns records with an id and `lat,lon` or `x,y` into a `zone,count` record for each zone and step. An id ' +
    'counts once, where it was last in the step, and no id or position is kept or passed on.',
  options: z
    .strictObject({
      step: stepOption,
      polygons: pathOption('reads')
        .optional()
        .describe(
          `a GeoJSON FeatureCollection of Polygons and MultiPolygons, of at most ${MAX_GEOJSON_MB} MB. Where they ` +
            'overlap, the first wins. A feature with a `site` property belongs to that site alone',
        ),
      property: fieldOption
        .default('zone')
        .describe("the property that names a feature's zone; a feature without it goes by its id"),
      h3: z
        .int()
        .min(0)
        .max(15)
        .optional()
        .describe(`an H3 resolution, in place of polygons; a site may reach ${MAX_ZONES} cells`),
      id: dataFieldOption
        .default('id')
        .describe(
          `the field that tells individuals apart, at most ${MAX_OPEN_READINGS} in a step. Until a step closes, the ` +
            'store holds a salted hash and a zone for each, and the salt, so whoever reads it can test a guessed id',
        ),
      emptySteps: z
        .enum(['zero', 'missing'])
        .default('zero')
        .describe('the counts of a step without any record: nobody was there, or the feed was down'),
      ...eventTimeOptions,
    })
    .refine(
      ({ polygons, h3 }) => (polygons === undefined) !== (h3 === undefined),
      'must have either polygons or h3',
    )
    .refine(({ h3, property }) => h3 === undefined || property === 'zone', {
      path: ['property'],
      error: 'applies only with polygons',
    }),
  example: 'counts: { type: pointsToZones, from: phones, polygons: districts.geojson, step: 5m }',
  accepts: ['records'],
  gives: 'records',
  stateKey: ({ step, polygons, property, h3, id, timezone }) => ({
    step,
    byPolygons: polygons !== undefined,
    property,
    h3,
    id,
    timezone,
  }),
  async prepare(options) {
    const { polygons, property, h3 = 0 } = options;
    const placesOf = polygons === undefined ? await cells(h3) : await readPolygons(polygons, property);
    return (site, saved): Machine<Row, Row> => {
      const { salt, state } = (saved as Saved | undefined) ?? {
        salt: randomBytes(16).toString('hex'),
        state: createPresence(),
      };
      const hash = (id: string): string =>
        createHash('sha256').update(salt).update(id, 'utf16le').digest().toString('base64', 0, 15);
      return {
        ...presence(withQuarantine(options), site, placesOf(site), hash, state),
        save: () => ({ salt, state }),
      };
    };
  },
});

async function cells(resolution: number): Promise<(site: string) => Places> {
  const { latLngToCell } = await import('h3-js');
  return () => ({ zones: [], geographic: true, locate: (lon, lat) => latLngToCell(lat, lon, resolution) });
}

async function readPolygons(path: string, property: string): Promise<(site: string) => Places> {
  const { indexPolygons } = await import('../../models/places/polygons.js');
  const polygons = indexPolygons(await readGeoJson(path), property, { source: path });
  return (site) => ({
    zones: polygons.zones(site),
    geographic: false,
    locate: (x, y) => polygons.locate(site, x, y),
  });
}
