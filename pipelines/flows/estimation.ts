import type { FilterOptions } from '../../models/collective/options.js';
import type { WindowOptions } from '../../models/steps/options.js';
import { readOptions } from '../../models/collective/filter.js';
import type { Placement } from '../../models/devices/placement.js';
import { filterMachine } from '../../operators/collective-filter.js';
import { gathering } from '../../operators/devices/gather.js';
import { stepWindow } from '../../operators/step-window.js';
import type { Count, Step } from '../../records/counts.js';
import type { Estimate } from '../../records/estimates.js';
import { through, throughMachine, watch, type Branch } from '../graph.js';
import type { Monitor } from '../monitor.js';
import { tallyCount, tallyEstimate, tallyStep, type Tally } from './summary.js';

/** Counts → steps → `next`, with a tally kept of both streams. */
export function windowing(window: WindowOptions, tally: Tally, ...next: Branch<Step>[]): Branch<Count>[] {
  return [
    watch((count: Count) => tallyCount(tally, count)),
    through(
      stepWindow(window),
      watch((step: Step) => tallyStep(tally, step)),
      ...next,
    ),
  ];
}

/** Counts → steps → final estimates → `outputs`, with a tally kept of each stream. */
export function estimation(
  options: { readonly window: WindowOptions; readonly filter: FilterOptions; readonly placement: Placement },
  tally: Tally,
  monitor: Monitor,
  outputs: readonly Branch<Estimate>[],
  stepReaders: readonly Branch<Step>[] = [],
): Branch<Count>[] {
  const spec = readOptions({ ...options.filter, provisional: 'none' });
  const { placement } = options;
  const filtering = throughMachine<Step, Estimate>(
    () => gathering<Estimate>(filterMachine(spec, { placement }), placement),
    watch((estimate: Estimate) => {
      tallyEstimate(tally, estimate);
      for (const warning of estimate.warnings) monitor.onWarning?.(warning);
      monitor.onEstimate?.(estimate);
    }),
    ...outputs,
  );
  return windowing(options.window, tally, ...stepReaders, filtering);
}
