import { portable } from '../compute/device/workspace.js';
import type { Workspace } from '../compute/kernels.js';
import type { Transition } from '../models/collective/chain.js';
import { MapWindow } from '../models/collective/map-window.js';
import { createMovement } from '../models/collective/movement/movement.js';
import { transitionsOf } from '../models/collective/movement/transition.js';
import { filterSettings } from '../models/collective/options.js';
import { describeSite } from '../models/collective/site.js';
import { createRandom } from '../models/random.js';
import { simulateCity } from '../models/simulators/city.js';
import { MAX_DISTRICTS } from '../models/simulators/city-map.js';
import type { Frame } from '../models/simulators/simulation.js';
import { HOUR } from '../records/duration.js';
import type { Zone } from '../records/zones.js';
import type { Counting } from './problems.js';

const PEOPLE_PER_ZONE = 40;
const MOVE_SHARE = 0.1;
/** In kilometres. */
const REACH = 4;

/** A simulated city as the filter sees it, under the movement model that it builds from the zones' positions. */
export interface Stream {
  readonly readings: readonly Float64Array[];
  /** The zones' usual occupancy, to which the faint chance of going anywhere is proportional. */
  readonly levels: Float64Array;
  readonly transition: Transition;
  /** A window of the default lag that is still empty, and the way to give it a step. */
  open(): { window: MapWindow; add(t: number): void };
}

export interface Region {
  readonly zones: readonly Zone[];
  readonly frames: readonly Pick<Frame, 'truth' | 'counts'>[];
}

/** Zones scattered over a square, a kilometre apart. Each hour one in ten goes to a zone nearby, the nearer the likelier. */
function scattered(size: number, steps: number): Region {
  const { uniform, poisson, binomial, multinomial } = createRandom(1, 0);
  const side = Math.sqrt(size);
  const zones = Array.from({ length: size }, (_, i) => ({
    zone: `${i}`,
    x: uniform(0, side),
    y: uniform(0, side),
  }));
  const ways = zones.map((from) => {
    const apart = (j: number): number => Math.sqrt((zones[j].x - from.x) ** 2 + (zones[j].y - from.y) ** 2);
    const targets = [...zones.keys()].filter((j) => zones[j] !== from && apart(j) < REACH);
    return { targets, weights: targets.map((j) => Math.exp((-2 * apart(j)) / REACH)) };
  });
  let now = new Float64Array(size).map(() => poisson(PEOPLE_PER_ZONE));
  const frames = Array.from({ length: steps }, () => {
    const truth = now;
    now = truth.slice();
    ways.forEach(({ targets, weights }, i) => {
      const movers = binomial(truth[i], MOVE_SHARE);
      now[i] -= movers;
      multinomial(movers, weights).forEach((count, k) => (now[targets[k]] += count));
    });
    return { truth, counts: truth.map((present) => poisson(present)) };
  });
  return { zones, frames };
}

/** The simulated city, or past its limit on zones a plainer region. */
export function simulateRegion(zones: number, steps: number): Region {
  if (zones > MAX_DISTRICTS) return scattered(zones, steps);
  const city = simulateCity({ zones, population: PEOPLE_PER_ZONE * zones, steps });
  return { zones: city.zones, frames: [...city.frames()] };
}

export function cityStream(workspace: Workspace, { zones, frames }: Region, counting: Counting): Stream {
  const readings = frames.map((frame) => (counting === 'exact' ? frame.truth : frame.counts));
  const levels = frames[0].truth.map(
    (_, i) => frames.reduce((sum, { truth }) => sum + truth[i], 0) / frames.length + 1,
  );
  const tables = {
    zones,
    links: [],
    matrix: [],
    history: [],
    sensors: [],
    moves: [],
    features: [],
    wind: [],
  };
  const site = describeSite('', filterSettings.parse({ noise: counting }), tables);
  const movement = createMovement(workspace, { zones, levels, moveShare: MOVE_SHARE, stepLength: HOUR });
  const transition = transitionsOf(workspace, movement, levels, false)();
  transition.setExchange({ arrivals: 0, departures: 0 }, levels);
  return {
    readings,
    levels,
    transition,
    open() {
      const initial = frames[0].truth.map((count) => count + 0.5);
      const window = new MapWindow(portable(workspace), site, 'sinkhorn', initial);
      const add = (t: number): void => {
        const step = { site: '', time: t * HOUR, end: (t + 1) * HOUR, offset: 0, counts: new Map() };
        window.add({ step, readings: readings[t], weight: 1, variance: 0 }, transition);
      };
      return { window, add };
    },
  };
}
