import { MAX_ZOOM } from './camera.js';
import { type Box, boxOf, indexOf, spacingOf, type Plane, type Point } from './plane.js';

/** Zones too close to tell apart at some zoom. Most groups are one zone. */
export interface Group {
  readonly at: Point;
  readonly zones: readonly number[];
}

export interface Grouping {
  readonly groups: readonly Group[];
  /** By zone index; -1 for a zone with no position. */
  readonly groupOf: Int32Array;
  readonly spacing: number;
}

/** Pixels. */
const NEAR = 8;
const NEAR_IN_TOWNS = 44;
const MAX_TOWNS = 30;

function gather({ points, outlines }: Plane, reach: number): Group[] {
  const placed = points.flatMap((at, zone) => (at ? [{ at, zone }] : []));
  const index = indexOf(placed.map(({ at }) => at));
  const taken = new Uint8Array(placed.length);
  const free = (i: number): boolean => !taken[i] && !outlines[placed[i].zone];
  return placed.flatMap(({ at, zone }, i): Group[] => {
    if (outlines[zone]) return [{ at, zones: [zone] }];
    if (taken[i]) return [];
    const near = index.neighbors(at[0], at[1], Infinity, reach, free);
    for (const j of near) taken[j] = 1;
    const mean = (axis: 0 | 1): number => near.reduce((sum, j) => sum + placed[j].at[axis], 0) / near.length;
    return [{ at: [mean(0), mean(1)], zones: near.map((j) => placed[j].zone) }];
  });
}

/** It goes by position alone, so that groups hold still while the counts change. */
export function groupZones(plane: Plane, zoom: number): Grouping {
  let groups = gather(plane, NEAR / 2 ** zoom);
  // A few dense towns far apart read better as one circle each than as heaps of small ones.
  if (groups.length <= Math.min(MAX_TOWNS, plane.points.filter(Boolean).length / 2)) {
    groups = gather(plane, NEAR_IN_TOWNS / 2 ** zoom);
  }
  const groupOf = new Int32Array(plane.points.length).fill(-1);
  groups.forEach(({ zones }, group) => zones.forEach((zone) => (groupOf[zone] = group)));
  return { groups, groupOf, spacing: spacingOf(groups.map(({ at }) => at)) };
}

/** The extent of a group that holds so much of the site that, drawn as one circle, it would hide most flows. */
export function mainTown(plane: Plane, zoom: number): Box | undefined {
  const placed = plane.points.filter(Boolean).length;
  const town = groupZones(plane, zoom).groups.find(({ zones }) => zones.length >= Math.max(10, 0.4 * placed));
  const points = town?.zones.map((zone) => plane.points[zone]).filter((at) => at !== undefined);
  return points?.some(([x, y]) => x !== points[0][0] || y !== points[0][1]) ? boxOf(points) : undefined;
}

/** The first zoom, in whole steps past `from`, at which a zone has a circle of its own. */
export function partingZoom(plane: Plane, zone: number, from: number): number {
  for (let zoom = from + 1; zoom < MAX_ZOOM; zoom++) {
    const { groups, groupOf } = groupZones(plane, zoom);
    if (groups[groupOf[zone]].zones.length === 1) return zoom;
  }
  return MAX_ZOOM;
}
