import type { OperatorFunction } from 'rxjs';
import { CollectiveFilter, readOptions } from '../models/collective/filter.js';
import type { FilterOptions } from '../models/collective/options.js';
import type { Step } from '../records/counts.js';
import type { Estimate } from '../records/estimates.js';
import { stateful } from './stateful.js';

function* made(steps: Iterable<() => Estimate>): Generator<Estimate> {
  for (const make of steps) yield make();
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
 * @throws InputError at once, if an option is wrong.
 */
export function collectiveFilter(options: FilterOptions = {}): OperatorFunction<Step, Estimate> {
  const spec = readOptions(options);
  return stateful(() => {
    const filter = new CollectiveFilter(spec);
    return { push: (step) => made(filter.push(step)), flush: () => made(filter.flush()) };
  });
}
