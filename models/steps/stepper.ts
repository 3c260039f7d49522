import type { LocalTime } from '../../records/counts.js';
import { formatDuration } from '../../records/duration.js';
import { Rejection } from '../../records/streams.js';
import { formatTime } from '../../records/time-text.js';
import { NOTHING, type Collector, type Timed } from './collector.js';
import { boundariesUpTo, firstBoundary, nextBoundary, type Boundary, type Grid } from './grid.js';
import { createWaiting, earliest, takeEarliest, wait, type Waiting } from './waiting.js';

/** The most records of a site that may wait for the lateness to pass. */
export const MAX_WAITING = 2_000_000;

/** The step that a site is filling. */
interface OpenStep {
  start: Boundary;
  /** When the next step is due on the clock of `last`. */
  end: number;
  /** Its latest record, or its start. */
  last: LocalTime;
  used: boolean;
}

export interface StepperState<In> {
  /** Records up to this time go to their step. Later ones wait. */
  watermark: number;
  readonly waiting: Waiting<In>;
  open?: OpenStep;
}

export interface Stepper<In, Out> {
  /** Takes a record after moving the watermark on to `watermark`. */
  push(record: In, watermark: number): Iterable<Out | Rejection>;
  advance(watermark: number): Iterable<Out | Rejection>;
  flush(): Iterable<Out | Rejection>;
  repeats(): number;
}

export const createStepperState = <In>(): StepperState<In> => ({
  watermark: -Infinity,
  waiting: createWaiting(),
});

/**
 * Puts records in time order behind a watermark, and cuts them into steps. Where steps start depends on the
 * first record and on the offsets that records carry, so it is worked out only from records in order.
 *
 * @param remedy what to tell the sender of a late record
 */
export function stepper<In extends Timed, Out>(
  grid: Grid,
  state: StepperState<In>,
  collector: Collector<In, Out>,
  remedy: string,
): Stepper<In, Out> {
  type Results = Iterable<Out | Rejection>;
  const { waiting } = state;
  let repeats = 0;

  const refuse = (kind: Rejection['kind'], record: In, why: string): Results => [
    new Rejection(kind, `${collector.describe(record)} ${why}`, collector.show(record), record.place),
  ];
  const late = (record: In, start: LocalTime): Results =>
    refuse('late', record, `comes after the step of ${formatTime(start)} has begun; ${remedy}`);

  function add(open: OpenStep, record: In): Results {
    open.used = true;
    const outcome = collector.add(record);
    if (outcome === 'repeat') repeats++;
    return outcome instanceof Rejection ? [outcome] : NOTHING;
  }

  function closeAt(open: OpenStep, next: Boundary): Results {
    const { time, offset } = open.start;
    open.start = next;
    open.used = false;
    return collector.close({ time, offset, end: next.time });
  }

  function* moveTo(open: OpenStep, moment: LocalTime): Results {
    for (const next of boundariesUpTo(grid, open.start, open.last, moment)) yield* closeAt(open, next);
    open.end = nextBoundary(grid, open.start, moment.offset).time;
  }

  function* moveAndAdd(open: OpenStep, record: In): Results {
    yield* moveTo(open, record);
    open.last = record;
    yield* add(open, record);
  }

  /** Gives a record that the watermark has reached to its step. */
  function place(record: In): Results {
    if (!state.open) {
      const start = firstBoundary(grid, record);
      state.open = { start, end: nextBoundary(grid, start, record.offset).time, last: record, used: false };
    }
    const { open } = state;
    if (record.time < open.start.time) return late(record, open.start);
    if (record.time > open.last.time || !open.used) {
      if (record.time >= open.end || record.offset !== open.last.offset) return moveAndAdd(open, record);
      open.last = record;
    }
    return add(open, record);
  }

  function accept(record: In): Results {
    if (record.time > state.watermark && record.time >= (state.open?.start.time ?? -Infinity)) {
      if (waiting.size < MAX_WAITING) return (wait(waiting, record), NOTHING);
      const span = formatDuration(Math.ceil(record.time - state.watermark));
      return refuse(
        'limit',
        record,
        `finds ${MAX_WAITING} others waiting within ${span}; lower the lateness`,
      );
    }
    if (!state.open) {
      const start = firstBoundary(grid, { time: state.watermark, offset: record.offset });
      if (record.time < start.time) return late(record, start);
    }
    return place(record);
  }

  function* release(upTo: number): Results {
    while (waiting.size > 0 && waiting.times[0] <= upTo) {
      for (const record of takeEarliest(waiting)) {
        const results = place(record);
        if (results !== NOTHING) yield* results;
      }
    }
  }

  function* advance(watermark: number): Results {
    state.watermark = Math.max(state.watermark, watermark);
    yield* release(state.watermark);
    const { open } = state;
    if (!open || state.watermark < open.end) return;
    const { offset } = open.last;
    // The clock changes before the next record. Where steps start is known only once that one is in order.
    if (grid.timezone === undefined && (earliest(waiting)?.[0].offset ?? offset) !== offset) return;
    yield* moveTo(open, { time: state.watermark, offset });
    open.last = { time: open.start.time, offset };
  }

  function* advanceAndAccept(record: In, watermark: number): Results {
    state.watermark = watermark;
    yield* release(Math.min(record.time, watermark));
    yield* accept(record);
    yield* advance(watermark);
  }

  return {
    push(record, watermark) {
      if (watermark > state.watermark) {
        const due = waiting.size > 0 && waiting.times[0] <= watermark;
        if (due || (state.open && watermark >= state.open.end)) return advanceAndAccept(record, watermark);
        state.watermark = watermark;
      }
      return accept(record);
    },
    advance,
    *flush() {
      yield* release(Infinity);
      const { open } = state;
      if (!open?.used) return;
      const { offset } = open.last;
      yield* closeAt(open, nextBoundary(grid, open.start, offset));
      open.end = nextBoundary(grid, open.start, offset).time;
      open.last = { time: open.start.time, offset };
    },
    repeats: () => repeats,
  };
}
