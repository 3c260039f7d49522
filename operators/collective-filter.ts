import type { OperatorFunction } from 'rxjs';
import {
  CollectiveFilter,
  type FilterSpec,
  type FilterState,
  readOptions,
} from '../models/collective/filter.js';
import type { FilterOptions } from '../models/collective/options.js';
import type { Placement } from '../models/devices/placement.js';
import type { Step } from '../records/counts.js';
import { Wait } from '../records/devices.js';
import type { Estimate } from '../records/estimates.js';
import { checkStep } from './checks.js';
import { type DeviceOptions, openNamed, placeOn } from './devices/place.js';
import { type Machine, stateful } from './stateful.js';

interface MachineOptions {
  readonly saved?: unknown;
  /** By default, the CPU. */
  readonly placement?: Placement;
  /** Flows are most of the work of an estimate, and can be left empty. */
  readonly withFlows?: boolean;
  readonly onWarning?: (warning: string) => void;
}

export type FilterMachine = Machine<Step, Estimate | Wait> & Pick<CollectiveFilter, 'revised' | 'stepOf'>;

/** The filter as the runner uses it: it can be saved, and makes each estimate only when it is asked for. */
export function filterMachine(
  spec: FilterSpec,
  { saved, placement, withFlows = true, onWarning }: MachineOptions = {},
): FilterMachine {
  const filter = new CollectiveFilter(
    spec,
    withFlows ? 'flows' : 'occupancy',
    placement,
    saved as FilterState | undefined,
  );
  let [solverIterations, unconverged] = [0, 0];
  function* counted(all: Iterable<Estimate | Wait>): Generator<Estimate | Wait> {
    for (const estimate of all) {
      if (estimate instanceof Wait) {
        yield estimate;
        continue;
      }
      if (estimate.final) solverIterations += estimate.solver.iterations;
      if (estimate.final && !estimate.solver.converged) unconverged++;
      for (const warning of estimate.warnings) onWarning?.(warning);
      yield estimate;
    }
  }
  return {
    push: (step) => counted(filter.push(step)),
    flush: () => counted(filter.flush()),
    save: () => filter.save(),
    gauges: () => ({ solverIterations, unconverged }),
    device: () => filter.device(),
    close: () => filter.close(),
    revised: (site) => filter.revised(site),
    stepOf: (estimate) => filter.stepOf(estimate),
  };
}

/**
 * Turns each site's noisy counts into estimates of its occupancy and its flows.
 *
 * A step's estimate is provisional until `lag` more steps have come and the warm-up is over. It is then sent
 * once more, as final, and never changes. When the source completes, all that is left becomes final.
 *
 * @example
 * counts$
 *   .pipe(stepWindow({ step: '5m' }), collectiveFilter({ zones, noise: 'poisson', lag: 6 }))
 *   .subscribe((estimate) => draw(estimate.flows));
 *
 * @throws InputError at once, if an option is wrong or a named device is missing.
 */
export function collectiveFilter({
  device,
  onDeviceWarning,
  ...options
}: FilterOptions & DeviceOptions = {}): OperatorFunction<Step, Estimate> {
  const spec = readOptions(options);
  openNamed(device);
  return stateful<Step, Estimate>(() => {
    const machine = filterMachine(spec, { placement: placeOn({ device, onDeviceWarning }) });
    return { ...machine, push: (step) => machine.push(checkStep(step)) };
  });
}
