import type { OperatorFunction } from 'rxjs';
import { CollectiveFilter, type Fit, readOptions } from '../models/collective/filter.js';
import type { FilterOptions } from '../models/collective/options.js';
import type { Step } from '../records/counts.js';
import { stateful } from './stateful.js';

export type { Fit };

/**
 * Makes one pass over a finite stream of steps, and when it completes, sends what was learned. To make another
 * pass, give the result's `model` as an option. The model is plain JSON, and `collectiveFilter` can start from it.
 *
 * @example
 * const { model } = await lastValueFrom(history$.pipe(stepWindow({ step: '1h' }), fitModel({ zones })));
 *
 * @throws InputError at once, if an option is wrong.
 */
export function fitModel(options: FilterOptions = {}): OperatorFunction<Step, Fit> {
  const spec = readOptions({ ...options, learn: true, horizon: 0, provisional: 'none' });
  return stateful(() => {
    const filter = new CollectiveFilter(spec);
    return {
      push: (step) => Array.from(filter.push(step)).flatMap(() => []),
      flush() {
        Array.from(filter.flush());
        const fit = filter.fit();
        return fit ? [fit] : [];
      },
    };
  });
}
