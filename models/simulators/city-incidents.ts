import { InputError } from '../../records/errors.js';
import type { Random } from '../random.js';
import { distance, type District } from './city-map.js';
import type { Wiring } from './city-wiring.js';
import { checkWhole } from './simulation.js';

/** Something out of the ordinary that comes back, each time in another place. Times are steps from 0. */
export interface Incident {
  /**
   * In a `surge`, people really gather in one district. A `deadCounter` reads zero, whoever is there, and in an
   * `outage` all the counters of a group do. In an `evacuation`, nearly everyone really leaves a group's districts.
   */
  readonly kind: 'surge' | 'deadCounter' | 'outage' | 'evacuation';
  /** The groups that an outage or an evacuation strikes. By default, gateways. */
  readonly of?: keyof Wiring;
  /** The groups that it strikes in turn, such as `G3`. By default, all of them. */
  readonly at?: readonly string[];
  readonly first: number;
  readonly every: number;
  readonly lasts: number;
}

/** What the incidents do at each step, in place. Each is called with the steps in order. */
export interface Upsets {
  move(step: number, whereabouts: Uint16Array): void;
  miscount(step: number, counts: Float64Array): void;
}

/** The share of the city that joins a surge. */
const SURGE_SHARE = 0.06;
/** Incidents take turns among this many districts. */
const TURNS = 9;
/** The share of people who ignore an evacuation. */
const STAY_SHARE = 0.08;
/** Evacuees take a district this many kilometres away a quarter as often as one next door. */
const SHELTER_REACH = 2;

export function checkIncident(incident: Incident, wiring: readonly Wiring[]): void {
  const { first, every, lasts, of = 'gateway', at } = incident;
  if (at?.length === 0) throw new InputError("an incident's `at` must name a group, or be left out");
  for (const name of at ?? [])
    if (!wiring.some((wired) => wired[of] === name)) throw new InputError(`the city has no ${of} ${name}`);
  checkWhole("an incident's first step", first, 0, Number.MAX_SAFE_INTEGER);
  checkWhole("an incident's period", every, 1, Number.MAX_SAFE_INTEGER);
  checkWhole("an incident's length", lasts, 1, every);
}

/** The districts that an outage or an evacuation strikes on one of its turns. */
function struck({ of = 'gateway', at }: Incident, turn: number, wiring: readonly Wiring[]): number[] {
  const groups = at ?? [...new Set(wiring.map((wired) => wired[of]))];
  return [...wiring.keys()].filter((i) => wiring[i][of] === groups[turn % groups.length]);
}

/** Where each person goes instead of any of the `closed` districts: mostly to homes nearby. -1 stays put. */
function drawShelters(
  map: readonly District[],
  closed: number[],
  people: number,
  random: Random,
): Int32Array {
  let sum = 0;
  const cumulative = map.map((district, i) => {
    const away = Math.min(...closed.map((j) => distance(district, map[j])));
    return (sum += closed.includes(i) ? 0 : district.homes / (1 + away / SHELTER_REACH) ** 2);
  });
  return Int32Array.from({ length: people }, () => {
    const target = random.uniform(0, sum);
    return random.uniform() < STAY_SHARE ? -1 : cumulative.findIndex((upTo) => upTo > target);
  });
}

export function createUpsets(
  incidents: readonly Incident[],
  map: readonly District[],
  wiring: readonly Wiring[],
  random: Random,
): Upsets {
  /** The spells of one kind that are under way. */
  const spells = (
    kind: Incident['kind'],
    step: number,
  ): { incident: Incident; turn: number; age: number }[] =>
    incidents.flatMap((incident) => {
      const { first, every, lasts } = incident;
      const age = (step - first) % every;
      if (incident.kind !== kind || step < first || age >= lasts) return [];
      return [{ incident, turn: Math.floor((step - first) / every), age }];
    });
  const grounds = [...map.keys()]
    .filter((i) => map[i].kind === 'home')
    .sort((a, b) => distance(map[a], map[0]) - distance(map[b], map[0]))
    .slice(0, TURNS);
  const crowds = new Map<Incident, number[]>();
  const shelters = new Map<Incident, Int32Array>();
  const dead = new Map<Incident, number>();

  return {
    move(step, whereabouts) {
      for (const { incident, turn, age } of spells('surge', step)) {
        if (age === 0)
          crowds.set(
            incident,
            [...whereabouts.keys()].filter(() => random.uniform() < SURGE_SHARE),
          );
        for (const person of crowds.get(incident) ?? []) whereabouts[person] = grounds[turn % grounds.length];
      }
      for (const { incident, turn, age } of spells('evacuation', step)) {
        const closed = struck(incident, turn, wiring);
        if (age === 0) shelters.set(incident, drawShelters(map, closed, whereabouts.length, random));
        shelters.get(incident)?.forEach((shelter, person) => {
          if (shelter >= 0 && closed.includes(whereabouts[person])) whereabouts[person] = shelter;
        });
      }
    },
    miscount(step, counts) {
      for (const { incident, turn, age } of spells('deadCounter', step)) {
        if (age === 0) {
          // A zero says little of a district that is nearly empty, so a busy one fails.
          const busiest = [...counts.keys()].sort((a, b) => counts[b] - counts[a]).slice(0, TURNS);
          dead.set(incident, busiest[turn % busiest.length]);
        }
        counts[dead.get(incident) as number] = 0;
      }
      for (const { incident, turn } of spells('outage', step))
        for (const district of struck(incident, turn, wiring)) counts[district] = 0;
    },
  };
}
