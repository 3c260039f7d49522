import { type Geometry, typicalDistance } from './geometry.js';
import { emptyRows, MAX_PAIRS, type Rows } from './table.js';

/** Among scattered zones, a move gets e times rarer over the distance to a typical zone's eighth nearest. */
const SCALE_RANK = 8;
/** Each zone lists at least this many destinations, and as many more as lie within REACH scales. */
const MIN_NEIGHBOURS = 40;
const REACH = 2.5;
/** A zone without a position is linked with this many others, evenly chosen. */
const UNPLACED_LINKS = 200;

export function defaultScale(geometry: Geometry): number {
  const rank = Math.min(SCALE_RANK, Math.ceil(geometry.placed.length / 2));
  // Cells are drawn to suit how far people go in a step. A move's mean length is two scales, so one cell.
  const scale = geometry.cells ? typicalDistance(geometry, 1) / 2 : typicalDistance(geometry, rank);
  // Zones can share a position, as the floors of a building do.
  return scale || typicalDistance(geometry, 1000) / 2 || 1;
}

export function neighbourCount(geometry: Geometry, scale: number): number {
  const most = Math.min(geometry.placed.length - 1, Math.floor(MAX_PAIRS / 2 / geometry.placed.length));
  let count = MIN_NEIGHBOURS;
  while (count < most && typicalDistance(geometry, count) < REACH * scale) count = Math.ceil(1.5 * count);
  return Math.min(count, most);
}

/** exp(−distance / scale), but never so small that a remote zone's weights vanish. */
export function decay(distance: number, scale: number): number {
  return Math.exp(-Math.min(distance / scale, 100));
}

/** Symmetric weights between each zone and its nearest. */
export function distanceRows(geometry: Geometry, scale: number, neighbours: number): Rows {
  const zones = geometry.x.length;
  const rows = emptyRows(zones);
  let total = 0;
  for (const i of geometry.placed) {
    for (const j of geometry.nearest(i, neighbours)) {
      const weight = decay(geometry.distance(i, j), scale);
      rows[i].set(j, weight);
      rows[j].set(i, weight);
      total += weight;
    }
  }
  const unplaced = [...rows.keys()].filter((i) => Number.isNaN(geometry.x[i]));
  const links = Math.min(zones - 1, UNPLACED_LINKS, Math.floor(MAX_PAIRS / 4 / zones));
  for (const i of unplaced) {
    for (let k = 0; k < links; k++) {
      const j = (i + 1 + Math.floor((k * (zones - 1)) / links)) % zones;
      rows[i].set(j, total / geometry.placed.length / links);
      rows[j].set(i, total / geometry.placed.length / links);
    }
  }
  return rows;
}
