import type { Random } from '../../models/random.js';
import type { Frame } from '../../models/simulators/simulation.js';
import type { Zone } from '../../records/zones.js';

export const KINDS = ['gateway', 'power', 'counter', "gateway's district", 'other district'] as const;

export interface Incident {
  readonly kind: (typeof KINDS)[number];
  /** The gateway, circuit or zone at fault, or the gateway whose district empties. */
  readonly name?: string;
  readonly zones: ReadonlySet<string>;
  /** What the counters read at an age in steps, with NaN for nothing. */
  counts(frame: Frame, age: number): Float64Array;
}

type Draw = Pick<Incident, 'counts'>;

/** Zeros, gaps or both. In three outages of ten some counters carry on, and in two the first step is cut short. */
function outage(members: readonly number[], { uniform }: Random): Draw {
  const gaps = [0, 0, 1, 0.5][Math.floor(uniform(0, 4))];
  const spared = uniform() < 0.3 ? 0.25 : 0;
  const struck = members.filter((_, k) => k < 2 || uniform() >= spared);
  const first = uniform() < 0.2 ? uniform() : 0;
  return {
    counts(frame, age) {
      const counts = Float64Array.from(frame.counts);
      for (const i of struck)
        counts[i] = age === 0 && first > 0 ? Math.round(first * counts[i]) : uniform() < gaps ? NaN : 0;
      return counts;
    },
  };
}

/** Over one to three steps, all but up to 30% leave; in one of five, all do. In one of four, many leave the city. */
function evacuation(members: readonly number[], { uniform, binomial, poisson, multinomial }: Random): Draw {
  const stays = uniform() < 0.2 ? 0 : uniform(0, 0.3);
  const ramp = Math.floor(uniform(1, 4));
  const inCity = uniform() < 0.25 ? uniform() : 1;
  let pulls: number[] | undefined;
  return {
    counts({ truth, counts: calm }, age) {
      pulls ??= Array.from(truth, (_, i) => (members.includes(i) ? 0 : uniform() ** 3));
      const counts = Float64Array.from(calm);
      let moved = 0;
      for (const i of members) {
        const left = binomial(truth[i], (1 - stays) * Math.min(1, (age + 1) / ramp));
        counts[i] = poisson(truth[i] - left);
        moved += binomial(left, inCity);
      }
      multinomial(moved, pulls).forEach((arrivals, i) => (counts[i] += poisson(arrivals)));
      return counts;
    },
  };
}

export function drawIncident(kind: Incident['kind'], zones: readonly Zone[], random: Random): Incident {
  const centre = zones[Math.floor(random.uniform(0, zones.length))];
  const column = kind === 'counter' ? 'zone' : kind === 'power' ? 'power' : 'gateway';
  const away = (i: number): number =>
    Math.hypot(Number(zones[i].lat) - Number(centre.lat), 0.66 * (Number(zones[i].lon) - Number(centre.lon)));
  const members =
    kind === 'other district'
      ? [...zones.keys()].sort((a, b) => away(a) - away(b)).slice(0, Math.floor(random.uniform(3, 9)))
      : [...zones.keys()].filter((i) => zones[i][column] === centre[column]);
  return {
    kind,
    name: kind === 'other district' ? undefined : centre[column],
    zones: new Set(members.map((i) => zones[i].zone)),
    ...(kind.endsWith('district') ? evacuation : outage)(members, random),
  };
}
