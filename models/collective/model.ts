import type { Step } from '../../records/counts.js';
import { DAY, formatDuration, HOUR } from '../../records/duration.js';
import { InputError, quote } from '../../records/errors.js';
import { offsetAt } from '../../records/time-text.js';
import type { Learned } from './learning/learner.js';
import type { Rhythm } from './learning/rhythm.js';
import {
  checksumOf,
  type FittedModel,
  MODEL_FORMAT,
  MODEL_VERSION,
  modelSettings,
  type StoredSite,
} from './model-format.js';
import type { FilterSettings } from './options.js';
import type { Setup } from './setup.js';
import { freshRun, type RunState } from './site-run.js';
import type { Site } from './site.js';
import { some } from './warnings.js';

export { type FittedModel, parseModel } from './model-format.js';

export type SiteModel = StoredSite & Pick<FittedModel, 'step' | 'timezone'>;

/** The user's settings, with the model's in place of those left at their defaults. */
export function settingsWith(model: FittedModel, settings: FilterSettings): FilterSettings {
  const defaults = modelSettings.parse({});
  for (const key of modelSettings.keyof().options) {
    if (settings[key] !== defaults[key] && settings[key] !== model.settings[key]) {
      throw new InputError(
        `the model was fitted with ${key} ${model.settings[key] ?? 'left open'}, not ${settings[key]}; leave that setting out, or fit again`,
      );
    }
  }
  return { ...settings, ...model.settings };
}

/** Refuses zones that the model does not know. */
export function checkZones(model: SiteModel, site: Site, names: readonly string[], source: string): void {
  const known = new Set([...model.zones.map(({ zone }) => zone), ...site.counters.names]);
  const strangers = names.filter((name) => !known.has(name));
  if (strangers.length > 0) {
    throw new InputError(
      `the model was made for other zones: it does not know ${some(strangers)}, named in ${source}. Fit it again on these counts`,
    );
  }
}

export function modelOfSite(model: FittedModel, name: string): SiteModel {
  const site = model.sites.find(({ site }) => site === name);
  if (!site)
    throw new InputError(
      `the model was made for other sites (${some(model.sites.map(({ site }) => site))}), not for ${quote(name)}`,
    );
  return { ...site, step: model.step, timezone: model.timezone };
}

const RHYTHMS = ['activity', 'origins', 'destinations', 'exchange', 'moving'] as const;
type Rhythms<Part> = Record<(typeof RHYTHMS)[number], Part>;

function mapRhythms<In, Out>(learned: Rhythms<In>, convert: (rhythm: In) => Out): Rhythms<Out> {
  return Object.fromEntries(RHYTHMS.map((name) => [name, convert(learned[name])])) as Rhythms<Out>;
}

/** A model's daily habits follow the local clock, so steps on another clock meet them at the wrong hours. */
export function clockWarnings({ timezone }: SiteModel, first: Step): string[] {
  if (timezone === undefined || offsetAt(first.time, timezone) === first.offset) return [];
  return [
    `The model was fitted in the time zone ${timezone}, but these steps are on another clock, which shifts its daily habits. Give that time zone; in a pipeline, to the stepWindow.`,
  ];
}

/** A run that goes on from a model. Only the first counts come from `fresh`. */
export function startFrom(model: SiteModel, fresh: Setup, first: Step): RunState {
  const gap = Math.abs(first.end - first.time - model.step);
  const clockChanges = first.timezone
    ? offsetAt(first.end, first.timezone) !== first.offset
    : model.step % DAY === 0;
  if (gap > (clockChanges && model.step > HOUR ? HOUR : 0)) {
    throw new InputError(
      `the model was fitted on steps of ${formatDuration(model.step)}, not ${formatDuration(first.end - first.time)}`,
    );
  }
  const { moveShare, groupSize, variance, emptiness, history, learned } = model;
  const levels = Float64Array.from(model.levels);
  const initial = levels.map((level, i) =>
    model.sensors.length > 0 || first.counts.has(model.zones[i].zone) ? fresh.initial[i] : level,
  );
  const setup = {
    levels,
    initial,
    moveShare,
    groupSize,
    variance,
    emptiness,
    history,
    stepLength: model.step,
    exchangeScores: Float64Array.from(model.exchangeScores),
  };
  const typed = ({ found, expected }: StoredSite['learned']['activity']): Rhythm => ({
    found: Float64Array.from(found),
    expected: Float64Array.from(expected),
  });
  return freshRun(setup, { ...learned, ...mapRhythms(learned, typed) });
}

/** @param weight the share of the evidence to keep: a half, where the same counts have now been seen again */
export function storeSite(
  site: Site,
  { setup, tracker }: RunState,
  learned: Learned,
  weight: number,
): StoredSite {
  const listed = (values: Iterable<number>): number[] =>
    Array.from(values, (value) => Number((weight * value).toPrecision(8)));
  return {
    site: site.name,
    zones: site.zones.map(({ zone, name, lat, lon, x, y }) => ({ zone, name, lat, lon, x, y })),
    links: site.links.map(({ from, to, oneWay }) => ({ from, to, oneWay })),
    matrix: site.matrix.map(({ from, to, probability }) => ({ from, to, probability })),
    sensors: site.sensors.map(({ sensor, zone, probability }) => ({ sensor, zone, probability })),
    history: setup.history && {
      ...setup.history,
      moves: setup.history.moves.map((move) => [...move]),
      timeShares: [...setup.history.timeShares],
    },
    levels: [...setup.levels],
    moveShare: setup.moveShare,
    groupSize: setup.groupSize,
    variance: setup.variance,
    emptiness: setup.emptiness,
    exchangeScores: [...tracker.scores],
    learned: {
      features: [...learned.features],
      lastExchange: [...learned.lastExchange],
      globals: {
        values: [...learned.globals.values],
        information: learned.globals.information.map((value) => weight * value),
      },
      ...mapRhythms(learned, ({ found, expected }) => ({ found: listed(found), expected: listed(expected) })),
    },
  };
}

export function sealModel(
  sites: StoredSite[],
  settings: FilterSettings,
  step: number,
  timezone?: string,
): FittedModel {
  const own = Object.fromEntries(modelSettings.keyof().options.map((key) => [key, settings[key]]));
  const content = {
    format: MODEL_FORMAT,
    version: MODEL_VERSION,
    step,
    timezone,
    settings: modelSettings.parse(own),
    sites,
  } as const;
  return { ...content, checksum: checksumOf(content) };
}
