import type { LocalTime } from '../../../records/counts.js';
import { DAY } from '../../../records/duration.js';
import { sum } from '../../sum.js';
import { type Features, MAP_FEATURES } from '../movement/features.js';
import { type Periods, periodsFor } from '../movement/periods.js';
import type { Tilt } from '../movement/transition.js';
import { isSparse, type Setup } from '../setup.js';
import type { Site } from '../site.js';
import { createGlobals, type Globals, updateGlobals } from './globals.js';
import { addToRhythm, createRhythm, factorsAt, type Rhythm, type Shrinkage } from './rhythm.js';
import { FIRST_FEATURE, GROUP, NOISE, PACE, type Scores, type Traffic } from './scores.js';

/** What was learned fades by half over this long, or over this many steps if that is longer. */
const HALF_LIFE = 56 * DAY;
const HALF_LIFE_STEPS = 200;
const ZONE_SHRINKAGE: Shrinkage = { overall: 60, period: 2 };
const SITE_SHRINKAGE: Shrinkage = { overall: 1e12, period: 4 };
/** With known trips or a given matrix, the counts need this many times the evidence to overrule them. */
const TRUST = 10;
/** Counts can vary less than independent movers would, as under a timetable, but a model must not come to ignore them. */
const SMALLEST_GROUP = 0.7;
/** Prior standard deviations on a log scale. A feature's is for a typical move, and wide if features are all there is. */
const SPREADS = { pace: 0.7, group: 0.7, noise: 0.2, feature: 0.3, soleFeature: 0.7, soleGroup: 3 };
/** The slope in the log group size that a deviation of a little over three standard deviations has. */
const SHOCK_SLOPE = 5;

/** All that a site has learned, as plain data. */
export interface Learned {
  /** The features that the weights among the globals belong to. */
  readonly features: readonly string[];
  readonly globals: Globals;
  /** How busy the whole site is in each period. */
  readonly activity: Rhythm;
  /** How readily each zone is left, and chosen. */
  readonly origins: Rhythm;
  readonly destinations: Rhythm;
  /** The sum of the net arrivals from outside in each period, over the number of steps. */
  readonly exchange: Rhythm;
  /** The last net arrivals in each period. */
  readonly lastExchange: (number | null)[];
  /** How many the model had moving in each period, over how many there were. It is kept only to be reported. */
  readonly moving: Rhythm;
}

/** The learned model as it stands for one step. */
export interface Tuning extends Tilt {
  /** The part of `pace` that belongs to the period. */
  readonly activity: number;
  readonly groupSize: number;
  /** The factor on the noise's variance. */
  readonly dispersion: number;
}

/** Room for zones and features that the site has now. What was learned of the others is kept. */
function fitted(
  earlier: Learned | undefined,
  zones: number,
  features: readonly string[],
  periods: Periods,
): Learned {
  const rhythm = (series: number, old?: Rhythm): Rhythm => {
    const { found, expected } = createRhythm(series, periods);
    found.set(old?.found ?? []);
    expected.set(old?.expected ?? []);
    return { found, expected };
  };
  const globals = createGlobals(FIRST_FEATURE + features.length);
  if (earlier) {
    const [size, oldSize] = [globals.values.length, earlier.globals.values.length];
    const places = [
      PACE,
      GROUP,
      NOISE,
      ...earlier.features.map((name) =>
        features.includes(name) ? FIRST_FEATURE + features.indexOf(name) : -1,
      ),
    ];
    places.forEach((a, i) => {
      if (a >= 0) globals.values[a] = earlier.globals.values[i];
      places.forEach(
        (b, j) =>
          a >= 0 &&
          b >= 0 &&
          (globals.information[a * size + b] = earlier.globals.information[i * oldSize + j]),
      );
    });
  }
  const [origins, destinations] = [rhythm(zones, earlier?.origins), rhythm(zones, earlier?.destinations)];
  return {
    features,
    globals,
    activity: rhythm(1, earlier?.activity),
    origins,
    destinations,
    exchange: rhythm(1, earlier?.exchange),
    lastExchange: Array.from({ length: periods.count }, (_, period) => earlier?.lastExchange[period] ?? null),
    moving: rhythm(1, earlier?.moving),
  };
}

/** Turns each step's scores into a better model for the steps to come. What the user gave is held fixed. */
export class Learner {
  readonly learned: Learned;
  private readonly periods: Periods;
  private readonly spreads: readonly number[];
  private readonly shrinkage: Shrinkage;
  private readonly retention: number;

  constructor(
    private readonly site: Site,
    private readonly setup: Setup,
    features: Features | undefined,
    earlier?: Learned,
  ) {
    const { settings, matrix, ids } = site;
    // The scores come from the Gaussian model. Where it fits badly, it must not move the warm-up's findings fast.
    const caution = isSparse(setup) && settings.movement === 'gravity' ? TRUST : 1;
    const trust = setup.history || matrix.length > 0 ? TRUST : caution;
    const described = settings.movement === 'log-linear' && site.features.length > 0;
    const describesStaying = described && site.features.some(({ from, to }) => from === to);
    this.periods = periodsFor(setup.stepLength);
    this.learned = fitted(earlier, ids.length, features?.names ?? [], this.periods);
    this.shrinkage = { overall: trust * ZONE_SHRINKAGE.overall, period: trust * ZONE_SHRINKAGE.period };
    this.retention = 0.5 ** (1 / Math.max(HALF_LIFE / setup.stepLength, HALF_LIFE_STEPS));
    this.spreads = [
      settings.moveShare !== undefined || describesStaying || caution > 1
        ? 0
        : SPREADS.pace / Math.sqrt(trust),
      settings.groupSize !== undefined ? 0 : described ? SPREADS.soleGroup : SPREADS.group / caution,
      settings.noiseScale !== undefined ? 0 : SPREADS.noise,
      ...(features?.names ?? []).map((name, f) =>
        (name === 'distance' && settings.distanceScale !== undefined) ||
        (caution > 1 && MAP_FEATURES.includes(name))
          ? 0
          : (described ? SPREADS.soleFeature : SPREADS.feature) / (features?.sizes[f] ?? 1),
      ),
    ];
  }

  tuningAt(moment: LocalTime): Tuning {
    const { learned, periods, shrinkage } = this;
    const { values } = learned.globals;
    const period = periods.of(moment);
    const [activity] = factorsAt(learned.activity, periods, period, {
      ...SITE_SHRINKAGE,
      period: (SITE_SHRINKAGE.period * shrinkage.period) / ZONE_SHRINKAGE.period,
    });
    return {
      pace: activity * Math.exp(values[PACE]),
      activity,
      origin: factorsAt(learned.origins, periods, period, shrinkage),
      destination: factorsAt(learned.destinations, periods, period, shrinkage),
      weights: Float64Array.from(values.slice(FIRST_FEATURE)),
      groupSize: this.setup.groupSize * Math.exp(values[GROUP]),
      dispersion: Math.exp(values[NOISE]),
    };
  }

  /** The share that changes zone in a step, over all periods. */
  moveShare(): number | undefined {
    const [moving, present] = [this.learned.moving.found, this.learned.moving.expected].map(sum);
    return present > 0 ? moving / present : undefined;
  }

  /** Takes the middle of the new value, the last one and the estimate, so that only what recurs is learned. */
  private learnExchange(moment: LocalTime, retention: number, netArrivals: number): void {
    const { exchange, lastExchange } = this.learned;
    const period = this.periods.of(moment);
    const last = lastExchange[period];
    lastExchange[period] = netArrivals;
    if (last === null) return;
    const [, middle] = [netArrivals, last, this.netArrivalsAt(moment)].sort((a, b) => a - b);
    addToRhythm(exchange, period, retention, 1, middle - 1, 1);
  }

  /** The usual net arrivals from outside in the step that starts then. */
  netArrivalsAt(moment: LocalTime): number {
    const { found, expected } = this.learned.exchange;
    const period = this.periods.of(moment);
    return found[period] / (expected[period] || 1);
  }

  /**
   * @param tuning what the scored moves were predicted with
   * @param shocks by zone, how far a shock took the next count from its prediction
   */
  learn(moment: LocalTime, tuning: Tuning, scores: Scores, shocks: Float64Array, netArrivals: number): void {
    const { learned, periods } = this;
    const period = periods.of(moment);
    const retention = this.retention ** periods.stepsPerVisit(period);

    // The smoother made room for each shock, so its scores do not show them. Each counts as a large deviation.
    const slope = scores.slope.slice();
    for (const shock of shocks) if (shock !== 0) slope[GROUP] += SHOCK_SLOPE;
    this.learnExchange(moment, retention, netArrivals);
    // Where next to nobody is, nothing happens, which says nothing of how people move.
    if (scores.present < 0.5) return;
    updateGlobals(learned.globals, { ...scores, slope }, this.spreads, this.retention);
    const { values } = learned.globals;
    values[GROUP] = Math.max(values[GROUP], Math.log(SMALLEST_GROUP / this.setup.groupSize));
    addToRhythm(learned.moving, period, retention, scores.present, scores.moving - scores.present, 1);

    // A flock that passes through on long steps has no rhythm: what a zone did as it came says nothing of when it goes.
    if (this.site.settings.movement === 'log-linear' || (periods.count === 1 && isSparse(this.setup))) return;

    const information = scores.information[PACE];
    const limit = (excess: number, weight: number): number =>
      Math.max(-weight - 3, Math.min(excess, 8 * (weight + 1)));
    addToRhythm(
      learned.activity,
      period,
      retention,
      information,
      limit(scores.slope[PACE], information),
      tuning.activity,
    );
    const learnSide = (
      rhythm: Rhythm,
      { expected, excess }: Traffic,
      factors: Float64Array,
      sign: number,
    ): void => {
      for (let i = 0; i < shocks.length; i++) {
        const weight = (shocks[i] === 0 ? scores.observed[i] : 1) * expected[i];
        const extra = Math.max(sign * shocks[i], 0) / tuning.groupSize;
        addToRhythm(
          rhythm,
          i * periods.count + period,
          retention,
          weight,
          limit(excess[i] + extra, weight),
          factors[i],
        );
      }
    };
    learnSide(learned.origins, scores.out, tuning.origin, -1);
    learnSide(learned.destinations, scores.in, tuning.destination, 1);
  }
}
