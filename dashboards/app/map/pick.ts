import pointInPolygon from 'point-in-polygon-hao';
import { toScreen, type Camera, type Size } from './camera.js';
import type { Plane, Point } from './plane.js';
import { amount, counted } from './scales.js';
import { reachOf, type Arrow, type Scene, type Spot } from './scene.js';

const PIECES = 12;

function distanceToCurve([x, y]: Point, [ax, ay]: Point, [bx, by]: Point, bend: number): number {
  const length = Math.hypot(bx - ax, by - ay);
  const [asideX, asideY] = [((ay - by) / length) * bend, ((bx - ax) / length) * bend];
  let [least, fromX, fromY] = [Infinity, ax, ay];
  for (let i = 1; i <= PIECES; i++) {
    const t = i / PIECES;
    const dx = ax + (bx - ax) * t + 2 * t * (1 - t) * asideX - fromX;
    const dy = ay + (by - ay) * t + 2 * t * (1 - t) * asideY - fromY;
    const along = Math.max(0, Math.min(1, ((x - fromX) * dx + (y - fromY) * dy) / (dx * dx + dy * dy)));
    least = Math.min(least, (fromX + along * dx - x) ** 2 + (fromY + along * dy - y) ** 2);
    fromX += dx;
    fromY += dy;
  }
  return Math.sqrt(least);
}

/** What is under the pointer: a circle, or else an arrow, or else an outline. Asking the GPU would stall it. */
export function pick(
  pointer: Point,
  { spots, arrows }: Scene,
  { plane, camera, size }: { plane: Plane; camera: Camera; size: Size },
  slack: number,
): Spot | Arrow | undefined {
  let found: Spot | Arrow | undefined;
  let least = Infinity;
  for (const spot of spots) {
    const [x, y] = toScreen(spot.at, camera, size);
    const distance = Math.hypot(x - pointer[0], y - pointer[1]);
    if (distance <= reachOf(spot) + slack && distance < least) [found, least] = [spot, distance];
  }
  if (found) return found;
  for (const arrow of arrows) {
    if (arrow.role === 'faded') continue;
    const [source, target] = [toScreen(arrow.source, camera, size), toScreen(arrow.target, camera, size)];
    const distance = distanceToCurve(pointer, source, target, arrow.bend + arrow.width) - arrow.width / 2;
    if (distance <= slack / 2 && distance <= least) [found, least] = [arrow, distance];
  }
  const scale = 2 ** camera.zoom;
  const at = [
    camera.x + (pointer[0] - size.width / 2) / scale,
    camera.y - (pointer[1] - size.height / 2) / scale,
  ];
  const holds = (ring: readonly Point[]): boolean =>
    ring.length > 3 && pointInPolygon(at, [ring as unknown as number[][]]) !== false;
  return found ?? spots.find(({ zones }) => (plane.outlines[zones[0]]?.filter(holds).length ?? 0) % 2 === 1);
}

function nameOf(end: Spot | string): string {
  if (typeof end === 'string') return end;
  return end.zones.length > 1 ? `${end.name} and ${amount(end.zones.length - 1)} more` : end.name;
}

/** A tooltip's heading, then its lines. */
export function describe(thing: Spot | Arrow, final: boolean): string[] {
  const provisional = final ? [] : ['Provisional'];
  if ('role' in thing) {
    return [`${nameOf(thing.from)} → ${nameOf(thing.to)}`, counted(thing.count, 'move'), ...provisional];
  }
  const { count, capacity, arrivals, departures, within, alerting, fault, zones } = thing;
  const share = capacity ? ` of ${amount(capacity)} (${Math.round((100 * (count ?? 0)) / capacity)}%)` : '';
  return [
    nameOf(thing),
    count === undefined ? 'No estimate' : `Occupancy ${amount(count)}${share}`,
    arrivals + departures > 0 && `Arrows: ${amount(arrivals)} in, ${amount(departures)} out`,
    within > 0 && `${counted(within, 'move')} between these zones`,
    alerting && 'An alert is firing',
    fault && `A counter looks ${fault}`,
    ...provisional,
    zones.length > 1 && 'Select to zoom in',
  ].filter((line) => typeof line === 'string');
}
