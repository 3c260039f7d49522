import { DEFAULT_SITE, MAX_COUNT, type LocalTime, type Step } from '../../records/counts.js';
import { formatDuration } from '../../records/duration.js';
import { describePlace, InputError, quote } from '../../records/errors.js';
import { formatTime } from '../../records/time-text.js';
import { MAX_ZONES } from '../../records/zones.js';
import { boundariesUpTo, firstBoundary, nextBoundary, type Boundary } from './grid.js';
import type { WindowSettings } from './options.js';
import type { Reading } from './reading.js';

/** The most sites in one stream. */
export const MAX_SITES = 10_000;

/** The most steps between one reading of a site and its next. A longer gap is most likely a wrong date. */
export const MAX_GAP_STEPS = 100_000;

/** The most readings in open steps, over all sites. They are kept so as to notice repeats. */
export const MAX_OPEN_READINGS = 2_000_000;

/** The step that a site is filling. */
interface OpenStep {
  start: Boundary;
  /** When the next step is due on the clock of `latest`. */
  end: number;
  latest: LocalTime;
  /** By zone, then by time. */
  readings: Map<string, Map<number, Reading>>;
  /** Every zone that the site has named so far. */
  readonly zones: Set<string>;
}

/** Plain data: a structured clone of it carries on where the original left off. */
export interface WindowState {
  readonly settings: WindowSettings;
  readonly sites: Map<string, OpenStep>;
  openReadings: number;
}

const NO_COUNTS: ReadonlyMap<string, number> = new Map();

export function createWindow(settings: WindowSettings): WindowState {
  return { settings, sites: new Map(), openReadings: 0 };
}

/** Takes in one reading, and returns the steps that it closes. */
export function addReading(state: WindowState, reading: Reading): Step[] {
  const open = state.sites.get(reading.site) ?? openSite(state, reading);
  if (reading.time < open.start.time) {
    throw new InputError(
      `${describe(reading)} comes after the step of ${formatTime(open.start)} has begun; ` +
        'the rows must be in time order, so sort them by time',
      reading.place,
    );
  }
  if (!open.zones.has(reading.zone)) {
    if (open.zones.size >= MAX_ZONES) {
      throw new InputError(
        `a site may have at most ${MAX_ZONES} zones; check the zone column`,
        reading.place,
      );
    }
    open.zones.add(reading.zone);
  }
  const closed = reading.time > open.latest.time ? advance(state, open, reading) : [];
  if (reading.count !== null) keep(state, open, reading);
  return closed;
}

/** Closes every open step, at the end of the stream. */
export function closeWindow(state: WindowState): Step[] {
  const steps = [...state.sites].map(([site, open]) =>
    toStep(state, site, open.start, open.end, takeCounts(state, open)),
  );
  state.sites.clear();
  return steps;
}

function openSite(state: WindowState, reading: Reading): OpenStep {
  if (state.sites.size >= MAX_SITES) {
    throw new InputError(
      `a stream may have at most ${MAX_SITES} sites; check the site column`,
      reading.place,
    );
  }
  const start = firstBoundary(state.settings, reading);
  const end = nextBoundary(state.settings, start, reading.offset).time;
  const open: OpenStep = { start, end, latest: reading, readings: new Map(), zones: new Set() };
  state.sites.set(reading.site, open);
  return open;
}

/** Moves a site's clock on to its latest reading. */
function advance(state: WindowState, open: OpenStep, reading: Reading): Step[] {
  const { settings } = state;
  const closed: Step[] = [];
  if (reading.time >= open.end || reading.offset !== open.latest.offset) {
    if (reading.time - open.latest.time > MAX_GAP_STEPS * settings.step) {
      throw new InputError(
        `${describe(reading)} is more than ${MAX_GAP_STEPS} steps of ${formatDuration(settings.step)} after ` +
          `the one before, at ${formatTime(open.latest)}; correct the time, or use a longer step`,
        reading.place,
      );
    }
    for (const next of boundariesUpTo(settings, open.start, open.latest, reading)) {
      closed.push(toStep(state, reading.site, open.start, next.time, takeCounts(state, open)));
      open.start = next;
    }
    open.end = nextBoundary(settings, open.start, reading.offset).time;
  }
  open.latest = reading;
  return closed;
}

function keep(state: WindowState, open: OpenStep, reading: Reading): void {
  const byTime = open.readings.get(reading.zone) ?? new Map<number, Reading>();
  const earlier = byTime.get(reading.time);
  if (earlier?.count === reading.count) return;
  if (earlier) {
    const other = earlier.place ? describePlace(earlier.place) : 'an earlier record';
    throw new InputError(
      `${describe(reading)} is ${reading.count}, which contradicts the ${earlier.count} of ${other}; ` +
        'remove one of the two',
      reading.place,
    );
  }
  if (state.openReadings >= MAX_OPEN_READINGS) {
    throw new InputError(
      `more than ${MAX_OPEN_READINGS} readings fall in one step; use a shorter step`,
      reading.place,
    );
  }
  open.readings.set(reading.zone, byTime.set(reading.time, reading));
  state.openReadings++;
}

/** Empties the open step, and gives one count for each zone that had a reading in it. */
function takeCounts(state: WindowState, open: OpenStep): ReadonlyMap<string, number> {
  if (open.readings.size === 0) return NO_COUNTS;
  const counts = new Map<string, number>();
  for (const [zone, byTime] of open.readings) {
    counts.set(zone, combine([...byTime.values()], state.settings.aggregate));
    state.openReadings -= byTime.size;
  }
  open.readings = new Map();
  return counts;
}

/** Sums run in time order, so that not even their rounding depends on the order of arrival. */
function combine(readings: Reading[], aggregate: WindowSettings['aggregate']): number {
  const last = readings.sort((a, b) => a.time - b.time)[readings.length - 1];
  if (aggregate === 'last') return Number(last.count);
  const sum = readings.reduce((total, { count }) => total + Number(count), 0);
  if (aggregate === 'mean') return sum / readings.length;
  if (sum <= MAX_COUNT) return sum;
  throw new InputError(
    `${describe(last)} takes its step's sum past ${MAX_COUNT.toExponential()}; use a shorter step`,
    last.place,
  );
}

function toStep(
  { settings: { timezone } }: WindowState,
  site: string,
  { time, offset }: Boundary,
  end: number,
  counts: ReadonlyMap<string, number>,
): Step {
  return { site, time, offset, end, ...(timezone !== undefined && { timezone }), counts };
}

function describe(reading: Reading): string {
  const site = reading.site === DEFAULT_SITE ? '' : ` of site ${quote(reading.site)}`;
  return `the reading for zone ${quote(reading.zone)}${site} at ${formatTime(reading)}`;
}
