import Flatbush from 'flatbush';
import pointInPolygon from 'point-in-polygon-hao';
import { z } from 'zod';
import { InputError, quote, type Place } from '../../records/errors.js';
import { MAX_ZONES, OUTSIDE } from '../../records/zones.js';
import { sortNames } from '../steps/order.js';
import { toName } from '../steps/reading.js';

const ring = z
  .array(z.array(z.number()).min(2))
  .min(4)
  .refine(
    (points) => [0, 1].every((axis) => points[0]?.[axis] === points.at(-1)?.[axis]),
    'a ring must end where it starts',
  );
const polygon = z.array(ring).min(1);
const collection = z.object({
  type: z.literal('FeatureCollection'),
  features: z
    .array(
      z.object({
        id: z.unknown().optional(),
        properties: z.record(z.string(), z.unknown()).nullish(),
        geometry: z.discriminatedUnion('type', [
          z.object({ type: z.literal('Polygon'), coordinates: polygon }),
          z.object({ type: z.literal('MultiPolygon'), coordinates: z.array(polygon).min(1) }),
        ]),
      }),
    )
    .min(1)
    .max(MAX_ZONES),
});

/** An outer ring with its holes. A zone may have many. */
export interface Part {
  readonly zone: string;
  /** Every site if absent. */
  readonly site?: string;
  readonly rings: number[][][];
}

export interface Polygons {
  /** A site's zones, in natural order. */
  zones(site: string): string[];
  /** The first feature that holds the point, edges included. */
  locate(site: string, x: number, y: number): string | undefined;
}

/** Indexes a GeoJSON FeatureCollection. A feature is named by its `property`, or else by its id. */
export function indexPolygons(geojson: unknown, property: string, place: Place): Polygons {
  const parts = polygonParts(geojson, property, place);
  const index = new Flatbush(parts.length);
  for (const { rings } of parts) {
    let [left, bottom, right, top] = [Infinity, Infinity, -Infinity, -Infinity];
    for (const [x, y] of rings[0]) {
      [left, bottom, right, top] = [
        Math.min(left, x),
        Math.min(bottom, y),
        Math.max(right, x),
        Math.max(top, y),
      ];
    }
    index.add(left, bottom, right, top);
  }
  index.finish();
  const isOf = (part: Part, site: string): boolean => (part.site ?? site) === site;
  return {
    zones: (site) => sortNames(new Set(parts.filter((part) => isOf(part, site)).map(({ zone }) => zone))),
    locate(site, x, y) {
      const near = index.search(x, y, x, y).sort((a, b) => a - b);
      // The test gives 0 for a point on an edge.
      const found = near.find(
        (i) => isOf(parts[i], site) && pointInPolygon([x, y], parts[i].rings) !== false,
      );
      return found === undefined ? undefined : parts[found].zone;
    },
  };
}

/** The polygons of a GeoJSON FeatureCollection, checked and named. */
export function polygonParts(geojson: unknown, property: string, place: Place): Part[] {
  const { data, error } = collection.safeParse(geojson);
  if (error) {
    const [{ path, message }] = error.issues;
    throw new InputError(
      `not a GeoJSON FeatureCollection of polygons: ${[path.join('.'), message].filter(Boolean).join(': ')}`,
      place,
    );
  }
  return data.features.flatMap(({ id, properties, geometry }, i) => {
    const name = properties && Object.hasOwn(properties, property) ? properties[property] : id;
    const zone = toName(`property ${quote(property)} of features.${i}`, name, place);
    if (zone === OUTSIDE)
      throw new InputError(
        `the name "${OUTSIDE}" is kept for those who are in no zone; rename features.${i}`,
        place,
      );
    const named = properties?.site ?? undefined;
    const site = named === undefined ? undefined : toName(`site of features.${i}`, named, place);
    const polygons = geometry.type === 'Polygon' ? [geometry.coordinates] : geometry.coordinates;
    return polygons.map((rings) => ({ zone, site, rings }));
  });
}
