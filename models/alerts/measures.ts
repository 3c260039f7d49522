import { formatDuration, SECOND } from '../../records/duration.js';
import { quote } from '../../records/errors.js';
import type { Estimate, Forecast, Occupancy } from '../../records/estimates.js';
import { OUTSIDE } from '../../records/zones.js';
import { upperTail } from '../collective/surprise.js';
import { levelsOf, type Levels, type StepRule } from './rules.js';

/** Stands for the site where a zone's name is expected. */
export const WHOLE_SITE = '';
/** The upper end of a central 90% interval, in standard deviations. */
const UPPER = 1.645;

/** Where one zone stands against one rule at one step. */
export interface Measure {
  readonly value: number;
  readonly threshold: number;
  readonly state: 'breached' | 'between' | 'clear';
  /** The facts, as a clause that follows the zone's name. */
  describe(): string;
}

/** By zone. A zone that is watched, but of which this step says nothing, has `undefined`. */
export type Measures = Map<string, Measure | undefined>;

export interface Scene {
  readonly estimate: Estimate;
  /** When each counter, and the site, last had a reading or else was first known. */
  readonly heard: ReadonlyMap<string, number>;
  /** When the rule began to watch. */
  readonly start: number;
  warn(problem: string): void;
}

type Of<When extends StepRule['when']> = Extract<StepRule, { when: When }>;

const figure = (value: number): number => Number(value.toFixed(1));
const percent = (share: number): string => `${figure(100 * share)}%`;
const side = ({ sign }: Levels): string => (sign > 0 ? 'upper' : 'lower');

export function against(value: number, { sign, fire, clear }: Levels, describe: () => string): Measure {
  const state = sign * value > sign * fire ? 'breached' : sign * value <= sign * clear ? 'clear' : 'between';
  return { value, threshold: fire, state, describe };
}

/** The zones that the rule watches, with the capacity that it takes them to have. */
function watched(rule: Of<'occupancy' | 'capacity'>, scene: Scene): Occupancy[] {
  const unseen = new Set(rule.zones);
  const rows = scene.estimate.occupancy.filter(({ zone }) => !rule.zones || unseen.delete(zone));
  for (const zone of unseen) scene.warn(`cannot fire for ${quote(zone)} while there is no such zone`);
  return rows.map((row) => ({ ...row, capacity: rule.capacity ?? row.capacity }));
}

function withCapacity<T extends { zone: string; capacity?: number }>(
  rows: T[],
  named: boolean,
  { warn }: Scene,
): (T & { capacity: number })[] {
  const remedy = 'give a capacity in the zones file or in the rule';
  const known = rows.filter((row): row is T & { capacity: number } => row.capacity !== undefined);
  if (known.length === 0 && rows.length > 0) warn(`cannot fire, as it lacks a capacity; ${remedy}`);
  else if (named)
    for (const { zone, capacity } of rows)
      if (capacity === undefined) warn(`cannot fire for ${quote(zone)}, which has no capacity; ${remedy}`);
  return known;
}

function occupancy(rule: Of<'occupancy'>, scene: Scene): Measures {
  const levels = levelsOf(rule);
  let rows: Pick<Occupancy, 'zone' | 'count' | 'capacity'>[] = watched(rule, scene);
  if (rule.scope === 'site' && rows.length > 0) {
    const count = rows.reduce((sum, row) => sum + row.count, 0);
    const room = rows.reduce((sum, row) => sum + (row.capacity ?? NaN), 0);
    rows = [{ zone: WHOLE_SITE, count, capacity: rule.capacity ?? (room >= 0 ? room : undefined) }];
  }
  if (levels.percent) rows = withCapacity(rows, rule.zones !== undefined, scene);
  return new Map(
    rows.map(({ zone, count, capacity = NaN }) => {
      const inCounts = (level: number): number => (levels.percent ? (level * capacity) / 100 : level);
      const [fire, clear] = [inCounts(levels.fire), inCounts(levels.clear)];
      const describe = (): string =>
        `holds ${figure(count)}; the ${side(levels)} limit is ${figure(fire)}` +
        (levels.percent ? ` (${levels.fire}% of ${capacity})` : '');
      return [zone, against(count, { ...levels, fire, clear }, describe)];
    }),
  );
}

function flow(rule: Of<'flow'>, { estimate, warn }: Scene): Measures {
  const { flows, occupancy } = estimate;
  const unknown = [rule.from, rule.to].filter(
    (end) => end !== OUTSIDE && !occupancy.some(({ zone }) => zone === end),
  );
  for (const zone of unknown) warn(`cannot fire while there is no zone ${quote(zone)}`);
  if (unknown.length > 0) return new Map();
  // The last step of a stream has no next step to move to. Its lack of flows is not a flow of zero.
  const unknowable = flows.length === 0 && occupancy.some(({ count }) => count > 0);
  const count = flows.find(({ from, to }) => from === rule.from && to === rule.to)?.count ?? 0;
  const levels = levelsOf(rule);
  const describe = (): string =>
    `had ${figure(count)} moves in one step; the ${side(levels)} limit is ${levels.fire}`;
  return new Map([[`${rule.from} → ${rule.to}`, unknowable ? undefined : against(count, levels, describe)]]);
}

function chanceAbove({ count, upper }: Forecast, capacity: number): number {
  return upper > count ? upperTail(((capacity - count) * UPPER) / (upper - count)) : Number(count > capacity);
}

/** The forecasts within a duration, and how far ahead the last of them is. */
function ahead(within: number, { estimate, warn }: Scene): { forecasts: Forecast[]; reach: number } {
  const { time } = estimate;
  const forecasts = estimate.forecasts.filter((forecast) => forecast.time - time <= within);
  const reach = forecasts.reduce((most, forecast) => Math.max(most, forecast.time - time), 0);
  const horizon = estimate.forecasts.reduce((most, forecast) => Math.max(most, forecast.horizon), 0);
  if (horizon === 0) {
    if (estimate.occupancy.length > 0)
      warn('cannot fire, as there are no forecasts; raise the filter’s horizon');
  } else if (forecasts.length === 0) warn('cannot fire, as `within` is shorter than one step');
  else if (
    forecasts.length === estimate.forecasts.length &&
    within < Infinity &&
    within >= reach + reach / horizon
  )
    warn(
      `looks ${formatDuration(within)} ahead, but sees only as far as the filter’s horizon of ${horizon}; raise that`,
    );
  return { forecasts, reach };
}

/** P(over capacity at some step) ≥ max over steps of P(over capacity at that step), and the latter is used. */
function capacity(rule: Of<'capacity'>, scene: Scene): Measures {
  const rows = withCapacity(watched(rule, scene), rule.zones !== undefined, scene);
  const { forecasts, reach } = ahead(rule.within ?? Infinity, scene);
  const zones = new Map(rows.map(({ zone, capacity }) => [zone, { capacity, chance: 0 }]));
  for (const forecast of forecasts) {
    const zone = zones.get(forecast.zone);
    if (zone) zone.chance = Math.max(zone.chance, chanceAbove(forecast, zone.capacity));
  }
  const levels = levelsOf(rule);
  return new Map(
    (forecasts.length > 0 ? [...zones] : []).map(([zone, { capacity, chance }]) => {
      const describe = (): string =>
        `has a chance of at least ${percent(chance)} of exceeding its capacity of ${capacity} within ${formatDuration(reach)}`;
      return [zone, against(chance, levels, describe)];
    }),
  );
}

function counters(rule: Of<'surprise' | 'fault' | 'silence'>, { heard, warn }: Scene): readonly string[] {
  if ('scope' in rule && rule.scope === 'site') return [WHOLE_SITE];
  const outcome = rule.when === 'silence' ? 'will find it silent' : 'cannot fire for it';
  // Sensors are known only from their readings, and the first step shows none.
  if (heard.size > 1)
    for (const zone of rule.zones ?? [])
      if (!heard.has(zone)) warn(`names ${quote(zone)}, and ${outcome} while there is no such counter`);
  return rule.zones ?? [...heard.keys()].filter((zone) => zone !== WHOLE_SITE);
}

function readings(rule: Of<'surprise' | 'fault'>, scene: Scene): Measures {
  const levels = levelsOf(rule);
  const known = counters(rule, scene).filter((zone) => scene.heard.has(zone));
  const measures: Measures = new Map(known.map((zone) => [zone, undefined]));
  for (const { zone = WHOLE_SITE, count, expected, probability, fault } of scene.estimate.surprises) {
    if (!measures.has(zone)) continue;
    const surprise = (): string =>
      `read ${figure(count)} where ${figure(expected)} was expected; ` +
      `the chance of ${zone === WHOLE_SITE ? 'readings' : 'a reading'} so far off is ${Number(probability.toPrecision(2))}`;
    const health = (): string => `has a ${fault ?? 'working'} counter, which reads ${figure(count)}`;
    measures.set(
      zone,
      rule.when === 'fault' ? against(fault ? 1 : 0, levels, health) : against(probability, levels, surprise),
    );
  }
  return measures;
}

function silence(rule: Of<'silence'>, scene: Scene): Measures {
  return new Map(
    counters(rule, scene).map((zone) => {
      const quiet = scene.estimate.time - (scene.heard.get(zone) ?? scene.start);
      const state = quiet === 0 ? 'clear' : quiet >= rule.for ? 'breached' : 'between';
      const describe = (): string =>
        quiet === 0 ? 'has readings again' : `has had no reading for ${formatDuration(quiet)}`;
      return [zone, { value: quiet / SECOND, threshold: rule.for / SECOND, state, describe }];
    }),
  );
}

/** Measures all that a rule watches, at one step. */
export function measure(rule: StepRule, scene: Scene): Measures {
  switch (rule.when) {
    case 'occupancy':
      return occupancy(rule, scene);
    case 'flow':
      return flow(rule, scene);
    case 'capacity':
      return capacity(rule, scene);
    case 'surprise':
    case 'fault':
      return readings(rule, scene);
    case 'silence':
      return silence(rule, scene);
  }
}
