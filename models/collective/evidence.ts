import { formula } from '../../compute/device/formula.js';
import {
  type Factor,
  portable,
  type PortableWorkspace,
  type Scalar,
} from '../../compute/device/workspace.js';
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
   * Returns the sum of the counts, which within `run` only `total` can take.
   */
  fit(cavity: Vector, scale: Factor, total?: Scalar): number;
  /** After `fit`, Σ n·log u + loss(n), the block's part of the dual, is this − `claimed`·log scale + a constant. */
  dual(into: Scalar): void;
  /** For the host alone. */
  claimed(): number;
  /** After `fit`, on the host: how far the counts are from exact readings. Only impossible ones leave a gap. */
  unmet(): number;
  /** After `fit`, the share of a change in each zone's log cavity that its scaling would take back. */
  firmness?(out: Vector): void;
}

const GAUSSIAN_DUAL = formula(({ add, div, missing, mul, select, sub }, y, n, twiceVariance) => ({
  sum: [select(missing(y), 0, div(mul(sub(y, n), add(y, n)), twiceVariance))],
}));

/** Exact counts are Laplace noise of scale zero: nothing limits their scaling. */
function clipLimit(noise: Noise): number {
  return Math.min(noise.kind === 'laplace' ? Math.exp(1 / noise.scale) : Infinity, 1 / TINY);
}

function direct(workspace: PortableWorkspace, block: Block, noise: Noise): Evidence {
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
    fit(cavity, scale, total) {
      const { noise } = this;
      if (noise.kind === 'poisson') return workspace.scalePoisson(cavity, scale, noise.rate, block, total);
      if (noise.kind === 'gaussian')
        return workspace.scaleGaussian(cavity, scale, noise.variance, block, total);
      return workspace.scaleClipped(cavity, scale, clipLimit(noise), block, total);
    },
    dual(into) {
      const { noise } = this;
      if (noise.kind === 'gaussian')
        workspace.map(GAUSSIAN_DUAL, [block.readings, block.counts, 2 * noise.variance], [into]);
      else
        workspace.weightedLog(block.readings, noise.kind === 'poisson' ? block.omega : block.scaling, into);
    },
    unmet() {
      if (noise.kind !== 'exact') return 0;
      let sum = 0;
      for (let i = 0; i < block.readings.length; i++)
        sum += Math.abs(block.readings[i] - block.counts[i]) || 0;
      return sum;
    },
    claimed() {
      if (noise.kind === 'poisson' || noise.kind === 'gaussian') return 0;
      let sum = 0;
      for (let i = 0; i < block.readings.length; i++) sum += block.readings[i] || 0;
      return sum;
    },
  };
}

/** The paper's Eq. 25c and 25d. Those whom no reporting sensor counts keep a ratio of 1. */
function sensors(workspace: PortableWorkspace, block: Block, emission: Dense): Evidence {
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
    fit(cavity, scale, total) {
      workspace.denseTransposed(emission, cavity, expected);
      exact.fit(expected, scale, total);
      workspace.dense(emission, seen.scaling, block.scaling);
      workspace.addScaled(block.scaling, scale, unseen, block.scaling);
      workspace.multiply(cavity, block.scaling, block.counts);
      return workspace.sum(block.counts, total);
    },
    dual: (into) => exact.dual(into),
    claimed: () => exact.claimed(),
    unmet: () => exact.unmet(),
  };
}

/** Whether the readings fix every count, so that the steps before and after have nothing to tell each other. */
export function isPinned(workspace: Workspace, { noise, readings }: Evidence): boolean {
  return noise.kind === 'exact' && !Number.isNaN(workspace.sum(readings));
}

/** Evidence with no readings yet. Write into `readings` to observe; NaN is no reading. */
export function createEvidence(memory: Workspace, noise: Noise, zones: number): Evidence {
  const workspace = portable(memory);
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
