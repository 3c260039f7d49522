import type { Zone } from '../../records/zones.js';

/** How many zones a neighbourhood has. */
const NEIGHBOURHOOD = 5;
/** Districts that are more alike than this, as shared zones over all their zones, could hardly be told apart. */
const MOST_ALIKE = 0.5;

/** By name, the indices of the zones that have each value of a column. */
export function groupsOf(zones: readonly Zone[], column: 'gateway' | 'power'): Map<string, number[]> {
  const groups = new Map<string, number[]>();
  zones.forEach(({ [column]: name }, i) => {
    if (name !== undefined && !groups.get(name)?.push(i)) groups.set(name, [i]);
  });
  return groups;
}

function squaredDistance(a: Zone, b: Zone): number {
  const { lat = NaN, lon = NaN, x = NaN, y = NaN } = a;
  if (a.lat === undefined) return (x - (b.x ?? NaN)) ** 2 + (y - (b.y ?? NaN)) ** 2;
  return (lat - (b.lat ?? NaN)) ** 2 + ((lon - (b.lon ?? NaN)) * Math.cos((lat * Math.PI) / 180)) ** 2;
}

/** The zones nearest to one, itself included. None if it has no position. */
function around(zones: readonly Zone[], centre: Zone): number[] {
  const nearest: [distance: number, index: number][] = [];
  zones.forEach((zone, i) => {
    const distance = squaredDistance(centre, zone);
    if (!(distance < (nearest[NEIGHBOURHOOD - 1]?.[0] ?? Infinity))) return;
    nearest[Math.min(nearest.length, NEIGHBOURHOOD - 1)] = [distance, i];
    nearest.sort(([a], [b]) => a - b);
  });
  return nearest.map(([, i]) => i).sort((a, b) => a - b);
}

/** The groups of zones that people might leave together: each gateway's, each circuit's, and neighbourhoods. */
export function districtsOf(zones: readonly Zone[]): Map<string, number[]> {
  const districts = new Map<string, number[]>();
  const holding = zones.map((): number[][] => []);
  const offer = (name: string, members: number[]): void => {
    const shared = new Map<number[], number>();
    for (const i of members) for (const other of holding[i]) shared.set(other, (shared.get(other) ?? 0) + 1);
    const alike = [...shared].some(
      ([{ length }, both]) => both > MOST_ALIKE * (length + members.length - both),
    );
    if (alike || members.length < 2) return;
    districts.set(name, members);
    for (const i of members) holding[i].push(members);
  };
  for (const [name, members] of groupsOf(zones, 'gateway')) offer(`district of gateway ${name}`, members);
  for (const [name, members] of groupsOf(zones, 'power')) offer(`district of power ${name}`, members);
  for (const zone of zones) offer(`district around ${zone.zone}`, around(zones, zone));
  return districts;
}
