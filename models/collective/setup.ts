import type { Step } from '../../records/counts.js';
import { sum } from '../sum.js';
import { createTotalTracker, type Exchange, type TotalTracker, trackTotal } from './exchange.js';
import { digestHistory, type HistoryDigest } from './movement/digest.js';
import { periodsFor } from './movement/periods.js';
import type { Site } from './site.js';
import { studyWarmUp } from './warm-up.js';

/** The defaults that a site takes from its warm-up. */
export interface Setup {
  /** Each zone's usual occupancy, all positive. */
  readonly levels: Float64Array;
  /** The expected occupancy at the first step. */
  readonly initial: Float64Array;
  readonly moveShare: number;
  readonly groupSize: number;
  /** Of Gaussian or Laplace noise, in individuals squared. */
  readonly variance: number;
  /** How well each rate of exchange with outside explained the warm-up's totals. */
  readonly exchangeScores: Float64Array;
  /** In milliseconds, apart from clock changes. */
  readonly stepLength: number;
  readonly history?: HistoryDigest;
  /** The share of the readings that were zero, in steps when anyone was counted. */
  readonly emptiness: number;
}

/** Whether most zones are empty at any one time, as when a flock migrates. */
export function isSparse({ emptiness }: Setup): boolean {
  return emptiness > 0.5;
}

/** The exchange with outside that leads up to a step with these readings. */
export function exchangeAt(
  site: Site,
  variance: number,
  tracker: TotalTracker,
  readings: Float64Array,
  firstNew?: number,
): Exchange {
  const { noiseLevel, coverage } = site.counters;
  const perHead = site.sensors.length > 0 ? Math.max(0, 1 - coverage) : noiseLevel.perHead;
  const { arrivals, departures, ...rest } = trackTotal(
    tracker,
    readings,
    (count) => perHead * count + variance,
    firstNew,
  );
  return { arrivals: arrivals / coverage, departures: departures / coverage, ...rest };
}

function meanOfKnown(values: Float64Array): number {
  const known = values.filter((value) => value >= 0);
  return sum(known) / (known.length || 1);
}

/** Adds one individual to each level, or less at a tiny site, so that a zone that was empty can still fill. */
export function cushion(levels: Float64Array): number {
  return Math.max(Math.min(1, meanOfKnown(levels)), 1e-3);
}

export function setUp(site: Site, steps: readonly Step[]): Setup {
  const { counters, settings } = site;
  const readings = steps.map(counters.read);
  const warmUp = studyWarmUp(readings, counters.noiseLevel);
  const [levels, initial] = [warmUp.levels, warmUp.initial].map(counters.toZones);
  const [usual, extra] = [meanOfKnown(levels), cushion(levels)];
  const tracker = createTotalTracker();
  for (const step of readings) exchangeAt(site, warmUp.variance, tracker, step);
  const stepLength = steps.map(({ time, end }) => end - time).sort((a, b) => a - b)[steps.length >> 1];
  const occupied = readings
    .filter((step) => step.some((count) => count > 0))
    .flatMap((step) => [...step.filter((count) => count >= 0)]);
  const moveShare = settings.moveShare ?? warmUp.moveShare;
  return {
    levels: levels.map((level) => (level >= 0 ? level : usual) + extra),
    initial: initial.map((count) => (count >= 0 ? Math.max(count, extra / 10) : usual + extra / 10)),
    moveShare,
    groupSize:
      settings.groupSize ??
      (site.matrix.length > 0 ? 1 : Math.max(1, (warmUp.groupSize * warmUp.moveShare) / moveShare)),
    variance: warmUp.variance,
    exchangeScores: tracker.scores,
    stepLength,
    emptiness: occupied.filter((count) => count === 0).length / (occupied.length || 1),
    history: digestHistory(site.history, periodsFor(stepLength), steps[0]),
  };
}
