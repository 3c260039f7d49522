import { InputError } from '../../records/errors.js';
import type { Flow } from '../../records/estimates.js';
import type { Zone } from '../../records/zones.js';

/** One step of a simulation: what happened, and what was counted. Its arrays are the caller's to keep. */
export interface Frame {
  /** Milliseconds since 1970. */
  readonly time: number;
  /** Minutes east of UTC. */
  readonly offset: number;
  /** How many are really there, by zone index. */
  readonly truth: Float64Array;
  /** The truth with Poisson noise, by zone index. */
  readonly counts: Float64Array;
  /** The true moves to the next step, stays included and zeros left out. The last frame has them too. */
  readonly moves: readonly Flow[];
}

/** A closed population whose true movements are known. */
export interface Simulation {
  readonly zones: readonly Zone[];
  /** Milliseconds from one frame to the next. */
  readonly step: number;
  /** Lazy, in flat memory, and the same on each call. A shorter run is the start of a longer one. */
  frames(): Iterable<Frame>;
}

export function checkWhole(name: string, value: number, least: number, most: number): void {
  if (!Number.isInteger(value) || value < least || value > most) {
    throw new InputError(`${name} must be a whole number from ${least} to ${most}, not ${value}`);
  }
}

/** Checks the settings that every simulator has. */
export function checkRun(seed: number, steps: number): void {
  checkWhole('seed', seed, 0, 2 ** 32 - 1);
  if (steps !== Infinity) checkWhole('steps', steps, 0, Number.MAX_SAFE_INTEGER);
}
