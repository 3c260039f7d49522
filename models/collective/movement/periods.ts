import type { LocalTime } from '../../../records/counts.js';
import { DAY, HOUR, MINUTE } from '../../../records/duration.js';

/** The parts of a week in which people move differently. A move belongs to the period that it starts in. */
export interface Periods {
  readonly count: number;
  of(moment: LocalTime): number;
  /** How much one period can learn from another, from 0 to 1. */
  likeness(a: number, b: number): number;
  /** How many steps pass, on average, for each that falls in this period. */
  stepsPerVisit(period: number): number;
}

/** The likeness of one hour to the next, and of a weekday's hour to a weekend's. */
const NEIGHBOUR = 0.5;
const OTHER_DAY = 0.15;

const localOf = ({ time, offset }: LocalTime): number => time + offset * MINUTE;
/** Monday is 0. */
const weekdayOf = (moment: LocalTime): number => (((Math.floor(localOf(moment) / DAY) + 3) % 7) + 7) % 7;

const ALWAYS: Periods = { count: 1, of: () => 0, likeness: () => 1, stepsPerVisit: () => 1 };

/** A daily step ends on another day, so those that start on Friday, Saturday and Sunday are each their own kind. */
const DAYS: Periods = {
  count: 4,
  of: (moment) => Math.max(0, weekdayOf(moment) - 3),
  likeness: (a, b) => Number(a === b),
  stepsPerVisit: (period) => (period === 0 ? 7 / 4 : 7),
};

/** Weekday and weekend, each cut into hours, or into steps where a step is longer. */
export function periodsFor(stepLength: number): Periods {
  // A day is 25 hours long when the clocks go back.
  if (stepLength > 25 * HOUR) return ALWAYS;
  const perDay = Math.min(24, Math.round(DAY / stepLength));
  if (perDay === 1) return DAYS;
  return {
    count: 2 * perDay,
    of(moment) {
      const sinceMidnight = ((localOf(moment) % DAY) + DAY) % DAY;
      return (weekdayOf(moment) >= 5 ? perDay : 0) + Math.floor((sinceMidnight * perDay) / DAY);
    },
    likeness(a, b) {
      const apart = Math.abs((a % perDay) - (b % perDay));
      const hours = (Math.min(apart, perDay - apart) * 24) / perDay;
      return NEIGHBOUR ** (hours ** 1.5) * (a < perDay === b < perDay ? 1 : OTHER_DAY);
    },
    stepsPerVisit: (period) => (7 * perDay) / (period < perDay ? 5 : 2),
  };
}
