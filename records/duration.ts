export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const UNITS: Readonly<Record<string, number>> = {
  w: 7 * DAY,
  d: DAY,
  h: HOUR,
  min: MINUTE,
  ms: 1,
  m: MINUTE,
  s: SECOND,
};
const PART = new RegExp(`(\\d{1,16}(?:\\.\\d{1,16})?) ?(${Object.keys(UNITS).join('|')}) ?`, 'gy');

/** Milliseconds in text such as `5m`, `1.5h` or `1h30m`. A bare number has no unit, so it is no duration. */
export function parseDuration(text: string): number | undefined {
  let total = 0;
  let length = 0;
  for (const [part, amount, unit] of text.matchAll(PART)) {
    total += Number(amount) * UNITS[unit];
    length += part.length;
  }
  return length > 0 && length === text.length ? Math.round(total) : undefined;
}

/** A duration in the largest unit that gives a whole number, as `parseDuration` reads it. */
export function formatDuration(milliseconds: number): string {
  const unit = ['d', 'h', 'm', 's'].find((name) => milliseconds % UNITS[name] === 0) ?? 'ms';
  return `${milliseconds / UNITS[unit]}${unit}`;
}
