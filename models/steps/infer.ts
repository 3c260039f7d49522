import { DAY, HOUR, MINUTE, SECOND } from '../../records/duration.js';
import { MAX_STEP } from './options.js';
import type { Reading } from './reading.js';

/** The step when no zone is read at two different times. */
const DEFAULT_STEP = HOUR;

/** Inference is part of the warm-up, so it sees no more steps than that. */
const HEAD_STEPS = 48;

/** The most readings that inference looks at. */
const MAX_HEAD_READINGS = 1_000_000;

/** Fewer readings of a zone than this cannot tell its usual gap from a stray one, so the head goes on. */
const MIN_ROUNDS = 4;

/** Months get 28 days, so that no two monthly readings share a step. */
const NATURAL_STEPS = [
  ...[1, 2, 5, 10, 20, 50, 100, 200, 500],
  ...[1, 2, 5, 10, 15, 20, 30].flatMap((amount) => [amount * SECOND, amount * MINUTE]),
  ...[1, 2, 3, 4, 6, 8, 12].map((amount) => amount * HOUR),
  ...[1, 2, 3, 4, 5, 7, 10, 14, 21, 28].map((amount) => amount * DAY),
];

export interface InferredStep {
  readonly step: number;
  /** Whether readings keep to this step, come about this often, or have no gap to go by. */
  readonly basis: 'regular' | 'irregular' | 'default';
}

/** The first readings of a stream, reduced to what says how often zones are read. */
export interface Head {
  readonly sites: Map<string, { first: number; zones: Map<string, { time: number; rounds: number }> }>;
  /** How often each gap between a zone's consecutive readings occurred. */
  readonly gaps: Map<number, number>;
  readings: number;
  /** The most times that any one zone has been read. */
  rounds: number;
  /** How far past a site's first reading the head reaches, by the step inferred so far. */
  span: number;
}

export function createHead(): Head {
  return { sites: new Map(), gaps: new Map(), readings: 0, rounds: 1, span: Infinity };
}

/** Adds a reading, or returns false if it lies past the head, which is then complete. */
export function extendHead(head: Head, { site, zone, time }: Reading): boolean {
  const seen = head.sites.get(site) ?? { first: time, zones: new Map() };
  head.sites.set(site, seen);
  if (++head.readings > MAX_HEAD_READINGS || time - seen.first >= head.span) return false;
  const before = seen.zones.get(zone);
  if (before?.time === time) return true;
  const rounds = (before?.rounds ?? 0) + 1;
  if (rounds > HEAD_STEPS) return false;
  seen.zones.set(zone, { time, rounds });
  if (before) {
    const gap = withoutClockChange(Math.abs(time - before.time));
    head.gaps.set(gap, (head.gaps.get(gap) ?? 0) + 1);
  }
  if (rounds > head.rounds) {
    head.rounds = rounds;
    if (rounds >= MIN_ROUNDS) head.span = HEAD_STEPS * inferStep(head).step;
  }
  return true;
}

/**
 * The usual gap between a zone's readings. Missing rows make multiples of the step, so a common gap that
 * divides nearly all the others is the step. Failing that, it is the natural duration nearest the median.
 */
export function inferStep({ gaps }: Head): InferredStep {
  if (gaps.size === 0) return { step: DEFAULT_STEP, basis: 'default' };
  const sorted = [...gaps].sort(([a], [b]) => a - b);
  const total = sorted.reduce((sum, [, times]) => sum + times, 0);
  let below = 0;
  const [median] = sorted.find(([, times]) => (below += times) >= total / 2) ?? sorted[0];
  const multiplesOf = (step: number): number =>
    sorted.reduce((sum, [gap, times]) => (gap % step === 0 ? sum + times : sum), 0);
  const regular = sorted.find(
    ([gap, times]) => times >= 0.15 * total && gap >= median / 5 && multiplesOf(gap) >= 0.8 * total,
  );
  return regular
    ? { step: Math.min(regular[0], MAX_STEP), basis: 'regular' }
    : { step: Math.min(nearestNatural(median), MAX_STEP), basis: 'irregular' };
}

/** Whole days last an hour more or less across a clock change. */
function withoutClockChange(gap: number): number {
  const days = Math.round(gap / DAY) * DAY;
  return days > 0 && Math.abs(gap - days) === HOUR ? days : Math.ceil(gap);
}

function nearestNatural(gap: number): number {
  if (gap > 35 * DAY) return Math.floor(gap / DAY) * DAY;
  const distance = (step: number): number => Math.abs(Math.log(step / gap));
  return NATURAL_STEPS.reduce((best, step) => (distance(step) < distance(best) ? step : best));
}
