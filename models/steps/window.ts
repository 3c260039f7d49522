import { DEFAULT_SITE, MAX_COUNT, type Step } from '../../records/counts.js';
import { describePlace, quote } from '../../records/errors.js';
import type { Machine } from '../../records/ports.js';
import { Rejection } from '../../records/streams.js';
import { formatTime } from '../../records/time-text.js';
import { MAX_ZONES } from '../../records/zones.js';
import { MAX_OPEN_READINGS, type Collector } from './collector.js';
import {
  createEventTimeState,
  eventTime,
  type EventTimeSettings,
  type EventTimeState,
} from './event-time.js';
import type { WindowSettings } from './options.js';
import { keySorter } from './order.js';
import type { Reading } from './reading.js';

/** The most sites in one stream. */
export const MAX_SITES = 10_000;

type Settings = WindowSettings & EventTimeSettings;

/** One site's window, as plain data. */
export interface WindowState {
  readonly clock: EventTimeState<Reading>;
  /** The open step's readings by zone, and then by time where a zone has several. */
  readings: Map<string, Reading | Map<number, Reading>>;
  size: number;
  /** Every zone that the site has named so far. */
  readonly zones: Set<string>;
}

/** The number of readings in open steps, over all the sites that share it. */
interface Budget {
  used: number;
}

const NO_COUNTS: ReadonlyMap<string, number> = new Map();

/** Gathers one site's readings into steps. */
export function siteWindow(
  settings: Settings,
  site: string,
  state: WindowState = { clock: createEventTimeState(), readings: new Map(), size: 0, zones: new Set() },
  budget: Budget = { used: state.size },
): Required<Omit<Machine<Reading, Step>, 'goLive' | 'settle' | 'close' | 'device'>> {
  return { ...eventTime(settings, state.clock, counting(settings, site, state, budget)), save: () => state };
}

/** A window for each site of a stream. */
export function siteWindows(settings: Settings): Machine<Reading, Step> {
  const sites = new Map<string, Machine<Reading, Step>>();
  const budget = { used: 0 };
  return {
    push(reading) {
      let window = sites.get(reading.site);
      if (!window) {
        if (sites.size >= MAX_SITES) {
          return [
            refuse('limit', reading, `a stream may have at most ${MAX_SITES} sites; check the site column`),
          ];
        }
        sites.set(reading.site, (window = siteWindow(settings, reading.site, undefined, budget)));
      }
      return window.push(reading);
    },
    *flush() {
      for (const window of sites.values()) yield* window.flush();
    },
  };
}

function counting(
  { aggregate, timezone }: Settings,
  site: string,
  state: WindowState,
  budget: Budget,
): Collector<Reading, Step> {
  const sortedKeys = keySorter();
  return {
    add: (reading) => keep(state, budget, reading),
    close({ time, offset, end }) {
      const { readings } = state;
      const results: (Step | Rejection)[] = [];
      let counts = NO_COUNTS;
      if (readings.size > 0) {
        const combined = new Map<string, number>();
        for (const zone of sortedKeys(readings)) {
          const held = readings.get(zone);
          const count = held instanceof Map ? combine(held, aggregate, results) : held?.count;
          if (typeof count === 'number') combined.set(zone, count);
        }
        counts = combined;
        budget.used -= state.size;
        state.readings = new Map();
        state.size = 0;
      }
      results.push({ site, time, offset, end, ...(timezone !== undefined && { timezone }), counts });
      return results;
    },
    held: () => state.size,
    describe,
    show: (reading) => reading,
  };
}

function keep(state: WindowState, budget: Budget, reading: Reading): Rejection | 'repeat' | undefined {
  const { zone, time, count } = reading;
  const held = state.readings.get(zone);
  if (!held && !state.zones.has(zone)) {
    if (state.zones.size >= MAX_ZONES) {
      return refuse('limit', reading, `a site may have at most ${MAX_ZONES} zones; check the zone column`);
    }
    state.zones.add(zone);
  }
  if (count === null) return undefined;
  const earlier = held instanceof Map ? held.get(time) : held?.time === time ? held : undefined;
  if (earlier?.count === count) return 'repeat';
  if (earlier) {
    const other = earlier.place ? describePlace(earlier.place) : 'an earlier record';
    const why = `is ${count}, which contradicts the ${earlier.count} of ${other}; remove one of the two`;
    return refuse('conflict', reading, `${describe(reading)} ${why}`);
  }
  if (budget.used >= MAX_OPEN_READINGS) {
    return refuse(
      'limit',
      reading,
      `more than ${MAX_OPEN_READINGS} readings fall in one step; use a shorter step`,
    );
  }
  if (held instanceof Map) held.set(time, reading);
  else
    state.readings.set(
      zone,
      held ? new Map<number, Reading>().set(held.time, held).set(time, reading) : reading,
    );
  state.size++;
  budget.used++;
  return undefined;
}

/**
 * Sums run in time order, so that not even their rounding depends on the order of arrival. A sum that is too
 * large is no count, and its readings go to `refused`.
 */
function combine(
  byTime: ReadonlyMap<number, Reading>,
  aggregate: Settings['aggregate'],
  refused: (Step | Rejection)[],
): number | null {
  const readings = [...byTime.values()].sort((a, b) => a.time - b.time);
  if (aggregate === 'last') return readings[readings.length - 1].count;
  const sum = readings.reduce((total, { count }) => total + Number(count), 0);
  if (aggregate === 'mean') return sum / readings.length;
  if (sum <= MAX_COUNT) return sum;
  const why = `takes its step's sum past ${MAX_COUNT.toExponential()}; use a shorter step`;
  for (const reading of readings.reverse())
    refused.push(refuse('limit', reading, `${describe(reading)} ${why}`));
  return null;
}

const refuse = (kind: Rejection['kind'], reading: Reading, reason: string): Rejection =>
  new Rejection(kind, reason, reading, reading.place);

function describe(reading: Reading): string {
  const site = reading.site === DEFAULT_SITE ? '' : ` of site ${quote(reading.site)}`;
  return `the reading for zone ${quote(reading.zone)}${site} at ${formatTime(reading)}`;
}
