import type { Zone } from '../../records/zones.js';
import { createRandom } from '../random.js';
import { simulateBirds } from './birds.js';
import type { Incident } from './city-incidents.js';
import type { ZoneKind } from './city-map.js';
import { type CitySimulation, simulateCity } from './city.js';
import type { Simulation } from './simulation.js';

/** A simulation without end, made to be watched. */
export interface Scene extends Simulation {
  /** The steps that have passed when it opens: more than a filter's warm-up, and ending at a lively moment. */
  readonly history: number;
  /** The zones, with their capacities if they have any. */
  layout(): readonly Zone[];
  /** What a few of the zones are said to be, not always rightly. */
  readonly labels?: readonly { readonly id: string; readonly label: string }[];
}

const CITY = { population: 3000, steps: Infinity };
/** Thursday, 07:00. */
const CITY_OPENS = 3 * 24 + 7;

/** Each has happened once when the city opens, and comes again within eight steps. */
const LOCAL_INCIDENTS: readonly Incident[] = [
  { kind: 'surge', first: 2 * 24 + 14, every: 24, lasts: 3 },
  // A counter that fails at the same hour each day would be taken for a place that closes.
  { kind: 'deadCounter', first: 2 * 24 + 4, every: 29, lasts: 9 },
];

/**
 * On the evening after the city opens a gateway fails, and before it is back, the districts of another are evacuated.
 * The next night a circuit fails. Each comes back two and a half days later, somewhere else.
 */
function wideIncidents({ zones, kinds }: CitySimulation): Incident[] {
  const homes = new Map<string, number>();
  zones.forEach(({ gateway }, i) =>
    homes.set(gateway, (homes.get(gateway) ?? 0) + Number(kinds[i] === 'home')),
  );
  // Offices are empty at night anyway, so the gateways with most homes come first. The two never strike the same one.
  const ranked = [...homes].sort((a, b) => b[1] - a[1]).map(([gateway]) => gateway);
  const [even, odd] = [0, 1].map((parity) => ranked.filter((_, rank) => rank % 2 === parity));
  const every = 59;
  return [
    { kind: 'outage', at: even, first: 3 * 24 + 19, every, lasts: 10 },
    { kind: 'evacuation', at: odd, first: 3 * 24 + 22, every, lasts: 8 },
    { kind: 'outage', of: 'power', first: 5 * 24 + 2, every, lasts: 6 },
  ];
}

/** A district has room for half as many again as it holds at its fullest in an ordinary week. */
function withCapacities(seed: number): Zone[] {
  const { zones, frames } = simulateCity({ ...CITY, seed, steps: 7 * 24 });
  const peaks = new Float64Array(zones.length);
  for (const { truth } of frames()) truth.forEach((count, i) => (peaks[i] = Math.max(peaks[i], count)));
  return zones.map((zone, i) => ({ ...zone, capacity: 10 * Math.ceil((1.5 * peaks[i] + 1) / 10) }));
}

/** Of each kind, how many districts are labelled, and what the first few of them are wrongly called. */
const SURVEY: Record<ZoneKind, { asked: number; mistakes: ZoneKind[] }> = {
  home: { asked: 9, mistakes: ['office', 'nightlife'] },
  office: { asked: 5, mistakes: ['home'] },
  nightlife: { asked: 4, mistakes: [] },
};
/** A stream of random numbers that the city itself does not use. */
const SURVEY_STREAM = 9;

function survey({ zones, kinds }: CitySimulation, seed: number): Scene['labels'] {
  const { uniform } = createRandom(seed, SURVEY_STREAM);
  const shuffled = zones.map(({ zone }, i) => ({ id: zone, kind: kinds[i], turn: uniform() }));
  shuffled.sort((a, b) => a.turn - b.turn);
  return Object.entries(SURVEY).flatMap(([kind, { asked, mistakes }]) =>
    shuffled
      .filter((zone) => zone.kind === kind)
      .slice(0, asked)
      .map(({ id }, i) => ({ id, label: mistakes.at(i) ?? kind })),
  );
}

export const SCENES = {
  city(seed: number): Scene & CitySimulation & { readonly incidents: readonly Incident[] } {
    const incidents = [...LOCAL_INCIDENTS, ...wideIncidents(simulateCity({ ...CITY, seed }))];
    const city = simulateCity({ ...CITY, seed, incidents });
    return {
      ...city,
      incidents,
      history: CITY_OPENS,
      layout: () => withCapacities(seed),
      labels: survey(city, seed),
    };
  },
  birds(seed: number): Scene {
    const flock = simulateBirds({ seed, steps: Infinity, side: 8, season: 13 });
    return { ...flock, history: 4 * 13 + 3, layout: () => flock.zones };
  },
};
