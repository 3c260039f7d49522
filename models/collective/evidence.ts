import { type Block, type Dense, TINY, type Vector, type Workspace } from '../../compute/kernels.js';

/** How readings relate to the true counts n. Each kind is a convex loss on n. */
export type Noise =
  | { readonly kind: 'exact' }
  /** rate·n − y·log n */
  | { readonly kind: 'poisson'; readonly rate: number }
  /** (n − y)² / 2·variance */
  | { readonly kind: 'gaussian'; readonly variance: number }
  /** |n − y| / scale */
  | { readonly kind: 'laplace'; readonly scale: number }
  /** Each individual is counted by at most one sensor, with the chance in `emission` (zones × sensors). */
  | { readonly kind: 'sensors'; readonly emission: Dense };

/** One step's readings, and the exact maximiser of the dual over that step's block. */
export interface Evidence extends Block {
  /** Its numbers may be replaced between solves, but not its kind or its emission matrix. */
  noise: Noise;
  /**
   * Sets `counts` to scale·cavity·u, with log u = −loss′(counts), and `scaling` to scale·u (the paper's γ).
   * Returns the sum of the counts.
   */
  fit(cavity: Vector, scale: number): number;
  /** The block's part of the dual objective after `fit`: Σ n·log u + loss(n), less a constant. */
  dual(scale: number): number;
  /** After `fit`, the share of a change in each zone's log cavity that its scaling would take back. */
  firmness?(out: Vector): void;
}

function sumOverReadings({ readings, counts }: Block, term: (y: number, n: number) => number): number {
  let sum = 0;
  for (let i = 0; i < readings.length; i++)
    if (!Number.isNaN(readings[i])) sum += term(readings[i], counts[i]);
  return sum;
}

/** Exact counts are Laplace noise of scale zero: nothing limits their scaling. */
function clipLimit(noise: Noise): number {
  return Math.min(noise.kind === 'laplace' ? Math.exp(1 / noise.scale) : Infinity, 1 / TINY);
}

function direct(workspace: Workspace, block: Block, noise: Noise): Evidence {
  return {
    ...block,
    noise,
    firmness:
      noise.kind === 'laplace'
        ? undefined
        : (out) =>
            workspace.firmness(
              block,
              noise.kind === 'gaussian' ? -Infinity : 0,
              noise.kind === 'exact' ? 0 : 1,
              out,
            ),
    fit(cavity, scale) {
      const { noise } = this;
      if (noise.kind === 'poisson') return workspace.scalePoisson(cavity, scale, noise.rate, block);
      if (noise.kind === 'gaussian') return workspace.scaleGaussian(cavity, scale, noise.variance, block);
      return workspace.scaleClipped(cavity, scale, clipLimit(noise), block);
    },
    dual(scale) {
      const { noise } = this;
      if (noise.kind === 'poisson') return workspace.weightedLog(block.readings, block.omega);
      if (noise.kind === 'gaussian')
        return sumOverReadings(block, (y, n) => (y - n) * (y + n)) / (2 * noise.variance);
      const shift = scale === 1 ? 0 : Math.log(scale) * sumOverReadings(block, (y) => y);
      return workspace.weightedLog(block.readings, block.scaling) - shift;
    },
  };
}

/** The paper's Eq. 25c and 25d. Those whom no reporting sensor counts keep a ratio of 1. */
function sensors(workspace: Workspace, block: Block, emission: Dense): Evidence {
  const sensorCount = emission.columns;
  const [expected, ones] = [workspace.vector(sensorCount), workspace.vector(sensorCount).fill(1)];
  const seen: Block = {
    ...block,
    counts: workspace.vector(sensorCount),
    scaling: workspace.vector(sensorCount),
  };
  const exact = direct(workspace, seen, { kind: 'exact' });
  const unseen = workspace.vector(emission.rows);
  workspace.dense(emission, ones, unseen);
  unseen.set(unseen.map((covered) => Math.max(0, 1 - covered)));
  return {
    ...block,
    noise: { kind: 'sensors', emission },
    fit(cavity, scale) {
      workspace.denseTransposed(emission, cavity, expected);
      exact.fit(expected, scale);
      workspace.dense(emission, seen.scaling, block.scaling);
      workspace.addScaled(block.scaling, scale, unseen, block.scaling);
      workspace.multiply(cavity, block.scaling, block.counts);
      return workspace.sum(block.counts);
    },
    dual: (scale) => exact.dual(scale),
  };
}

/** Whether the readings fix every count, so that the steps before and after have nothing to tell each other. */
export function isPinned(workspace: Workspace, { noise, readings }: Evidence): boolean {
  return noise.kind === 'exact' && !Number.isNaN(workspace.sum(readings));
}

/** Evidence with no readings yet. Write into `readings` to observe; NaN is no reading. */
export function createEvidence(workspace: Workspace, noise: Noise, zones: number): Evidence {
  const block: Block = {
    readings: workspace.vector(noise.kind === 'sensors' ? noise.emission.columns : zones).fill(NaN),
    omega: workspace.vector(zones).fill(1),
    counts: workspace.vector(zones),
    scaling: workspace.vector(zones).fill(1),
  };
  return noise.kind === 'sensors'
    ? sensors(workspace, block, noise.emission)
    : direct(workspace, block, noise);
}

/**
 * Fits the evidence with the scale at which its counts sum to a closed population, and returns that scale.
 * The log of the sum rises with the log of the scale at a slope between 0 and 1, so secant steps, kept
 * inside the bracket found so far, take two or three fits from the last sweep's scale.
 */
export function fitPopulation(evidence: Evidence, cavity: Vector, population: number, start: number): number {
  let [x, low, high, slope] = [Math.log(start), Math.log(TINY) / 2, -Math.log(TINY) / 2, 1];
  let gap = Math.log(evidence.fit(cavity, start) / population);
  for (let round = 0; round < 60 && Math.abs(gap) > 1e-13 && high - low > 1e-13; round++) {
    if (gap > 0) high = x;
    else low = x;
    const secant = x - gap / slope;
    const next = secant > low && secant < high && round % 8 < 7 ? secant : (low + high) / 2;
    const nextGap = Math.log(evidence.fit(cavity, Math.exp(next)) / population);
    const measured = (nextGap - gap) / (next - x);
    slope = measured > 1e-9 ? Math.min(measured, 1) : slope / 8;
    [x, gap] = [next, nextGap];
  }
  return Math.exp(x);
}
