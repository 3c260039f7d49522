import type { Run } from '../../compute/device/runs.js';
import type { PortableWorkspace } from '../../compute/device/workspace.js';
import type { Step } from '../../records/counts.js';
import { MINUTE } from '../../records/duration.js';
import type { Assumptions } from '../../records/estimates.js';
import { nextBoundary } from '../steps/grid.js';
import type { Exchange } from './exchange.js';
import type { Forecaster, Outlook } from './gaussian/forecast.js';
import { type Learned, Learner, type Tuning } from './learning/learner.js';
import { GROUP } from './learning/scores.js';
import { MAP_FEATURES, type Span } from './movement/features.js';
import { createMovement, type Movement } from './movement/movement.js';
import { type StepTransition, transitionsOf } from './movement/transition.js';
import type { Setup } from './setup.js';
import type { Site } from './site.js';

/** How a site's population moves: the movement that it was set up with, and all that has been learned since. */
export class SiteDynamics {
  readonly movement: Movement;
  readonly learner: Learner;
  readonly createTransition: () => StepTransition;
  private readonly ahead: StepTransition;

  constructor(
    workspace: PortableWorkspace,
    private readonly site: Site,
    private readonly setup: Setup,
    learned?: Learned,
  ) {
    const { settings } = site;
    this.movement = createMovement(workspace, {
      ...site,
      ...setup,
      history: setup.history,
      distanceScale: settings.distanceScale,
      weighted: settings.learn || learned !== undefined,
      logLinear: settings.movement === 'log-linear',
    });
    this.learner = new Learner(site, setup, this.movement.features, learned);
    this.createTransition = transitionsOf(
      workspace,
      this.movement,
      setup.levels,
      settings.population === undefined,
    );
    this.ahead = this.createTransition();
  }

  /** The exchange to expect in the step that starts then, going by the last one and by the time of day. */
  expectedExchange(span: Span, last: Exchange): Exchange {
    const [turnover, net] = [Math.min(last.arrivals, last.departures), this.learner.netArrivalsAt(span)];
    return {
      arrivals: turnover + Math.max(net, 0),
      departures: turnover + Math.max(-net, 0),
      variance: last.variance,
    };
  }

  /**
   * Forecasts the steps after `step`, from the belief that the forecaster was started with. There is always at
   * least one, as the next readings are judged by it.
   *
   * @param first the transition out of `step`, with its expected exchange
   */
  *forecasting(
    forecaster: Forecaster,
    step: Step,
    first: StepTransition,
    tuning: Tuning,
    last: Exchange,
  ): Run<Outlook[]> {
    const grid = { step: this.setup.stepLength, timezone: step.timezone };
    const totalVariance = this.site.settings.population === undefined ? (last.variance ?? 0) : 0;
    let start = { time: step.time, offset: step.offset, wall: step.time + step.offset * MINUTE };
    const outlooks: Outlook[] = [];
    for (let k = 0; k < Math.max(1, this.site.settings.horizon); k++) {
      const end = nextBoundary(grid, start, start.offset);
      if (k > 0) {
        const span = { ...start, end: end.time };
        this.ahead.setTime(span, this.learner.tuningAt(span));
        this.ahead.setExchange(this.expectedExchange(span, last), forecaster.basis);
      }
      start = end;
      const counts = yield* forecaster.advancing(k > 0 ? this.ahead : first, tuning.groupSize, totalVariance);
      outlooks.push({ time: end.time, offset: end.offset, ...counts });
    }
    return outlooks;
  }

  /** The model as it stands, in the user's terms. */
  describe({ weights, dispersion }: Tuning): Omit<Assumptions, 'method' | 'reason'> {
    const { settings, sensors } = this.site;
    const { assumptions, features } = this.movement;
    const { values } = this.learner.learned.globals;
    const named = Object.fromEntries(
      features?.names
        .map((name, f) => [name, weights[f]])
        .filter(([name, weight]) => weight !== 0 || !MAP_FEATURES.includes(String(name))) ?? [],
    );
    const { distanceScale: scale, moveShare: share } = assumptions;
    // Where there is a distance scale, the weight on distance is a correction to it, and is reported as part of it.
    const { distance = 0, ...others } = named;
    const variance = (dispersion * this.setup.variance) / (settings.noise === 'laplace' ? 2 : 1);
    return {
      ...assumptions,
      learning: settings.learn,
      weights: scale === undefined ? named : others,
      moveShare: this.learner.moveShare() ?? share,
      distanceScale: scale && 1 / Math.max(1 / scale - distance, 0.01 / scale),
      groupSize: this.setup.groupSize * Math.exp(values[GROUP]),
      noise: sensors.length > 0 ? 'sensors' : settings.noise,
      noiseScale: settings.detectionRate * Math.sqrt(variance) || undefined,
    };
  }
}
