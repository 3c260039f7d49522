import { formatDuration } from '../../records/duration.js';
import { InputError } from '../../records/errors.js';
import type { Machine } from '../../records/ports.js';
import { Rejection } from '../../records/streams.js';
import { formatTime } from '../../records/time-text.js';
import { NOTHING, type Collector, type Timed } from './collector.js';
import { firstBoundary, nextBoundary, type Grid } from './grid.js';
import {
  countSuspects,
  earliestOf,
  likeliest,
  MAX_GROUPS,
  MAX_SUSPECTS,
  suspect,
  WITNESSES,
  type Suspects,
} from './quarantine.js';
import { createStepperState, stepper, type StepperState } from './stepper.js';

/** The most steps between one record of a site and its next. A longer gap is most likely a wrong date. */
export const MAX_GAP_STEPS = 100_000;

/** The most steps that one call of `idle` closes. Later calls catch up. */
export const MAX_IDLE_STEPS = 1000;

/** The most disproved times that a site remembers. The oldest go first. */
const MAX_DISPROVED = 10_000;

/** All in milliseconds. */
export interface EventTimeSettings extends Grid {
  readonly lateness?: number;
  /** Without it there is no quarantine: every jump up to MAX_GAP_STEPS is believed. */
  readonly maxJump?: number;
  readonly idle?: number;
}

/** Plain data: a structured clone of it carries on where the original left off. */
export interface EventTimeState<In extends Timed> extends StepperState<In> {
  /** The latest record that is believed. */
  latest?: In;
  /** How far the clock has moved event time on since `latest`. */
  quiet: number;
  suspects: Suspects<In>[];
  /** Times that ordinary records proved wrong. Were they sent again, they might confirm each other. */
  readonly disproved: Set<number>;
}

export type EventTime<In, Out> = Required<Pick<Machine<In, Out>, 'push' | 'flush' | 'idle' | 'gauges'>>;

export const createEventTimeState = <In extends Timed>(): EventTimeState<In> => ({
  ...createStepperState(),
  quiet: 0,
  suspects: [],
  disproved: new Set(),
});

/**
 * One site's event time: which timestamps to believe, and so how far the watermark has come. Results are lazy,
 * and must be read to their end before the next call. The rules are in docs/running/event-time.md.
 */
export function eventTime<In extends Timed, Out>(
  settings: EventTimeSettings,
  state: EventTimeState<In>,
  collector: Collector<In, Out>,
): EventTime<In, Out> {
  type Results = Iterable<Out | Rejection>;
  const { step, lateness = 0, maxJump, idle } = settings;
  const guarded = maxJump !== undefined;
  const longestGap = Math.max(MAX_GAP_STEPS * step, maxJump ?? 0) + lateness;
  const reach = guarded ? Math.max(maxJump, lateness) : longestGap;
  const steps = stepper(
    settings,
    state,
    collector,
    guarded || lateness > 0
      ? 'send records in time order, or raise the lateness'
      : 'the rows must be in time order, so sort them by time',
  );
  /** How much of the present silence is already in `state.quiet`. A restart begins a new silence. */
  let counted = 0;

  const refuse = (kind: Rejection['kind'], record: In, why: string): Rejection =>
    new Rejection(kind, `${collector.describe(record)} ${why}`, collector.show(record), record.place);

  function doubt(record: In): Rejection {
    const { latest } = state;
    const kind = latest && record.time < latest.time ? 'late' : 'future';
    const others = latest ? `the site's other records, at ${formatTime(latest)}` : "the site's other records";
    return refuse(
      kind,
      record,
      `is far from ${others}, and too few confirm it; correct the time, or raise maxJump`,
    );
  }

  function disprove(record: In): Rejection {
    const { disproved } = state;
    if (disproved.add(record.time).size > MAX_DISPROVED) {
      const [oldest] = disproved;
      disproved.delete(oldest);
    }
    return doubt(record);
  }

  function believe(record: In): Results {
    if (state.latest && record.time <= state.latest.time) return steps.push(record, -Infinity);
    state.latest = record;
    state.quiet = 0;
    return steps.push(record, record.time - lateness);
  }

  function push(record: In): Results {
    const { latest } = state;
    if (!latest) return guarded ? hold(record) : believe(record);
    const jump = record.time - Math.max(latest.time + state.quiet, state.watermark);
    if (jump > 2 * step + lateness && state.disproved.has(record.time)) return [doubt(record)];
    if (jump <= reach) {
      return state.suspects.length > 0 && record.time > latest.time ? goOn(record) : believe(record);
    }
    if (jump <= longestGap) return hold(record);
    const why =
      `is more than ${MAX_GAP_STEPS} steps of ${formatDuration(step)} after the one before, at ` +
      `${formatTime(latest)}; correct the time, or ${guarded ? 'raise maxJump' : 'use a longer step'}`;
    return [refuse('future', record, why)];
  }

  /** Ordinary records go on, so those in quarantine are wrong, unless they were only out of order. */
  function* goOn(record: In): Results {
    yield* believe(record);
    for (const { records } of state.suspects.splice(0)) {
      for (const other of records)
        yield* other.time <= record.time + lateness ? believe(other) : [disprove(other)];
    }
  }

  function hold(record: In): Results {
    const { suspects } = state;
    if (countSuspects(suspects) >= MAX_SUSPECTS) return overflow(record);
    const group = suspect(suspects, record, state.latest ? Infinity : longestGap);
    if (isConfirmed(group)) return confirm(group);
    return suspects.length > MAX_GROUPS ? suspects.splice(0, 1)[0].records.map(doubt) : NOTHING;
  }

  /** A full quarantine is settled on what it has, so that it can never block a site. */
  function* overflow(record: In): Results {
    const group = believable();
    if (group) yield* confirm(group);
    else {
      for (const { records } of state.suspects.splice(0)) {
        for (const other of records)
          yield refuse(
            'limit',
            other,
            `is one of ${MAX_SUSPECTS} that await confirmation; correct the time, or raise maxJump`,
          );
      }
    }
    yield* push(record);
  }

  /**
   * Witnesses must span a step, in which time any ordinary records would have gone on. A site's first records
   * need only reach into a second step, so that the first is not held up.
   */
  function isConfirmed(group: Suspects<In>): boolean {
    const first = earliestOf(group);
    const span = group.latest - first.time;
    if (group.times.length >= WITNESSES && span >= step) return true;
    if (state.latest || span === 0 || span > reach) return false;
    return group.latest >= nextBoundary(settings, firstBoundary(settings, first), first.offset).time;
  }

  /** Believes the group's earliest record, and judges the rest anew from there. */
  function* confirm(group: Suspects<In>): Results {
    const groups = state.suspects.splice(0);
    yield* believe(earliestOf(group));
    for (const other of groups) if (other !== group) yield* other.records.map(disprove);
    for (const [index, record] of group.records.entries()) if (index !== group.first) yield* push(record);
  }

  /** The group to believe when no more witnesses can be waited for. */
  function believable(): Suspects<In> | undefined {
    const group = likeliest(state.suspects);
    return group && (!state.latest || group.times.length >= WITNESSES) ? group : undefined;
  }

  return {
    push(record) {
      counted = 0;
      return push(record);
    },
    *flush() {
      for (let group = believable(); group; group = believable()) yield* confirm(group);
      for (const { records } of state.suspects.splice(0)) yield* records.map(doubt);
      yield* steps.flush();
    },
    *idle(quiet) {
      if (quiet < counted) counted = 0;
      if (idle === undefined || quiet < idle) return;
      if (!state.latest) {
        const first = likeliest(
          state.suspects.filter((group) => earliestOf(group).time <= Date.now() + reach),
        );
        if (first) yield* confirm(first);
      }
      if (!state.latest) return;
      const more = Math.min(quiet - counted, MAX_IDLE_STEPS * step);
      counted += more;
      state.quiet = Math.min(state.quiet + more, MAX_GAP_STEPS * step);
      const now = state.latest.time + state.quiet;
      const reached = state.suspects.find((group) => earliestOf(group).time <= now);
      if (reached) yield* confirm(reached);
      yield* steps.advance(now - lateness);
    },
    gauges: () => ({
      watermark: state.open?.start.time,
      held: state.waiting.size + countSuspects(state.suspects) + collector.held(),
      repeats: steps.repeats(),
    }),
  };
}

/** A `push` that checks its input first. What `check` throws as an InputError is an `invalid` record. */
export function checking<Raw, In, Out>(
  check: (raw: Raw) => In,
  push: (record: In) => Iterable<Out | Rejection>,
  show: (raw: Raw) => unknown = (raw) => raw,
): (raw: Raw) => Iterable<Out | Rejection> {
  return (raw) => {
    let record: In;
    try {
      record = check(raw);
    } catch (error) {
      if (error instanceof InputError)
        return [new Rejection('invalid', error.reason, show(raw), error.place)];
      throw error;
    }
    return push(record);
  };
}
