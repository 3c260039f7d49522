import { MAX_COUNT } from '../../records/counts.js';
import { DAY } from '../../records/duration.js';
import { InputError } from '../../records/errors.js';
import type { Flow } from '../../records/estimates.js';
import { createRandom } from '../random.js';
import { sum } from '../sum.js';
import { checkRun, checkWhole, type Frame, type Simulation } from './simulation.js';

/** One number for each feature: distance, heading to the goal, heading with the wind, staying. */
export type BirdFeatures = [number, number, number, number];

export interface Wind {
  readonly east: number;
  readonly north: number;
}

/** What steers the birds at one step. `toGoal` is by zone index. */
interface Sky {
  readonly breeze: Wind;
  readonly toGoal: readonly Wind[];
}

export interface BirdOptions {
  readonly seed?: number;
  /** Weeks. May be Infinity, though the flock stays near the goal once it is there. */
  readonly steps?: number;
  /** Cells along each edge of the grid. */
  readonly side?: number;
  readonly population?: number;
  readonly weights?: Readonly<BirdFeatures>;
  /** The mean count for each bird present. */
  readonly detectionRate?: number;
  /** The flock turns back for the other corner after each so many steps. By default it never does. */
  readonly season?: number;
}

/** Zones are given by index, y·side + x. `stepIndex` is the step that a move starts from, counted from 0. */
export interface BirdSimulation extends Simulation {
  readonly weights: Readonly<BirdFeatures>;
  wind(stepIndex: number): Wind;
  features(stepIndex: number, from: number, to: number): BirdFeatures;
  /** The true movement matrix, row-major. Each row sums to 1. */
  transition(stepIndex: number): Float64Array;
}

/** A transition matrix has side⁴ entries: 134 MB at this size. */
const MAX_SIDE = 64;
const MAX_WEIGHT = 1e6;
const MAX_DETECTION_RATE = 1000;

const WEEK = 7 * DAY;
const START = Date.UTC(2025, 1, 3);
const STREAM = { moves: 0, noise: 1, firstWind: 2 };

/**
 * The bird migration of Liu, Sheldon and Dietterich (2014), section 5. All start in the bottom left cell of a
 * grid, and each flies on its own towards the top right, with P(from → to) ∝ exp(weights · features).
 *
 * The papers describe the features only in words, so their tables compare only roughly. Ours use the move d,
 * measured in strides. A stride is 1/16 of the grid's diagonal, and at least 0.7 of a cell.
 *
 * 1. Distance: −|d|²/2.
 * 2. Heading to the goal: d·g/2, where g is the unit vector from `from` to the goal, and zero at the goal.
 * 3. Heading with the wind: d·wind/2. Each step has one wind, of uniform direction and a speed in [0.25, 0.75).
 * 4. Staying: 1/10 if `to` is `from`, else 0.
 *
 * A move is thus a discretised Gaussian with mean (w₂·g + w₃·wind)/(2·w₁) and variance 1/w₁. The papers' weights
 * all have w₂ near 2·w₁, so each crosses the grid at about a stride a step, and larger ones tighten the flock.
 * Each cell's birds move by one multinomial draw, so the cost follows the occupied cells, not the birds.
 */
export function simulateBirds({
  seed = 1,
  steps = 20,
  side = 10,
  population = 1000,
  weights = [1, 2, 2, 2],
  detectionRate = 1,
  season = Infinity,
}: BirdOptions = {}): BirdSimulation {
  checkRun(seed, steps);
  checkWhole('side', side, 1, MAX_SIDE);
  checkWhole('population', population, 0, MAX_COUNT);
  if (season !== Infinity) checkWhole('season', season, 1, Number.MAX_SAFE_INTEGER);
  if (weights.length !== 4 || !weights.every((weight) => Math.abs(weight) <= MAX_WEIGHT)) {
    throw new InputError(`weights must be four numbers from -${MAX_WEIGHT} to ${MAX_WEIGHT}`);
  }
  if (!(detectionRate >= 0 && detectionRate <= MAX_DETECTION_RATE)) {
    throw new InputError(`detectionRate must be from 0 to ${MAX_DETECTION_RATE}, not ${detectionRate}`);
  }

  const size = side * side;
  const stride = Math.max(0.7, ((side - 1) * Math.SQRT2) / 16);
  const zones = Array.from({ length: size }, (_, index) => {
    const [x, y] = [index % side, Math.floor(index / side)];
    return { zone: `x${x}y${y}`, x, y };
  });
  const toCorners = [side - 1, 0].map((corner) =>
    zones.map(({ x, y }) => {
      const distance = Math.hypot(corner - x, corner - y) || 1;
      return { east: (corner - x) / distance, north: (corner - y) / distance };
    }),
  );
  const skyAt = (stepIndex: number): Sky => ({
    breeze: wind(stepIndex),
    toGoal: toCorners[Math.floor(stepIndex / season) % 2],
  });

  function wind(stepIndex: number): Wind {
    const { uniform } = createRandom(seed, STREAM.firstWind + stepIndex);
    const [angle, speed] = [uniform(0, 2 * Math.PI), uniform(0.25, 0.75)];
    return { east: speed * Math.cos(angle), north: speed * Math.sin(angle) };
  }

  function featuresIn({ breeze, toGoal }: Sky, from: number, to: number): BirdFeatures {
    const east = (zones[to].x - zones[from].x) / stride;
    const north = (zones[to].y - zones[from].y) / stride;
    return [
      -(east * east + north * north) / 2,
      (east * toGoal[from].east + north * toGoal[from].north) / 2,
      (east * breeze.east + north * breeze.north) / 2,
      from === to ? 0.1 : 0,
    ];
  }

  function chancesFrom(sky: Sky, from: number): Float64Array {
    const scores = new Float64Array(size).map((_, to) =>
      featuresIn(sky, from, to).reduce((sum, feature, k) => sum + weights[k] * feature, 0),
    );
    const best = scores.reduce((a, b) => Math.max(a, b));
    const odds = scores.map((score) => Math.exp(score - best));
    const total = sum(odds);
    return odds.map((value) => value / total);
  }

  function transition(stepIndex: number): Float64Array {
    const sky = skyAt(stepIndex);
    const matrix = new Float64Array(size * size);
    for (let from = 0; from < size; from++) matrix.set(chancesFrom(sky, from), from * size);
    return matrix;
  }

  function* frames(): Generator<Frame> {
    const { multinomial } = createRandom(seed, STREAM.moves);
    const { poisson } = createRandom(seed, STREAM.noise);
    let truth = new Float64Array(size);
    truth[0] = population;
    for (let index = 0; index < steps; index++) {
      const sky = skyAt(index);
      const next = new Float64Array(size);
      const moves: Flow[] = [];
      truth.forEach((present, from) => {
        if (present === 0) return;
        multinomial(present, chancesFrom(sky, from)).forEach((count, to) => {
          next[to] += count;
          if (count > 0) moves.push({ from: zones[from].zone, to: zones[to].zone, count });
        });
      });
      const counts = truth.map((present) => poisson(detectionRate * present));
      yield { time: START + index * WEEK, offset: 0, truth, counts, moves };
      truth = next;
    }
  }

  const features = (stepIndex: number, from: number, to: number): BirdFeatures =>
    featuresIn(skyAt(stepIndex), from, to);
  return { zones, step: WEEK, frames, weights, wind, features, transition };
}
