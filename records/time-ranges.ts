const RANGE = /(?<=[ T])((\d\d?):(\d\d)) ?[-–] ?(\d\d?):(\d\d)$/;
const MINUTES_A_DAY = 1440;
/** No zone is further behind UTC, in minutes. */
const FURTHEST_WEST = 720;

export interface RangeSurvey {
  see(text: string): void;
  found(): boolean;
}

/** Tells whether "2024-03-01 09:00-10:00" ends in an offset or in the end of a period, which moves with its start. */
export function createRangeSurvey(): RangeSurvey {
  let first: { end: number; length: number } | undefined;
  let [sameLength, endMoves, noOffset] = [true, false, false];
  return {
    see(text) {
      const match = RANGE.exec(text);
      if (!match) return;
      const end = Number(match[4]) * 60 + Number(match[5]);
      const length = (end - Number(match[2]) * 60 - Number(match[3]) + MINUTES_A_DAY) % MINUTES_A_DAY;
      first ??= { end, length };
      sameLength &&= length === first.length;
      endMoves ||= end !== first.end;
      noOffset ||= end > FURTHEST_WEST;
    },
    found: () => noOffset || (sameLength && endMoves),
  };
}

export function withoutRangeEnd(text: string): string {
  return text.replace(RANGE, '$1');
}
