import type { OperatorFunction } from 'rxjs';
import { CollectiveFilter, type Fit, readOptions } from '../models/collective/filter.js';
import type { FilterOptions } from '../models/collective/options.js';
import type { Placement } from '../models/devices/placement.js';
import type { Step } from '../records/counts.js';
import { Wait } from '../records/devices.js';
import { checkStep } from './checks.js';
import { gathering } from './devices/gather.js';
import { type DeviceOptions, openNamed, placeOn } from './devices/place.js';
import { type Machine, stateful } from './stateful.js';

export type { Fit };

/**
 * Makes one pass over a finite stream of steps, and when it completes, sends what was learned. To make another
 * pass, give the result's `model` as an option. The model is plain JSON, and `collectiveFilter` can start from it.
 * It takes the filter's options, so that one object serves both, but `learn`, `horizon` and `provisional` have no effect.
 *
 * @example
 * const { model } = await lastValueFrom(history$.pipe(stepWindow({ step: '1h' }), fitModel({ zones })));
 *
 * @throws InputError at once, if an option is wrong or a named device is missing.
 */
export function fitModel({
  device,
  onDeviceWarning,
  ...options
}: FilterOptions & DeviceOptions = {}): OperatorFunction<Step, Fit> {
  const create = fitMachines(options);
  openNamed(device);
  return stateful<Step, Fit>(() => create(placeOn({ device, onDeviceWarning })));
}

export function fitMachines(options: FilterOptions): (placement: Placement) => Machine<Step, Fit | Wait> {
  const spec = readOptions({ ...options, learn: true, horizon: 0, provisional: 'none' });
  return (placement) => {
    const filter = new CollectiveFilter(spec, 'nothing', placement);
    const machine: Machine<Step, Fit | Wait> = {
      *push(step) {
        for (const next of filter.push(checkStep(step))) if (next instanceof Wait) yield next;
      },
      flush() {
        Array.from(filter.flush());
        const fit = filter.fit();
        return fit ? [fit] : [];
      },
      close: () => filter.close(),
    };
    return gathering<Fit>(machine, placement);
  };
}
