import { DAY, HOUR } from '../../records/duration.js';

/** A counter is faulty once its run of equal readings is less likely than exp(−this). */
const BEYOND_BELIEF = 13;
/** The most that one reading adds, so that it takes at least three. */
const WORST_READING = 6;
/** A counter is not judged before it has shown its habits in this many readings. */
const PROBATION = 48;
/** A fault that returns at the same time of day is taken as a habit, as of a room that empties each night. */
const SAME_TIME = HOUR;

/** One counter's current run of equal readings, and how often it has repeated itself before. */
export interface Health {
  value: number;
  /** Steps since the run's first reading. */
  age: number;
  repeats: number;
  doubt: number;
  /** The doubt that the run's first reading raised. */
  onset: number;
  faulty: boolean;
  /** Whether the last step named it as faulty, whatever its own readings show. */
  distrusted?: boolean;
  readings: number;
  /** When this run began, and when the last faulty one did. */
  since: number;
  lastFault?: number;
  /** Whether the other zones gained what this one lost as its zeros began. */
  emptied: boolean;
  /** Of earlier runs: how many readings they had, and how many of those were repeats; for zeros, and for the rest. */
  readonly habits: [zeros: number, zeroRepeats: number, others: number, otherRepeats: number];
}

export function createHealth(): Health {
  return {
    value: -1,
    age: 0,
    repeats: 0,
    doubt: 0,
    onset: 0,
    faulty: false,
    readings: 0,
    since: 0,
    emptied: false,
    habits: [0, 0, 0, 0],
  };
}

function recordRun(health: Health): void {
  const at = health.value === 0 ? 0 : 2;
  health.habits[at] += health.repeats + 1;
  health.habits[at + 1] += health.repeats;
}

/** What the rest of the site shows at a step. */
export interface Surroundings {
  readonly time: number;
  /** Most of the site reads zero, as when it closes. */
  readonly closed: boolean;
  /** The user calls the counts exact, so a zone that runs down to zero is taken at its word. */
  readonly exact: boolean;
  /** The other zones have clearly gained what this one was expected to hold. */
  readonly absorbed: boolean;
}

function recurs({ since, lastFault }: Health): boolean {
  const apart = (since - (lastFault ?? NaN)) % DAY;
  return Math.min(apart, DAY - apart) <= SAME_TIME;
}

/**
 * Follows one counter through one step. Each repeat is as likely as the forecast says, or as the counter's own
 * habits do if that is more.
 *
 * @param reading NaN if there is none
 */
export function checkCounter(health: Health, reading: number, logChance: number, around: Surroundings): void {
  health.age++;
  if (Number.isNaN(reading)) return;
  if (++health.readings === PROBATION) recordRun(health);
  const repeated = reading === health.value;
  if (!repeated) {
    if (health.value >= 0 && (!health.faulty || recurs(health))) recordRun(health);
    if (health.faulty) health.lastFault = health.since;
    Object.assign(health, {
      value: reading,
      age: 0,
      repeats: 0,
      doubt: 0,
      onset: 0,
      faulty: false,
      since: around.time,
      emptied: around.absorbed,
    });
  } else {
    health.repeats++;
  }
  if (health.readings <= PROBATION || (reading === 0 ? around.closed || health.emptied : !repeated)) return;

  const [zeros, zeroRepeats, others, otherRepeats] = health.habits;
  const habit =
    reading > 0
      ? otherRepeats / (others + 2)
      : repeated
        ? zeroRepeats / (zeros + 2)
        : (zeros - zeroRepeats) / (others + 2);
  // The forecast soon follows a sudden drop to zero, so each further zero keeps half of the drop's doubt.
  const doubt = Math.min(Math.max(-logChance, health.onset / 2), -Math.log(habit), WORST_READING);
  if (!repeated) health.onset = doubt;
  if (around.exact && reading === 0 && health.onset < WORST_READING) return;
  health.doubt += doubt;
  health.faulty = health.doubt > BEYOND_BELIEF;
}
