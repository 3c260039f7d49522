import { readZones } from '../../connectors/files/tables.js';
import { centreOf, thinned } from '../../models/places/outlines.js';
import { type Part, polygonParts } from '../../models/places/polygons.js';
import type { Outline, ZoneShape } from '../../records/frames.js';
import type { SiteRow, Zone } from '../../records/zones.js';
import { readGeoJson } from '../components/polygon-file.js';

export interface ShapeFiles {
  /** Zones files. What a later one says of a zone goes before an earlier one. */
  readonly zones?: string | readonly (string | undefined)[];
  /** A GeoJSON file, and the property that names each feature's zone. */
  readonly outlines?: string;
  readonly property?: string;
}

/** @param known what else is known of the site's zones; the files go before it */
export type Shapes = (site: string, known?: readonly ZoneShape[]) => readonly ZoneShape[];

/** Reads what a map shows of each site's zones. Sites that have no rows of their own share one array. */
export async function readShapes({ zones = [], outlines, property = 'zone' }: ShapeFiles): Promise<Shapes> {
  const tables: (readonly Zone[])[] = [];
  for (const path of [zones].flat()) if (path !== undefined) tables.push(await readZones(path));
  const parts =
    outlines === undefined ? [] : polygonParts(await readGeoJson(outlines), property, { source: outlines });
  const named = new Set([...tables.flat(), ...parts].map(({ site }) => site));
  const made = new Map<string | undefined, readonly ZoneShape[]>();
  return (site, known = []) => {
    const own = <Row extends SiteRow>(rows: readonly Row[]): Row[] =>
      rows.filter((row) => (row.site ?? site) === site);
    const make = (): ZoneShape[] => withOutlines(merged([known, ...tables].flatMap(own)), own(parts));
    if (known.length > 0) return make();
    const key = named.has(site) ? site : undefined;
    const shapes = made.get(key) ?? make();
    made.set(key, shapes);
    return shapes;
  };
}

function merged(rows: readonly ZoneShape[]): Map<string, ZoneShape> {
  const shapes = new Map<string, ZoneShape>();
  for (const { zone, name, capacity, outline, lat, lon, x, y } of rows) {
    const before = shapes.get(zone);
    // A position is replaced whole, so that x,y can take the place of lat,lon.
    const position = (lat ?? x) === undefined ? before : { lat, lon, x, y };
    const fields = Object.entries({
      zone,
      name: name || before?.name,
      capacity: capacity ?? before?.capacity,
      outline: outline ?? before?.outline,
      ...{ lat: position?.lat, lon: position?.lon, x: position?.x, y: position?.y },
    });
    shapes.set(zone, { zone, ...Object.fromEntries(fields.filter(([, value]) => value !== undefined)) });
  }
  return shapes;
}

function withOutlines(shapes: Map<string, ZoneShape>, parts: readonly Part[]): ZoneShape[] {
  const drawn = new Map<string, Outline[number][]>();
  for (const { zone, rings } of parts) {
    if (!drawn.has(zone)) drawn.set(zone, []);
    drawn.get(zone)?.push(rings.map((ring) => ring.map(([x, y]) => [x, y] as const)));
  }
  // GeoJSON is in degrees, unless the zones or the numbers say that this is a plan.
  const planar =
    [...shapes.values()].some(({ x, lat }) => x !== undefined && lat === undefined) ||
    parts.some(({ rings }) => rings[0].some(([x, y]) => Math.abs(x) > 360 || Math.abs(y) > 90));
  for (const [zone, outline] of drawn) {
    const [shape, [x, y]] = [shapes.get(zone), centreOf(outline)];
    const position = (shape?.lat ?? shape?.x) !== undefined ? {} : planar ? { x, y } : { lat: y, lon: x };
    shapes.set(zone, { zone, ...shape, ...position, outline });
  }
  const all = [...shapes.values()];
  const outlines = thinned(all.map(({ outline = [] }) => outline));
  return all.map((shape, i) =>
    shape.outline ? { ...shape, outline: outlines[i].length > 0 ? outlines[i] : undefined } : shape,
  );
}
