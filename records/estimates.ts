import type { LocalTime } from './counts.js';

export const NOISE_KINDS = ['poisson', 'exact', 'gaussian', 'laplace'] as const;
export type NoiseKind = (typeof NOISE_KINDS)[number];

export interface Occupancy {
  readonly zone: string;
  readonly count: number;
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
  readonly movement: 'uniform' | 'distance' | 'links' | 'matrix';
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
  readonly solver: Convergence;
  readonly assumptions: Assumptions;
  /** What the user should know, such as a zone without a position. Each is said once, on a final estimate. */
  readonly warnings: readonly string[];
}
