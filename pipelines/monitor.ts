import type { Estimate } from '../records/estimates.js';
import type { RunControls } from './graph.js';

/** How a command follows a run, and stops it. */
export interface Monitor extends RunControls {
  readonly onEstimate?: (estimate: Estimate) => void;
  readonly onWarning?: (warning: string) => void;
  /** Told what a command without steps is doing now. It is told again every so often. */
  readonly onActivity?: (doing: string) => void;
  /** Told the mean log-likelihood of a reading after each pass of a fit. Passes count from 1. */
  readonly onPass?: (pass: number, logLikelihood: number) => void;
}
