import { OUTSIDE } from '../../../records/zones.js';
import type { Group, Grouping } from './groups.js';
import type { Point } from './plane.js';
import type { ZoneMapProps } from './props.js';
import { clamp, type Peaks } from './scales.js';

/** One circle. Radii and widths are in pixels. */
export interface Spot extends Group {
  readonly name: string;
  readonly count: number | undefined;
  readonly capacity: number | undefined;
  readonly radius: number;
  /** The radius that it would have when full, or 0. */
  readonly ring: number;
  readonly selected: boolean;
  readonly alerting: boolean;
  readonly fault: 'stuck' | 'dead' | undefined;
  arrivals: number;
  departures: number;
  /** Moves between its own zones. */
  within: number;
  /** Another zone is selected, and no move joins them. */
  faded: boolean;
}

export interface Arrow {
  /** An end that is not on the map has only a name. */
  readonly from: Spot | string;
  readonly to: Spot | string;
  readonly source: Point;
  readonly target: Point;
  readonly count: number;
  readonly width: number;
  /** Pixels from the middle of the chord to the curve's control point, on the right of travel. */
  readonly bend: number;
  readonly role: 'plain' | 'in' | 'out' | 'faded';
}

/** What is drawn of one step at one zoom. */
export interface Scene {
  /** Largest first. */
  readonly spots: readonly Spot[];
  /** In the order of painting. */
  readonly arrows: readonly Arrow[];
  readonly final: boolean;
  readonly topCount: number;
  readonly topFlow: number;
  radiusOf(count: number): number;
  widthOf(moves: number): number;
}

const UNPLACED = 'no position';
/** Pixels that an arrow to somewhere off the map reaches past its circle. */
const STUB = 44;
const MIN_RADIUS = 1.5;
/** So that a nearly empty site looks it. */
const MAX_RADIUS_OF_ONE = 9;

export const reachOf = (end: Spot | string): number =>
  typeof end === 'string' ? 0 : Math.max(end.radius, end.ring);

export function sceneOf(props: ZoneMapProps, grouping: Grouping, zoom: number, peaks: Peaks): Scene {
  const { layout, frame, selected, alerting, summed = false } = props;
  const { groups, groupOf } = grouping;
  const scale = 2 ** zoom;
  const room = grouping.spacing * scale;
  const totals = groups.map(({ zones }) => {
    let count: number | undefined;
    let capacity = 0;
    for (const zone of zones) {
      const value = frame.count[zone];
      if (typeof value === 'number') count = (count ?? 0) + Math.max(0, value);
      capacity += layout.zones[zone].capacity ?? NaN;
    }
    return { count, capacity: capacity || undefined };
  });
  const largest = totals.reduce((most, { count = 0, capacity = 0 }) => Math.max(most, count, capacity), 0);
  const topCount = peaks(`count ${groups.length}`, largest);
  // A merged group stands where several circles would, so it may take more room than one.
  const merging = Math.sqrt(groups.reduce((most, { zones }) => clamp(zones.length, most, 4), 1));
  const least = groups.length > 150 ? 5 : clamp(0.75 * room, 5, 13);
  const topRadius = clamp(
    0.36 * room * merging,
    least,
    Math.min(groups.length > 12 ? 28 : 36, MAX_RADIUS_OF_ONE * Math.sqrt(topCount)),
  );
  const radiusOf = (count: number): number => Math.max(MIN_RADIUS, topRadius * Math.sqrt(count / topCount));

  const faults = new Map(frame.faults.map(([zone, fault]) => [groupOf[zone], fault]));
  const chosen = layout.zones.findIndex(({ zone }) => zone === selected);
  const spots = groups.map(({ at, zones }, i): Spot => {
    const { zone, name } = layout.zones[zones.includes(chosen) ? chosen : zones[0]];
    const { count, capacity } = totals[i];
    return {
      at,
      zones,
      name: name || zone,
      count,
      capacity,
      radius: count === undefined ? 3 : radiusOf(count),
      ring: capacity ? radiusOf(capacity) : 0,
      selected: groupOf[chosen] === i,
      alerting: alerting.size > 0 && zones.some((member) => alerting.has(layout.zones[member].zone)),
      fault: faults.get(i),
      arrivals: 0,
      departures: 0,
      within: 0,
      faded: chosen >= 0 && groupOf[chosen] !== i,
    };
  });

  const endOf = (zone: number): Spot | string => (zone < 0 ? OUTSIDE : (spots[groupOf[zone]] ?? UNPLACED));
  const keyOf = (zone: number): number => (zone < 0 ? -2 : groupOf[zone]);
  const merged = new Map<string, Pick<Arrow, 'from' | 'to' | 'role'> & { count: number }>();
  let most = 0;
  for (const [source, target, count] of frame.flows) {
    const [from, to] = [endOf(source), endOf(target)];
    if (!(count > 0) || (typeof from === 'string' && typeof to === 'string')) continue;
    if (typeof from !== 'string' && from === to) {
      most = Math.max(most, (from.within += count));
      continue;
    }
    const role = chosen < 0 ? 'plain' : source === chosen ? 'out' : target === chosen ? 'in' : 'faded';
    if (typeof from !== 'string') from.departures += count;
    if (typeof to !== 'string') to.arrivals += count;
    for (const end of [from, to]) if (typeof end !== 'string' && role !== 'faded') end.faded = false;
    const key = `${keyOf(source)} ${keyOf(target)} ${role}`;
    const flow = merged.get(key) ?? { from, to, role, count: 0 };
    merged.set(key, flow);
    most = Math.max(most, (flow.count += count));
  }
  const topFlow = peaks(`flow ${groups.length} ${summed}`, most);
  const topWidth = clamp(0.2 * room, groups.length > 150 ? 4.5 : 6, 10);
  const widthOf = (moves: number): number => Math.max(1, (topWidth * moves) / topFlow);

  /** Away from the middle of the site, and turned aside for zones with no position. */
  const positionOf = (end: Spot | string, other: Spot | string): Point => {
    if (typeof end !== 'string') return end.at;
    const [x, y] = (other as Spot).at;
    const angle = Math.atan2(y, x) + (end === UNPLACED ? 0.9 : 0);
    const out = Math.max(3 * reachOf(other), reachOf(other) + STUB) / scale;
    return [x + out * Math.cos(angle), y + out * Math.sin(angle)];
  };
  const arrows = Array.from(merged.values(), ({ from, to, role, count }): Arrow => {
    const [source, target] = [positionOf(from, to), positionOf(to, from)];
    const length = scale * Math.hypot(target[0] - source[0], target[1] - source[1]);
    return { from, to, role, count, source, target, width: widthOf(count), bend: 0.16 * length };
  });
  arrows.sort((a, b) => Number(b.role === 'faded') - Number(a.role === 'faded') || a.count - b.count);
  spots.sort((a, b) => b.radius - a.radius);
  return { spots, arrows, final: frame.final, topCount, topFlow, radiusOf, widthOf };
}
