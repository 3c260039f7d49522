import { createRandom } from '../../models/random.js';

/** A closed population on a chain, with a Poisson reading of every zone. The detection rate then cancels. */
export interface CountedChain {
  /** The first step's true counts: whole numbers. */
  readonly initial: Float64Array;
  /** Row-major, one fewer than the readings. */
  readonly matrices: readonly Float64Array[];
  readonly readings: readonly Float64Array[];
}

export interface Sampler {
  /** The current state, steps × zones. */
  readonly occupancy: Int32Array;
  /** Writes the current state's moves, (steps − 1) × zones × zones. */
  countFlows(flows: Int32Array): void;
  sweep(): void;
}

/** Stands for log 0, so that a start which leaves a counted zone empty can still climb out. */
const LOG_OF_NOBODY = -600;
const SWAP_SPACING = 4;
/** New paths seldom pass through a cell with so low a reading, so those beside one are redrawn in every sweep. */
const FEW = 1;

/** The generator sfc32. A long run would use up much of the period of models/random.ts. */
function uniformSource(seed: number): () => number {
  const { uniform } = createRandom(seed);
  const state = Int32Array.from({ length: 4 }, () => uniform(0, 2 ** 32));
  return () => {
    const draw = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + draw;
    return (draw >>> 0) / 2 ** 32;
  };
}

function runningSums(matrix: Float64Array, zones: number): Float64Array {
  const sums = matrix.slice();
  for (let k = 0; k < sums.length; k++) if (k % zones > 0) sums[k] += sums[k - 1];
  return sums;
}

/** The first of `size` running sums, counted from `start`, that is over the share `share` of the last. */
function pick(sums: Float64Array, start: number, size: number, share: number): number {
  const target = share * sums[start + size - 1];
  let low = start;
  for (let left = size; left > 1; left -= left >> 1)
    low += (left >> 1) * +(sums[low + (left >> 1) - 1] <= target);
  return low - start;
}

/**
 * Samples the exact posterior of the collective model, p(paths) ∝ Π P(path) · Π n^y. Sheldon and Dietterich's
 * Gibbs sampler moves through the tables of counts; this one moves the individuals behind them, which gives
 * the same posterior over tables. A sweep offers each individual a whole new path from the prior, accepted by
 * Metropolis's rule. It then makes Gibbs moves: at some steps pairs may trade the rest of their paths, and at one
 * step everyone's zone is redrawn from its exact conditional.
 *
 * `start` gives each individual's zone at every step but the first.
 */
export function createSampler(
  { initial, matrices, readings }: CountedChain,
  seed: number,
  start: (step: number, individual: number) => number,
): Sampler {
  const [zones, steps, uniform] = [initial.length, readings.length, uniformSource(seed)];
  const paths = [...initial]
    .flatMap((count, zone) => Array<number>(count).fill(zone))
    .map((zone, k) => Int32Array.from(readings, (_, t) => (t === 0 ? zone : start(t, k))));
  const occupancy = new Int32Array(steps * zones);
  for (const path of paths) path.forEach((zone, t) => occupancy[t * zones + zone]++);
  const seen = Float64Array.from(readings.flatMap((step) => [...step]));
  const sums = matrices.map((matrix) => runningSums(matrix, zones));
  const logRatios = Float64Array.from({ length: paths.length + 1 }, (_, n) => Math.log1p(1 / n));
  const [offer, gains, odds] = [new Int32Array(steps), new Float64Array(zones), new Float64Array(zones)];
  let sweeps = 0;

  /** The log of the factor by which the likelihood grows when a cell that holds `count` gains one. */
  const logGain = (cell: number, count: number): number =>
    count > 0 ? seen[cell] * logRatios[count] : seen[cell] > 0 ? -LOG_OF_NOBODY : 0;

  function offerPath(path: Int32Array): void {
    let logOdds = 0;
    for (let t = 1, zone = path[0]; t < steps; t++) {
      offer[t] = zone = pick(sums[t - 1], zone * zones, zones, uniform());
      const gained = t * zones + zone;
      const lost = t * zones + path[t];
      if (gained !== lost) logOdds += logGain(gained, occupancy[gained]) - logGain(lost, occupancy[lost] - 1);
    }
    if (uniform() >= Math.exp(logOdds)) return;
    for (let t = 1; t < steps; t++) {
      occupancy[t * zones + path[t]]--;
      occupancy[t * zones + offer[t]]++;
      path[t] = offer[t];
    }
  }

  /** Leaves the counts as they are, so only the prior decides. It frees stragglers that a reading pins down. */
  function swapTails(t: number): void {
    const matrix = matrices[t - 1];
    const shift = Math.floor(uniform() * paths.length);
    for (let k = t % 2; k < paths.length; k += 2) {
      const one = paths[k];
      const other = paths[(k + shift) % paths.length];
      const now = matrix[one[t - 1] * zones + one[t]] * matrix[other[t - 1] * zones + other[t]];
      const swapped = matrix[one[t - 1] * zones + other[t]] * matrix[other[t - 1] * zones + one[t]];
      if (uniform() * (now + swapped) >= swapped) continue;
      for (let later = t; later < steps; later++) {
        const zone = one[later];
        one[later] = other[later];
        other[later] = zone;
      }
    }
  }

  /** Who is redrawn depends only on steps that stay as they are, so the posterior is kept. */
  function redrawStep(t: number, everyone: boolean): void {
    const [before, after] = [matrices[t - 1], matrices.at(t)];
    function change(zone: number, by: number): void {
      occupancy[t * zones + zone] += by;
      gains[zone] = Math.exp(
        Math.min(logGain(t * zones + zone, occupancy[t * zones + zone]), -LOG_OF_NOBODY),
      );
    }
    for (let zone = 0; zone < zones; zone++) change(zone, 0);
    for (const path of paths) {
      const thin =
        seen[(t - 1) * zones + path[t - 1]] <= FEW || (after && seen[(t + 1) * zones + path[t + 1]] <= FEW);
      if (!everyone && !thin) continue;
      change(path[t], -1);
      for (let zone = 0, sum = 0; zone < zones; zone++) {
        const onward = after ? after[zone * zones + path[t + 1]] : 1;
        odds[zone] = sum += before[path[t - 1] * zones + zone] * gains[zone] * onward;
      }
      path[t] = pick(odds, 0, zones, uniform());
      change(path[t], 1);
    }
  }

  return {
    occupancy,
    countFlows(flows) {
      flows.fill(0);
      for (const path of paths)
        for (let t = 1; t < steps; t++) flows[((t - 1) * zones + path[t - 1]) * zones + path[t]]++;
    },
    sweep() {
      paths.forEach(offerPath);
      for (let t = 1 + (sweeps % SWAP_SPACING); t < steps; t += SWAP_SPACING) swapTails(t);
      for (let t = 1; t < steps; t++) redrawStep(t, t === 1 + (sweeps % (steps - 1)));
      sweeps++;
    },
  };
}
