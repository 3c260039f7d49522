/** A counter is faulty once its run of equal readings is less likely than exp(−this). */
const BEYOND_BELIEF = 13;
/** The most that one reading adds, so that it takes at least three. */
const WORST_READING = 6;
/** A counter is not judged before it has shown its habits in this many readings. */
const PROBATION = 48;
/** A fault that returns within this many readings is taken as a habit, as of a room that empties each night. */
const HABIT = 200;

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
  readings: number;
  lastFault: number;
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
    lastFault: -HABIT,
    habits: [0, 0, 0, 0],
  };
}

function recordRun(health: Health): void {
  const at = health.value === 0 ? 0 : 2;
  health.habits[at] += health.repeats + 1;
  health.habits[at + 1] += health.repeats;
}

/**
 * Follows one counter through one step. Each repeat is as likely as the forecast says, or as the counter's own
 * habits do if that is more.
 *
 * @param reading NaN if there is none
 * @param excused whether most of the site reads zero too, as when it closes
 */
export function checkCounter(health: Health, reading: number, logChance: number, excused: boolean): void {
  health.age++;
  if (Number.isNaN(reading)) return;
  if (++health.readings === PROBATION) recordRun(health);
  const repeated = reading === health.value;
  if (!repeated) {
    if (health.value >= 0 && (!health.faulty || health.readings - health.lastFault < HABIT))
      recordRun(health);
    if (health.faulty) health.lastFault = health.readings;
    Object.assign(health, { value: reading, age: 0, repeats: 0, doubt: 0, onset: 0, faulty: false });
  } else {
    health.repeats++;
  }
  if (health.readings <= PROBATION || (reading === 0 ? excused : !repeated)) return;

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
  health.doubt += doubt;
  health.faulty = health.doubt > BEYOND_BELIEF;
}
