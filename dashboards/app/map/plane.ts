import Flatbush from 'flatbush';
import type { ZoneShape } from '../../../records/frames.js';

export type Point = readonly [x: number, y: number];
export type Box = readonly [left: number, bottom: number, right: number, top: number];

/** A site laid flat, with y upwards. Whatever its unit, it is centred on 0 and about `SPAN` across. */
export interface Plane {
  /** By zone index. */
  readonly points: readonly (Point | undefined)[];
  /** Each zone's rings, to be filled by the even-odd rule. */
  readonly outlines: readonly (readonly (readonly Point[])[] | undefined)[];
  readonly box: Box;
  /** The median distance from a zone to its nearest neighbour. */
  readonly spacing: number;
  /** Metres, or the floor plan's own units, in one unit at this height. Absent if the site is a single point. */
  readonly lengthAt?: (y: number) => number;
  /** Only on `lat,lon`. At a camera zoom of z, a web map's zoom is z + `zoom`. */
  readonly earth?: { readonly zoom: number; lonLat(point: Point): [number, number] };
}

const SPAN = 1000;
const RADIANS = Math.PI / 180;
const METRES_PER_DEGREE = 111_320;
const MAX_LATITUDE = 85.05;
const TILE = 512;
/** How much ground a site that is a single point shows. */
const LONE_DEGREES = 0.01;
const GOLDEN_ANGLE = 2.39996;

const mercator = (lat: number): number =>
  Math.asinh(Math.tan(Math.max(-MAX_LATITUDE, Math.min(MAX_LATITUDE, lat)) * RADIANS)) / RADIANS;
const latitude = (y: number): number => Math.atan(Math.sinh(y * RADIANS)) / RADIANS;

/** The longitude halfway round the shortest arc that holds them all. */
function middleLongitude(lons: readonly number[]): number {
  const sorted = lons.map((lon) => ((lon % 360) + 360) % 360).sort((a, b) => a - b);
  let [gap, middle] = [-1, 0];
  sorted.forEach((lon, i) => {
    const next = sorted[i + 1] ?? sorted[0] + 360;
    if (next - lon > gap) [gap, middle] = [next - lon, (lon + next) / 2 - 180];
  });
  return middle;
}

export function boxOf(points: readonly Point[]): Box {
  let [left, bottom, right, top] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    [left, right] = [Math.min(left, x), Math.max(right, x)];
    [bottom, top] = [Math.min(bottom, y), Math.max(top, y)];
  }
  return [left, bottom, right, top];
}

export function indexOf(points: readonly Point[]): Flatbush {
  const index = new Flatbush(points.length);
  for (const [x, y] of points) index.add(x, y, x, y);
  index.finish();
  return index;
}

export function spacingOf(points: readonly Point[]): number {
  if (points.length < 2) return SPAN / 2;
  const index = indexOf(points);
  const gaps = points.map(([x, y]) => {
    const [otherX, otherY] = points[index.neighbors(x, y, 2)[1]];
    return Math.hypot(otherX - x, otherY - y);
  });
  return gaps.sort((a, b) => a - b)[gaps.length >> 1];
}

/** Zones at one point, such as floors, fan out around it. No zoom could part them otherwise. */
function fanOut(points: readonly (Point | undefined)[]): (Point | undefined)[] {
  const piles = new Map<string, { at: Point; zones: number[] }>();
  points.forEach((at, zone) => {
    if (!at) return;
    const key = `${at[0].toFixed(3)} ${at[1].toFixed(3)}`;
    if (!piles.get(key)?.zones.push(zone)) piles.set(key, { at, zones: [zone] });
  });
  const room = 0.4 * spacingOf([...piles.values()].map(({ at }) => at));
  const spread = [...points];
  for (const { at, zones } of piles.values()) {
    if (zones.length === 1) continue;
    zones.forEach((zone, i) => {
      const out = room * Math.sqrt((i + 0.5) / zones.length);
      spread[zone] = [at[0] + out * Math.cos(i * GOLDEN_ANGLE), at[1] + out * Math.sin(i * GOLDEN_ANGLE)];
    });
  }
  return spread;
}

/** Undefined if no zone has a position. Where both kinds of position are given, the commoner is used. */
export function planeOf(zones: readonly ZoneShape[]): Plane | undefined {
  const pair = (a?: number, b?: number): Point | undefined =>
    a !== undefined && b !== undefined && Number.isFinite(a + b) ? [a, b] : undefined;
  const onEarth = zones.map(({ lon, lat }) => pair(lon, lat));
  const onPlan = zones.map(({ x, y }) => pair(x, y));
  const geographic = onEarth.filter(Boolean).length >= onPlan.filter(Boolean).length;
  const given = geographic ? onEarth : onPlan;
  if (!given.some(Boolean)) return undefined;

  const middle = geographic ? middleLongitude(given.flatMap((at) => (at ? [at[0]] : []))) : 0;
  const flatten = ([x, y]: Point): Point =>
    geographic ? [x - 360 * Math.round((x - middle) / 360), mercator(y)] : [x, y];
  const flat = given.map((at) => at && flatten(at));
  const rings = zones.map(({ outline }, i) => given[i] && outline?.flat().map((ring) => ring.map(flatten)));
  const corners = rings.flatMap((outline) => outline?.flat() ?? []);
  const [left, bottom, right, top] = boxOf([...flat.filter((at) => at !== undefined), ...corners]);
  const extent = Math.max(right - left, top - bottom);
  const unit = (extent || LONE_DEGREES) / SPAN;
  const [x0, y0] = [(left + right) / 2, (bottom + top) / 2];
  const place = ([x, y]: Point): Point => [(x - x0) / unit, (y - y0) / unit];

  const points = fanOut(flat.map((at) => at && place(at)));
  const placed = points.filter((at) => at !== undefined);
  const lengthAt = (y: number): number =>
    geographic ? unit * METRES_PER_DEGREE * Math.cos(latitude(y0 + y * unit) * RADIANS) : unit;
  const lone = placed.length === 1 && extent === 0;
  return {
    points,
    outlines: rings.map((outline) => outline?.map((ring) => ring.map(place))),
    box: lone ? [-SPAN / 2, -SPAN / 2, SPAN / 2, SPAN / 2] : boxOf([...placed, ...corners.map(place)]),
    spacing: spacingOf(placed),
    lengthAt: extent > 0 ? lengthAt : undefined,
    earth: geographic
      ? {
          zoom: Math.log2(360 / TILE / unit),
          lonLat: ([x, y]) => [x0 + x * unit, latitude(y0 + y * unit)],
        }
      : undefined,
  };
}
