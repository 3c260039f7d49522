import type { Point } from './city-map.js';

/** What a district's counter depends on. */
export interface Wiring {
  /** Shared with its neighbours. */
  readonly gateway: string;
  /** A circuit, which feeds a counter or so of each of many gateways. */
  readonly power: string;
}

const PER_GATEWAY = 6;
const PER_CIRCUIT = 8;

/** Cuts the points across their longer side, again and again, into `parts` groups of nearly one size. */
function cut(points: readonly Point[], members: number[], parts: number): number[][] {
  if (parts === 1) return [members];
  const span = (axis: keyof Point): number => {
    const values = members.map((i) => points[i][axis]);
    return Math.max(...values) - Math.min(...values);
  };
  const axis = span('x') > span('y') ? 'x' : 'y';
  members.sort((a, b) => points[a][axis] - points[b][axis]);
  const half = parts >> 1;
  const middle = Math.round((members.length * half) / parts);
  return [
    ...cut(points, members.slice(0, middle), half),
    ...cut(points, members.slice(middle), parts - half),
  ];
}

/** By district. There are at least two gateways and two circuits, and no random number is used. */
export function wire(points: readonly Point[]): Wiring[] {
  const groups = (size: number): number => Math.max(2, Math.round(points.length / size));
  const wiring = new Array<Wiring>(points.length);
  let dealt = 0;
  cut(points, [...points.keys()], groups(PER_GATEWAY)).forEach((members, gateway) => {
    for (const i of members)
      wiring[i] = { gateway: `G${gateway + 1}`, power: `P${(dealt++ % groups(PER_CIRCUIT)) + 1}` };
  });
  return wiring;
}
