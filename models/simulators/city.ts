import { HOUR } from '../../records/duration.js';
import type { Flow } from '../../records/estimates.js';
import type { Zone } from '../../records/zones.js';
import { createRandom } from '../random.js';
import { checkIncident, createUpsets, type Incident } from './city-incidents.js';
import { type District, drawCityMap, MAX_DISTRICTS, type ZoneKind } from './city-map.js';
import { cityHabits, DAY_STARTS } from './city-people.js';
import { wire, type Wiring } from './city-wiring.js';
import { checkRun, checkWhole, type Frame, type Simulation } from './simulation.js';

export interface CityOptions {
  readonly seed?: number;
  /** Hours. May be Infinity. */
  readonly steps?: number;
  readonly zones?: number;
  readonly population?: number;
  /** None by default. They leave everyone else's day as it would have been. */
  readonly incidents?: readonly Incident[];
}

export interface CitySimulation extends Simulation {
  readonly zones: readonly (Zone & Wiring)[];
  /** By zone index. */
  readonly kinds: readonly ZoneKind[];
}

/** Each person is simulated, so time and memory grow with their number. */
const MAX_POPULATION = 1_000_000;

/** The city's clock has no daylight saving. */
const OFFSET = 60;
/** Midnight at the start of a Monday, local time. */
const START = Date.UTC(2025, 0, 6) - OFFSET * 60_000;
const CENTRE = { lat: 48.8, lon: 4.3 };
const KM_PER_DEGREE = 111.2;
const STREAM = { map: 0, people: 1, noise: 2, incidents: 3 };

function toZone({ name, x, y }: District): Zone {
  const round = (degrees: number): number => Number(degrees.toFixed(5));
  return {
    zone: name,
    name,
    lat: round(CENTRE.lat + y / KM_PER_DEGREE),
    lon: round(CENTRE.lon + x / (KM_PER_DEGREE * Math.cos((CENTRE.lat * Math.PI) / 180))),
  };
}

/** Everyone's district on each hour, without end, from `START`. */
function* whereabouts(map: readonly District[], population: number, seed: number): Generator<Uint16Array> {
  const random = createRandom(seed, STREAM.people);
  const habits = cityHabits(map);
  const people = Array.from({ length: population }, () => habits.drawPerson(random));
  const plans = new Uint16Array(24 * population);
  // The first Monday's small hours are the end of Sunday's plan.
  for (let weekday = 6, first = 24 - DAY_STARTS; ; weekday = (weekday + 1) % 7, first = 0) {
    const day = habits.drawDay(weekday, random);
    people.forEach((person, i) => habits.planDay(person, day, random, plans.subarray(24 * i, 24 * (i + 1))));
    for (let hour = first; hour < 24; hour++) {
      yield new Uint16Array(population).map((_, i) => plans[24 * i + hour]);
    }
  }
}

function tallyMoves(zones: readonly Zone[], now: Uint16Array, next: Uint16Array): Flow[] {
  const size = zones.length;
  const tally = new Map<number, number>();
  now.forEach((from, i) => {
    const pair = from * size + next[i];
    tally.set(pair, (tally.get(pair) ?? 0) + 1);
  });
  return [...tally]
    .sort(([a], [b]) => a - b)
    .map(([pair, count]) => ({
      from: zones[Math.floor(pair / size)].zone,
      to: zones[pair % size].zone,
      count,
    }));
}

/**
 * A commuting city, counted on the hour, by default for four weeks from a Monday's midnight.
 *
 * It is deliberately not the Markov chain that the filter assumes. People return to their own homes and jobs,
 * keep their own hours, and share each day's weather and evening event.
 */
export function simulateCity({
  seed = 1,
  steps = 28 * 24,
  zones: size = 60,
  population = 2000,
  incidents = [],
}: CityOptions = {}): CitySimulation {
  checkRun(seed, steps);
  checkWhole('zones', size, 3, MAX_DISTRICTS);
  checkWhole('population', population, 0, MAX_POPULATION);
  const map = drawCityMap(size, createRandom(seed, STREAM.map));
  const wiring = wire(map);
  for (const incident of incidents) checkIncident(incident, wiring);
  const zones = map.map((district, i) => ({ ...toZone(district), ...wiring[i] }));

  function* frames(): Generator<Frame> {
    const { poisson } = createRandom(seed, STREAM.noise);
    const hours = whereabouts(map, population, seed);
    const upsets = createUpsets(incidents, map, wiring, createRandom(seed, STREAM.incidents));
    let now: Uint16Array = hours.next().value;
    upsets.move(0, now);
    for (let index = 0; index < steps; index++) {
      const next: Uint16Array = hours.next().value;
      upsets.move(index + 1, next);
      const truth = new Float64Array(size);
      for (const zone of now) truth[zone]++;
      const counts = truth.map((present) => poisson(present));
      upsets.miscount(index, counts);
      yield {
        time: START + index * HOUR,
        offset: OFFSET,
        truth,
        counts,
        moves: tallyMoves(zones, now, next),
      };
      now = next;
    }
  }

  return { zones, step: HOUR, frames, kinds: map.map(({ kind }) => kind) };
}
