import Flatbush from 'flatbush';
import { InputError, quote } from '../../../records/errors.js';
import type { Zone } from '../../../records/zones.js';

const EARTH_RADIUS_KM = 6371.0088;
const RADIAN = Math.PI / 180;

/** Where the zones are. */
export interface Geometry {
  /** The indices of the zones that have a position. */
  readonly placed: readonly number[];
  /** Every zone, with those near on the map mostly near in the list. Those without a position come last. */
  readonly order: Int32Array;
  /** East and north on a flat map, by zone; NaN without a position. */
  readonly x: Float64Array;
  readonly y: Float64Array;
  /** Whether the zones are cells of a grid, which may have holes: they share a few rows and columns. */
  readonly cells: boolean;
  /** In kilometres along the Earth, or in the unit of `x,y`. */
  distance(from: number, to: number): number;
  /** Other placed zones, nearest first. */
  nearest(zone: number, count: number): number[];
}

function coordinates(
  zones: readonly Zone[],
  first: 'lon' | 'x',
  second: 'lat' | 'y',
): [Float64Array, Float64Array] {
  for (const zone of zones) {
    const [a, b] = [zone[first], zone[second]];
    if (a === undefined && b === undefined) continue;
    if (!Number.isFinite(a) || !Number.isFinite(b) || (second === 'lat' && Math.abs(b ?? 0) > 90)) {
      throw new InputError(
        `zone ${quote(zone.zone)} has no usable position: ${second} ${b}, ${first} ${a}`,
        zone.place,
      );
    }
  }
  return [
    Float64Array.from(zones, (zone) => zone[first] ?? NaN),
    Float64Array.from(zones, (zone) => zone[second] ?? NaN),
  ];
}

function flat(zones: readonly Zone[]): Pick<Geometry, 'x' | 'y' | 'distance'> {
  const [x, y] = coordinates(zones, 'x', 'y');
  return { x, y, distance: (i, j) => Math.sqrt((x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2) };
}

/** The map is azimuthal equidistant about the zones' centre, so it has no seam at the date line. */
function spherical(zones: readonly Zone[]): Pick<Geometry, 'x' | 'y' | 'distance'> {
  const [lon, lat] = coordinates(zones, 'lon', 'lat').map((angles) => angles.map((angle) => angle * RADIAN));
  const [a, b, c] = [
    lon.map((l, i) => Math.cos(lat[i]) * Math.cos(l)),
    lon.map((l, i) => Math.cos(lat[i]) * Math.sin(l)),
    lat.map(Math.sin),
  ];
  const [sumA, sumB, sumC] = [a, b, c].map((axis) => axis.reduce((sum, value) => sum + (value || 0), 0));
  const [lon0, lat0] = [Math.atan2(sumB, sumA), Math.atan2(sumC, Math.hypot(sumA, sumB))];
  const [x, y] = [new Float64Array(zones.length), new Float64Array(zones.length)];
  for (let i = 0; i < zones.length; i++) {
    const along = Math.cos(lat[i]) * Math.cos(lon[i] - lon0);
    const [east, north] = [
      Math.cos(lat[i]) * Math.sin(lon[i] - lon0),
      Math.cos(lat0) * c[i] - Math.sin(lat0) * along,
    ];
    const sine = Math.hypot(east, north);
    const stretch =
      sine === 0
        ? 0
        : (EARTH_RADIUS_KM * Math.atan2(sine, Math.sin(lat0) * c[i] + Math.cos(lat0) * along)) / sine;
    [x[i], y[i]] = [stretch * east, stretch * north];
  }
  const chord = (i: number, j: number): number =>
    Math.sqrt((a[i] - a[j]) ** 2 + (b[i] - b[j]) ** 2 + (c[i] - c[j]) ** 2);
  return { x, y, distance: (i, j) => 2 * EARTH_RADIUS_KM * Math.asin(Math.min(1, chord(i, j) / 2)) };
}

/** Returns nothing unless at least two zones have positions. `lat,lon` wins over `x,y`. */
export function geometryOf(zones: readonly Zone[]): Geometry | undefined {
  const map = zones.some((zone) => zone.lat !== undefined || zone.lon !== undefined)
    ? spherical(zones)
    : flat(zones);
  const { x, y } = map;
  const placed = [...zones.keys()].filter((i) => !Number.isNaN(x[i]));
  if (placed.length < 2) return undefined;
  const index = new Flatbush(placed.length);
  for (const i of placed) index.add(x[i], y[i]);
  index.finish();
  const nearest = (zone: number, count: number): number[] =>
    index
      .neighbors(x[zone], y[zone], count + 1)
      .map((k) => placed[k])
      .filter((other) => other !== zone)
      .slice(0, count);
  const lines = (valueOf: (zone: Zone) => number | undefined): number =>
    new Set(placed.map((i) => valueOf(zones[i]))).size;
  const cells =
    lines((zone) => zone.lon ?? zone.x) + lines((zone) => zone.lat ?? zone.y) <= 0.75 * placed.length;
  // The index is packed along a Hilbert curve, and a search gives its leaves a branch at a time.
  const order = new Int32Array([
    ...index.search(-Infinity, -Infinity, Infinity, Infinity).map((k) => placed[k]),
    ...[...zones.keys()].filter((i) => Number.isNaN(x[i])),
  ]);
  return { ...map, order, placed, cells, nearest };
}

/** The median, over at most 200 evenly chosen zones, of the distance to the `rank`-th nearest other zone. */
export function typicalDistance(geometry: Geometry, rank: number): number {
  const { placed } = geometry;
  const distances = placed
    .filter((_, k) => k % Math.ceil(placed.length / 200) === 0)
    .map((i) => geometry.distance(i, geometry.nearest(i, rank).at(-1) ?? i))
    .sort((a, b) => a - b);
  return distances[distances.length >> 1];
}
