import type { LocalTime } from './counts.js';

export const NOISE_KINDS = ['poisson', 'exact', 'gaussian', 'laplace'] as const;
export type NoiseKind = (typeof NOISE_KINDS)[number];

export const METHODS = ['sinkhorn', 'nlbp', 'gcgm-ep'] as const;
export type Method = (typeof METHODS)[number];

/** How many are in a zone, with a central 90% interval. */
export interface Occupancy {
  readonly zone: string;
  readonly count: number;
  readonly lower: number;
  readonly upper: number;
  /** From the zones table, if it has one for this zone. */
  readonly capacity?: number;
}

/** The occupancy at `time`, as forecast `horizon` steps earlier. */
export interface Forecast extends Occupancy, LocalTime {
  readonly horizon: number;
}

/** How a reading compares with the forecast made one step before it. */
export interface Surprise {
  /** The zone or sensor; absent for the site as a whole. */
  readonly zone?: string;
  /** The reading, or for the site the sum of its readings. */
  readonly count: number;
  readonly expected: number;
  /** In standard deviations. For a zone, negative is fewer than expected; for the site, higher is stranger. */
  readonly score: number;
  /** The chance of a reading at least this far from the forecast. */
  readonly probability: number;
  /** Set for as long as the counter repeats one value (`stuck`) or zero (`dead`) beyond belief. */
  readonly fault?: 'stuck' | 'dead';
}

/** How many of those in `from` are in `to` one step later. Either may be `outside`. */
export interface Flow {
  readonly from: string;
  readonly to: string;
  readonly count: number;
}

export interface Convergence {
  readonly converged: boolean;
  /** How far the answer is from the solver's fixed point, as a share of the population. */
  readonly residual: number;
  readonly iterations: number;
}

/** What the filter took to be true of a site, whether it was given or worked out from the counts. */
export interface Assumptions {
  readonly method: Method;
  /** Why `auto` chose that method, as a clause: "the counts are exact". Absent if the user chose. */
  readonly reason?: string;
  /** Whether the model is being learned, and so whether the figures here change from step to step. */
  readonly learning: boolean;
  /** The log-linear weight of each feature of a move, by name. */
  readonly weights: Readonly<Record<string, number>>;
  readonly movement: 'uniform' | 'distance' | 'links' | 'matrix' | 'log-linear';
  /** How many rows of known moves shaped the movement. */
  readonly historyRows: number;
  /** The share of a zone's occupants who leave it in one step. */
  readonly moveShare: number;
  /** The distance over which a move becomes e times less likely: kilometres, or the unit of `x,y`. */
  readonly distanceScale?: number;
  /** How many move together. Above 1, counts change faster than independent movers would explain. */
  readonly groupSize: number;
  readonly noise: NoiseKind | 'sensors';
  /** The standard deviation of Gaussian noise, or the scale of Laplace noise. */
  readonly noiseScale?: number;
}

/** One site at one step. It is provisional, and may be sent again revised, until it is sent once as final. */
export interface Estimate extends LocalTime {
  readonly site: string;
  readonly final: boolean;
  readonly occupancy: readonly Occupancy[];
  /** Moves from this step to the next, stays included. A zone's smallest are left out, up to 1% of its movers. */
  readonly flows: readonly Flow[];
  /** Made at this step for those that follow, from counts up to this step. Later counts do not revise them. */
  readonly forecasts: readonly Forecast[];
  /** One for the site, then one for each reading of this step. None at a site's first step. */
  readonly surprises: readonly Surprise[];
  readonly solver: Convergence;
  readonly assumptions: Assumptions;
  /** What the user should know, such as a zone without a position. Each is said once, on a final estimate. */
  readonly warnings: readonly string[];
}
