import type { CauseKind } from '../../records/causes.js';
import type { FactorGraph } from '../../records/factors.js';

/** One state of one variable, whose probability is published. */
export interface Cause {
  readonly name: string;
  readonly variable: number;
  readonly state: number;
  readonly kind?: CauseKind;
  readonly zones?: readonly string[];
  /** The variables whose readings may be its witnesses. By default, those nearest to it. */
  readonly watched?: readonly number[];
}

/** A model, and what in it counts as a cause. */
export interface Network {
  readonly graph: FactorGraph;
  readonly causes: readonly Cause[];
}

/** What is known of one variable. */
export interface Reading {
  /** How likely it is in each of the variable's states. */
  readonly likelihood: readonly number[];
  /** The variable and what was read, as a witness shows them. */
  readonly name: string;
  readonly text: string;
}

/** By variable. `undefined` takes a reading away. */
export type Changes = ReadonlyMap<number, Reading | undefined>;
