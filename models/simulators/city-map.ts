import type { Random } from '../random.js';

/** What a district is mostly used for. Each has some homes, jobs and venues all the same. */
export type ZoneKind = 'home' | 'office' | 'nightlife';

/** Kilometres east and north of the city's centre. */
export interface Point {
  readonly x: number;
  readonly y: number;
}

/** A district, with its relative pull on those who look for a home, a job, a shop or an evening out. */
export interface District extends Point {
  readonly name: string;
  readonly kind: ZoneKind;
  readonly homes: number;
  readonly jobs: number;
  readonly shops: number;
  readonly venues: number;
}

const FIRST_WORDS =
  `Alder Amber Apple Aspen Barley Beacon Birch Bramble Cedar Cherry Chestnut Clover Copper Elm
  Fern Foxglove Harvest Hawthorn Heron Juniper Kestrel Lantern Larch Lavender Linden Maple Marble Mill Mulberry
  Oak Orchard Otter Poplar Quince Saffron Silver Sycamore Thistle Walnut Willow`.split(/\s+/);
const LAST_WORDS = `Bank Bridge Brook Common Corner Court Cross End Fields Gardens Gate Green Grove Heath Hill
  Hollow Lane Market Meadow Park Rise Row Square Vale Yard`.split(/\s+/);

/** As many as there are names. */
export const MAX_DISTRICTS = FIRST_WORDS.length * LAST_WORDS.length;

const PULL = {
  home: { homes: 1, jobs: 0.08, shops: 0.4, venues: 0.04 },
  office: { homes: 0.2, jobs: 1, shops: 0.8, venues: 0.12 },
  nightlife: { homes: 0.4, jobs: 0.25, shops: 1.2, venues: 1 },
};

export function distance(a: Point, b: Point): number {
  return Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2);
}

/** The index of the point closest to `target`. */
export function nearest(points: readonly Point[], target: Point): number {
  return points.reduce((best, p, i) => (distance(p, target) < distance(points[best], target) ? i : best), 0);
}

/** Mitchell's best-candidate sampling in a lobed outline: uneven but never crowded, and denser in the centre. */
function scatter(count: number, radius: number, { uniform }: Random): Point[] {
  const phase = uniform(0, 2 * Math.PI);
  const candidate = (): Point => {
    const angle = uniform(0, 2 * Math.PI);
    const edge = radius * (1 + 0.2 * Math.sin(3 * angle + phase) + 0.1 * Math.sin(5 * angle));
    const out = edge * uniform() ** 0.6;
    return { x: 1.2 * out * Math.cos(angle), y: 0.85 * out * Math.sin(angle) };
  };
  const points = [{ x: 0, y: 0 }];
  const room = (p: Point): number =>
    distance(p, points[nearest(points, p)]) / (radius + distance(p, points[0]));
  while (points.length < count) {
    points.push(Array.from({ length: 10 }, candidate).reduce((a, b) => (room(b) > room(a) ? b : a)));
  }
  return points;
}

/** Offices gather downtown and in an outlying business park, and nightlife in a quarter beside downtown. */
function assignKinds(points: readonly Point[], radius: number, { uniform }: Random): ZoneKind[] {
  const kinds = points.map((): ZoneKind => 'home');
  const bearing = uniform(0, 2 * Math.PI);
  const claim = (kind: ZoneKind, count: number, out: number, turn: number): void => {
    const hub = { x: out * radius * Math.cos(bearing + turn), y: out * radius * Math.sin(bearing + turn) };
    const free = [...points.keys()].filter((i) => kinds[i] === 'home');
    free.sort((a, b) => distance(points[a], hub) - distance(points[b], hub));
    for (const i of free.slice(0, count)) kinds[i] = kind;
  };
  claim('office', Math.ceil(0.13 * points.length), 0, 0);
  claim('office', Math.floor(0.05 * points.length), 0.75, 0);
  claim('nightlife', Math.ceil(0.1 * points.length), 0.35, 2.5);
  return kinds;
}

/** A made-up city of districts about a kilometre apart. Three or more include one of each kind. */
export function drawCityMap(count: number, random: Random): District[] {
  const radius = 0.6 * Math.sqrt(count);
  const points = scatter(count, radius, random);
  const kinds = assignKinds(points, radius, random);
  const names = FIRST_WORDS.flatMap((first) => LAST_WORDS.map((last) => `${first} ${last}`));
  const vary = (pull: number): number => pull * Math.exp(random.normal(0, 0.4));
  return points.map((point, i) => {
    const { homes, jobs, shops, venues } = PULL[kinds[i]];
    const [name] = names.splice(Math.floor(random.uniform(0, names.length)), 1);
    const pulls = { homes: vary(homes), jobs: vary(jobs), shops: vary(shops), venues: vary(venues) };
    return { ...point, name, kind: kinds[i], ...pulls };
  });
}
