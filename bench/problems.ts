import { simulateBirds } from '../models/simulators/birds.js';
import { simulateCity } from '../models/simulators/city.js';
import type { Frame } from '../models/simulators/simulation.js';

export type Counting = 'exact' | 'poisson';

/** What the filter solves at one moment. */
export interface Window {
  /** The expected counts at the first step. */
  readonly prior: Float64Array;
  readonly readings: readonly Float64Array[];
  /** For each step, the index of the matrix that leads on from it. */
  readonly matrixAt: readonly number[];
}

export interface Problem {
  readonly name: string;
  readonly zones: number;
  /** Row-major, with rows that sum to 1. */
  readonly matrices: readonly Float64Array[];
  readonly windows: readonly Window[];
}

/** The filter's default. A window is one step longer. */
const LAG = 6;
const PEOPLE_PER_ZONE = 40;

function readings(frames: readonly Frame[], start: number, counting: Counting): Float64Array[] {
  return frames
    .slice(start, start + LAG + 1)
    .map((frame) => (counting === 'exact' ? frame.truth : frame.counts));
}

/** Most stay put. Four windows cover a Tuesday, under one matrix: Monday's moves, plus one from each zone to anywhere. */
export function cityProblem(zones: number, counting: Counting): Problem {
  const city = simulateCity({ zones, population: PEOPLE_PER_ZONE * zones, steps: 49 });
  const frames = [...city.frames()];
  const index = Object.fromEntries(city.zones.map(({ zone }, i) => [zone, i]));
  const matrix = new Float64Array(zones * zones).fill(1 / zones);
  for (const { from, to, count } of frames.slice(0, 24).flatMap(({ moves }) => moves)) {
    matrix[index[from] * zones + index[to]] += count;
  }
  for (let i = 0; i < zones; i++) {
    const row = matrix.subarray(i * zones, (i + 1) * zones);
    const total = row.reduce((a, b) => a + b);
    row.set(row.map((count) => count / total));
  }
  const windows = [24, 30, 36, 42].map((start) => ({
    prior: frames[start - 1].truth.map((count) => count + 0.5),
    readings: readings(frames, start, counting),
    matrixAt: Array<number>(LAG + 1).fill(0),
  }));
  return { name: 'city', zones, matrices: [matrix], windows };
}

/** Most move. Two windows cover the crossing, under each week's true matrix with one in a million going anywhere. */
export function birdProblem(side: number, counting: Counting): Problem {
  const zones = side * side;
  const birds = simulateBirds({ side, population: PEOPLE_PER_ZONE * zones, steps: 2 * LAG + 2 });
  const frames = [...birds.frames()];
  const matrices = frames.map((_, t) => birds.transition(t).map((p) => p * (1 - 1e-6) + 1e-6 / zones));
  const windows = [1, 1 + LAG].map((start) => ({
    prior: frames[start].truth.map((count) => count + 0.5),
    readings: readings(frames, start, counting),
    matrixAt: Array.from({ length: LAG + 1 }, (_, t) => start + t),
  }));
  return { name: 'birds', zones, matrices, windows };
}
