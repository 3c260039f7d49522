import type { FilterOptions } from '../models/collective/options.js';
import type { WindowOptions } from '../models/steps/options.js';
import { collectiveFilter } from '../operators/collective-filter.js';
import { stepWindow } from '../operators/step-window.js';
import type { Count, Step } from '../records/counts.js';
import type { Estimate } from '../records/estimates.js';
import { through, watch, type Branch } from './graph.js';
import type { RunControls } from './runner.js';
import { tallyCount, tallyEstimate, tallyStep, type Tally } from './summary.js';

/** How a command follows a run, and stops it. */
export interface Monitor extends RunControls {
  readonly onEstimate?: (estimate: Estimate) => void;
}

/** Counts → steps → final estimates → `outputs`, with a tally kept of each stream. */
export function estimation(
  options: { readonly window: WindowOptions; readonly filter: FilterOptions },
  tally: Tally,
  monitor: Monitor,
  outputs: readonly Branch<Estimate>[],
): Branch<Count>[] {
  return [
    watch((count: Count) => tallyCount(tally, count)),
    through(
      stepWindow(options.window),
      watch((step: Step) => tallyStep(tally, step)),
      through(
        collectiveFilter({ ...options.filter, provisional: 'none' }),
        watch((estimate: Estimate) => {
          tallyEstimate(tally, estimate);
          monitor.onEstimate?.(estimate);
        }),
        ...outputs,
      ),
    ),
  ];
}
