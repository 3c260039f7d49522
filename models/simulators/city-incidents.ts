import type { Random } from '../random.js';
import { distance, type District } from './city-map.js';
import { checkWhole } from './simulation.js';

/** Something out of the ordinary that comes back, each time in another district. Times are steps from 0. */
export interface Incident {
  /** In a `surge`, people really gather in one district. A `deadCounter` reads zero, whoever is there. */
  readonly kind: 'surge' | 'deadCounter';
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

export function checkIncident({ first, every, lasts }: Incident): void {
  checkWhole("an incident's first step", first, 0, Number.MAX_SAFE_INTEGER);
  checkWhole("an incident's period", every, 1, Number.MAX_SAFE_INTEGER);
  checkWhole("an incident's length", lasts, 1, every);
}

export function createUpsets(
  incidents: readonly Incident[],
  map: readonly District[],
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
    },
  };
}
