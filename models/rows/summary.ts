export const TAKES = ['count', 'sum', 'mean', 'min', 'max', 'last'] as const;

/** One field of an aggregate's result. A `count` without a field counts records. */
export interface Measure {
  readonly name: string;
  readonly take: (typeof TAKES)[number];
  readonly field?: string;
}

/** Enough of some values to give any measure of them, also when joined with later ones. */
export interface Summary {
  readonly count: number;
  readonly sum: number;
  readonly min: number;
  readonly max: number;
  readonly last: unknown;
}

const EMPTY: Summary = { count: 0, sum: 0, min: Infinity, max: -Infinity, last: null };

export function summaryOf(value: unknown, times: number): Summary {
  if (value === undefined) return EMPTY;
  const number = typeof value === 'number' ? value : 0;
  return { count: times, sum: number * times, min: number, max: number, last: value };
}

export const merged = (earlier: Summary, later: Summary): Summary => ({
  count: earlier.count + later.count,
  sum: earlier.sum + later.sum,
  min: Math.min(earlier.min, later.min),
  max: Math.max(earlier.max, later.max),
  last: later.count > 0 ? later.last : earlier.last,
});

/** Without any value, only the count is known: a missing reading is never zero. */
export function valueOf(summary: Summary, take: Measure['take']): unknown {
  if (take === 'count') return summary.count;
  if (summary.count === 0) return null;
  return take === 'mean' ? summary.sum / summary.count : summary[take];
}
