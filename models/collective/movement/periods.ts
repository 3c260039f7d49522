import type { LocalTime } from '../../../records/counts.js';

import { DAY, HOUR } from '../../../records/duration.js';

/** Weekday and weekend, each cut into hours, or into steps where a step is longer. */
export interface Periods {
  readonly count: number;
  readonly perDay: number;
  of(moment: LocalTime): number;
}

export function periodsFor(stepLength: number): Periods {
  // A day is 25 hours long when the clocks go back.
  if (stepLength > 25 * HOUR) return { count: 1, perDay: 1, of: () => 0 };
  const perDay = Math.min(24, Math.max(1, Math.round(DAY / stepLength)));
  return {
    count: 2 * perDay,
    perDay,
    of({ time, offset }) {
      const local = time + offset * 60_000;
      const day = Math.floor(local / DAY);
      const weekend = (((day + 3) % 7) + 7) % 7 >= 5;
      return (weekend ? perDay : 0) + Math.floor(((local - day * DAY) * perDay) / DAY);
    },
  };
}
