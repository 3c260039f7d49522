import type { Zone } from '../../records/zones.js';
import { simulateBirds } from './birds.js';
import type { Incident } from './city-incidents.js';
import { simulateCity } from './city.js';
import type { Simulation } from './simulation.js';

/** A simulation without end, made to be watched. */
export interface Scene extends Simulation {
  /** The steps that have passed when it opens: more than a filter's warm-up, and ending at a lively moment. */
  readonly history: number;
  /** The zones, with their capacities if they have any. */
  layout(): readonly Zone[];
}

const CITY = { population: 3000, steps: Infinity };
/** Thursday, 07:00. */
const CITY_OPENS = 3 * 24 + 7;

/** Each has happened once when the city opens, and comes again within eight steps. */
export const CITY_INCIDENTS: readonly Incident[] = [
  { kind: 'surge', first: 2 * 24 + 14, every: 24, lasts: 3 },
  // A counter that fails at the same hour each day would be taken for a place that closes.
  { kind: 'deadCounter', first: 2 * 24 + 4, every: 29, lasts: 9 },
];

/** A district has room for half as many again as it holds at its fullest in an ordinary week. */
function withCapacities(seed: number): Zone[] {
  const { zones, frames } = simulateCity({ ...CITY, seed, steps: 7 * 24 });
  const peaks = new Float64Array(zones.length);
  for (const { truth } of frames()) truth.forEach((count, i) => (peaks[i] = Math.max(peaks[i], count)));
  return zones.map((zone, i) => ({ ...zone, capacity: 10 * Math.ceil((1.5 * peaks[i] + 1) / 10) }));
}

export const SCENES = {
  city: (seed: number): Scene => ({
    ...simulateCity({ ...CITY, seed, incidents: CITY_INCIDENTS }),
    history: CITY_OPENS,
    layout: () => withCapacities(seed),
  }),
  birds(seed: number): Scene {
    const flock = simulateBirds({ seed, steps: Infinity, side: 8, season: 13 });
    return { ...flock, history: 4 * 13 + 3, layout: () => flock.zones };
  },
};
