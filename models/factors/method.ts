import { InputError } from '../../records/errors.js';
import type { FactorGraph, Findings, Inference } from '../../records/factors.js';

export const SCHEDULES = ['parallel', 'sequential', 'residual'] as const;

export interface Settings {
  /** The largest change, before damping, at which an iteration counts as converged. */
  readonly tolerance: number;
  /** In sweeps over the whole graph. */
  readonly maxIterations: number;
  /** Past this, an iteration stops and says that it has not converged. With Infinity, no clock is read. */
  readonly seconds: number;
  /** A method that would need more refuses before it starts. */
  readonly bytes: number;
  readonly seed: number;
  /** The share of the old message that an update keeps. Each method has its own default. */
  readonly keepOld?: number;
  readonly schedule?: (typeof SCHEDULES)[number];
}

export const DEFAULT_SETTINGS: Settings = {
  tolerance: 1e-9,
  maxIterations: 1000,
  seconds: 60,
  bytes: 2 ** 31,
  seed: 1,
};

export interface InferenceMethod {
  readonly name: string;
  /** One sentence, for `--help` and the manual. */
  readonly summary: string;
  /** Why it cannot take this problem within the settings, if it cannot. It answers at once, and allocates little. */
  refusal?(graph: FactorGraph, findings: Findings, settings: Settings): string | undefined;
  /** Call it only without a refusal. Throws ImpossibleEvidence where it can prove that the findings cannot all hold. */
  solve(graph: FactorGraph, findings: Findings, settings: Settings): Inference | Promise<Inference>;
}

export class ImpossibleEvidence extends InputError {
  /** @param variable the index of a variable that is left with no possible state */
  constructor(readonly variable?: number) {
    super('the evidence is impossible under this model');
  }
}
