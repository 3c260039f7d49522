import type { Random } from '../random.js';
import { distance, type District, nearest } from './city-map.js';

/** A day's plan runs from 04:00 to 04:00, so that a night out belongs to the evening that began it. */
export const DAY_STARTS = 4;

/** Door to door, in kilometres an hour. */
const SPEED = 14;

/** Someone's lasting habits. Places are district indices, and times are hours on the local clock. */
export interface Person {
  readonly home: number;
  readonly job?: {
    readonly place: number;
    readonly leavesAt: number;
    readonly hours: number;
    readonly weekends: boolean;
  };
  readonly favouriteVenue: number;
  /** Multiplies the chance of an evening out. */
  readonly sociability: number;
}

/** What everyone shares on one day, and what makes their choices depend on each other. */
export interface Day {
  /** 0 is Monday. */
  readonly weekday: number;
  /** Multiplies the chance of every optional trip. */
  readonly weather: number;
  /** Where a third of the evening's outings go. */
  readonly event: number;
}

type Pull = 'homes' | 'jobs' | 'shops' | 'venues';
type Choice = (from: number, random: Random) => number;

/** The chance of an evening out, from Monday to Sunday. */
const EVENING_OUT = [0.1, 0.12, 0.15, 0.22, 0.42, 0.48, 0.12];

/** The gravity law: a district is chosen in proportion to pull / (1 + distance/reach)². */
function gravity(map: readonly District[], pull: Pull, reach: number): Choice {
  const cumulative = map.map((from) => {
    let sum = 0;
    return Float64Array.from(map, (to) => (sum += to[pull] / (1 + distance(from, to) / reach) ** 2));
  });
  return (from, { uniform }) => {
    const target = uniform(0, cumulative[from][map.length - 1]);
    return cumulative[from].findIndex((sum) => sum >= target);
  };
}

export interface Habits {
  drawPerson(random: Random): Person;
  drawDay(weekday: number, random: Random): Day;
  /** Writes where the person is on each of the 24 hours from `DAY_STARTS`. */
  planDay(person: Person, day: Day, random: Random, plan: Uint16Array): void;
}

/** How the people of a city live. The figures are plausible, but fitted to no survey. */
export function cityHabits(map: readonly District[]): Habits {
  const homeFor = gravity(map, 'homes', Infinity);
  const jobFrom = gravity(map, 'jobs', 3);
  const errandFrom = gravity(map, 'shops', 0.25);
  const outingFrom = gravity(map, 'shops', 4);
  const visitFrom = gravity(map, 'homes', 2);
  const venueFrom = gravity(map, 'venues', 3);

  function drawPerson(random: Random): Person {
    const { uniform, normal } = random;
    const home = homeFor(0, random);
    const job = {
      place: jobFrom(home, random),
      leavesAt: uniform() < 0.88 ? normal(7.9, 0.9) : normal(13, 1.2),
      hours: uniform() < 0.8 ? normal(8.7, 0.6) : normal(5, 0.8),
      weekends: uniform() < 0.12,
    };
    const leisure = { favouriteVenue: venueFrom(home, random), sociability: uniform(0.1, 1.9) };
    return { home, job: uniform() < 0.72 ? job : undefined, ...leisure };
  }

  function drawDay(weekday: number, random: Random): Day {
    return { weekday, weather: random.uniform(0.65, 1.25), event: venueFrom(0, random) };
  }

  function planDay(person: Person, day: Day, random: Random, plan: Uint16Array): void {
    const { uniform, normal } = random;
    const { home, job } = person;
    const weekend = day.weekday >= 5;
    const fancies = (chance: number): boolean => uniform() < chance * day.weather;
    const slot = (hour: number): number => Math.ceil(hour) - DAY_STARTS;
    let here = home;
    let clock = DAY_STARTS;

    /** Sets off at `hour`, or once free. Someone under way on the hour is counted in the district they are crossing. */
    function go(to: number, hour: number, stay = 0): void {
      const [a, b] = [map[here], map[to]];
      const leaves = Math.max(clock, hour);
      const arrives = leaves + distance(a, b) / SPEED;
      plan.fill(to, slot(arrives));
      for (let tick = Math.ceil(leaves); tick < arrives && slot(tick) < plan.length; tick++) {
        const part = (tick - leaves) / (arrives - leaves);
        plan[slot(tick)] = nearest(map, { x: a.x + part * (b.x - a.x), y: a.y + part * (b.y - a.y) });
      }
      here = to;
      clock = arrives + stay;
    }

    function roundTrip(choose: Choice, hour: number, stay: number): void {
      const base = here;
      go(choose(base, random), hour, stay);
      go(base, clock);
    }

    plan.fill(home);
    if (job && uniform() < (weekend ? (job.weekends ? 0.7 : 0.02) : day.weekday === 4 ? 0.78 : 0.9)) {
      go(job.place, normal(job.leavesAt, 0.3));
      const finishes = clock + normal(job.hours, 0.5);
      if (clock < 11 && finishes > 14 && fancies(0.25)) roundTrip(errandFrom, normal(12.4, 0.5), 0.7);
      clock = Math.max(clock, finishes);
      if (fancies(0.2)) go(errandFrom(here, random), clock, uniform(0.3, 1.2));
    } else {
      if (fancies(0.5)) roundTrip(errandFrom, normal(weekend ? 11 : 10.3, 1.2), uniform(0.5, 2));
      if (fancies(weekend ? 0.55 : 0.3)) {
        roundTrip(uniform() < 0.6 ? outingFrom : visitFrom, normal(14, 1.5), uniform(1.5, 4));
      }
    }

    if (fancies(EVENING_OUT[day.weekday] * person.sociability)) {
      const late = day.weekday === 4 || day.weekday === 5;
      const hour = normal(late ? 20.3 : 19.2, 1);
      if (hour - clock > 1.5) go(home, clock);
      const taste = uniform(0, 3);
      const venue = taste < 1 ? day.event : taste < 2 ? person.favouriteVenue : venueFrom(here, random);
      go(venue, hour, uniform(1.5, late ? 5 : 3.5));
    }
    go(home, clock);
  }

  return { drawPerson, drawDay, planDay };
}
