import type { Pattern } from '../../../compute/kernels.js';
import { type Geometry, typicalDistance } from './geometry.js';
import { MAX_PAIRS, type MoveTable } from './table.js';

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

/** The pattern with both directions of each pair, once. A row has its diagonal first, and the rest ascending. */
function symmetricPattern(zones: number, chosen: readonly Int32Array[]): Pattern {
  const ends = new Int32Array(zones + 1);
  chosen.forEach((others, i) => {
    ends[i + 1] += others.length + 1;
    for (const j of others) ends[j + 1]++;
  });
  for (let i = 0; i < zones; i++) ends[i + 1] += ends[i];
  const [listed, next] = [new Int32Array(ends[zones]), ends.map((start) => start + 1)];
  chosen.forEach((others, i) => {
    for (const j of others) {
      listed[next[i]++] = j;
      listed[next[j]++] = i;
    }
  });
  const starts = new Int32Array(zones + 1);
  let length = 0;
  for (let i = 0; i < zones; i++) {
    listed[length++] = i;
    for (const j of listed.subarray(ends[i] + 1, ends[i + 1]).sort())
      if (j !== listed[length - 1]) listed[length++] = j;
    starts[i + 1] = length;
  }
  return { starts, columns: listed.slice(0, length) };
}

/** Symmetric weights between each zone and its nearest. */
export function distanceTable(geometry: Geometry, scale: number, neighbours: number): MoveTable {
  const { x, placed } = geometry;
  const zones = x.length;
  const links = Math.min(zones - 1, UNPLACED_LINKS, Math.floor(MAX_PAIRS / 4 / zones));
  const spread = (i: number): Int32Array =>
    Int32Array.from({ length: links }, (_, k) => (i + 1 + Math.floor((k * (zones - 1)) / links)) % zones);
  const chosen = new Array<Int32Array>(zones).fill(new Int32Array(0));
  for (const i of geometry.order)
    chosen[i] = Number.isNaN(x[i]) ? spread(i) : new Int32Array(geometry.nearest(i, neighbours));
  let total = 0;
  if (placed.length < zones)
    for (const i of placed) for (const j of chosen[i]) total += decay(geometry.distance(i, j), scale);

  const pattern = symmetricPattern(zones, chosen);
  const { starts, columns } = pattern;
  const rates = new Float64Array(columns.length);
  for (let i = 0; i < zones; i++) {
    for (let k = starts[i] + 1; k < starts[i + 1]; k++) {
      const unplaced = Number.isNaN(x[i] + x[columns[k]]);
      rates[k] = unplaced ? total / placed.length / links : decay(geometry.distance(i, columns[k]), scale);
    }
  }
  return { pattern, rates };
}
