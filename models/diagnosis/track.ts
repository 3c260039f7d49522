import { DAY, HOUR } from '../../records/duration.js';
import type { Ratios, Usual } from './likelihoods.js';

/** The chance that a spell goes on for another step. */
const LASTS = 0.9;
/** The most that the past can say for a spell. One reading that denies it must be able to end it. */
const MOST_CARRIED = 1e4;
/** The chance that a thinned zone is bare a step later, or the reverse. */
const TURNS = 0.2;
/** What is learned of a counter's errors and gaps is a mean over about this many readings. */
const MEMORY = 100;
/** The weight of the newest day in what is usual at an hour. */
const NEW_DAY = 0.3;
/** The chance that a counter which is down turns from reading zero to reading nothing. */
const FALLS_SILENT = 0.03;
/** Counters that fail in the middle of a step do so together, so once they are silent, each is charged less for it. */
const TOGETHER = 8;
const LEAST_SPREAD = 0.005;
const LEAST_MISSING = 0.01;

/** What is remembered of one counter. */
export interface Track {
  /** How many times likelier its readings so far are under each spell than under none. */
  odds: Ratios;
  /** While the zone is believed amiss: what was expected at the onset, since the filter soon follows a drop. */
  held?: { mean: number; readonly slot: number };
  /** Its last reading as a share of the usual one, within a spell. */
  kept: number;
  /** When its run of zero or missing readings began. */
  silentSince?: number;
  /** Its last reading, if that was not missing. */
  last?: number;
  readings: number;
  spread: number;
  missing: number;
  /** By slot: its mean count, or −1, and the share of its readings that were zero or missing. */
  readonly counts: Float32Array;
  readonly silences: Float32Array;
}

/** A step, as far as habits go. */
export interface Moment {
  readonly time: number;
  /** The local hour, plus 24 at weekends. */
  readonly slot: number;
  /** Since the step before. */
  readonly elapsed: number;
}

export function momentOf(time: number, offset: number, elapsed: number): Moment {
  const local = new Date(time + offset * 60_000);
  return { time, elapsed, slot: local.getUTCHours() + (local.getUTCDay() % 6 === 0 ? 24 : 0) };
}

export const createTrack = (): Track => ({
  odds: { down: 1, thin: 1, bare: 1 },
  kept: 1,
  readings: 0,
  spread: 0.05,
  missing: 0,
  counts: new Float32Array(48).fill(-1),
  silences: new Float32Array(24).fill(-1),
});

/** The mean count in a slot, or at that hour of the other kind of day. */
function countAt({ counts }: Track, slot: number): number | undefined {
  return [counts[slot], counts[(slot + 24) % 48]].find((count) => count >= 0);
}

export function usualOf(track: Track, expected: number, { slot }: Moment): Usual {
  const { held, silences } = track;
  const atThisHour = countAt(track, slot);
  let mean = expected;
  if (held) {
    const then = countAt(track, held.slot);
    const scaled =
      atThisHour === undefined || then === undefined
        ? held.mean
        : Math.min((held.mean * (atThisHour + 1)) / (then + 1), Math.max(held.mean, atThisHour));
    mean = Math.max(mean, scaled);
  }
  // One day's silence is no habit.
  const habit = Math.max(0, silences[slot % 24] - NEW_DAY - 1e-6) / (1 - NEW_DAY);
  return {
    mean,
    atThisHour,
    spread: Math.max(track.spread, LEAST_SPREAD),
    missingIfDown: track.last === 0 ? FALLS_SILENT : 1,
    zeroHabit: habit,
    missingHabit: Math.max(track.missing, track.missing > 0 ? habit : 0, LEAST_MISSING),
  };
}

/** One step of a hidden Markov model, in which a spell may go on or begin now. A reading above zero ends an outage. */
export function carry({ odds, last }: Track, now: Ratios, silent: boolean): Ratios {
  const { down, thin, bare } = odds;
  const goesOn = LASTS / (1 + (down + thin + bare) / MOST_CARRIED);
  return {
    down: now.down * Math.max(1, silent ? goesOn * down * (last ? TOGETHER : 1) : 0),
    thin: now.thin * Math.max(1, goesOn * (thin + TURNS * bare)),
    bare: now.bare * Math.max(1, goesOn * (bare + TURNS * thin)),
  };
}

/** Ends a step. A zone that is believed amiss keeps its old level, and teaches nothing but its hours of silence. */
export function learn(
  track: Track,
  count: number | undefined,
  usual: Usual,
  at: Moment,
  amiss: boolean,
): void {
  const { counts, silences } = track;
  const rate = NEW_DAY * Math.min(1, at.elapsed / HOUR);
  const blend = (old: number, value: number): number => (old < 0 ? value : old + rate * (value - old));
  const hour = at.slot % 24;
  silences[hour] = blend(amiss ? Math.max(0, silences[hour]) : silences[hour], count ? 0 : 1);
  track.last = count;
  track.kept = amiss ? Math.min(1, (count ?? 0) / (usual.mean || 1)) : 1;
  if (amiss) {
    track.held ??= { mean: usual.mean, slot: at.slot };
    // A zone that goes on counting a few has, in time, simply become a quiet one.
    if (count) track.held.mean *= 0.5 ** (at.elapsed / DAY);
    return;
  }
  track.held = undefined;
  const weight = 1 / Math.min(++track.readings + 2, MEMORY);
  track.missing += weight * ((count === undefined ? 1 : 0) - track.missing);
  if (count === undefined) return;
  const error = ((count - usual.mean) ** 2 - usual.mean) / (usual.mean + 2) ** 2;
  track.spread += weight * (Math.min(error, 4 * usual.spread + 0.2, 4) - track.spread);
  counts[at.slot] = blend(counts[at.slot], count);
}
