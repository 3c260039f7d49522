import type { FilterOptions } from '../../models/collective/options.js';
import { modelSettings } from '../../models/collective/model-format.js';
import { InputError } from '../../records/errors.js';
import { hasPosition } from '../../records/zones.js';
import { dashed } from '../settings.js';
import type { Inputs } from './inputs.js';

/**
 * Refuses a flag that the other files would overrule. The filter cannot tell `--noise poisson` from its default,
 * so a model's noise would replace it without a word.
 */
export function refuseConflicts(
  { filter, zones = [] }: Pick<Inputs, 'filter' | 'zones'>,
  typed: readonly string[] = [],
): void {
  const fitted: FilterOptions | undefined = filter.model?.settings;
  for (const name of modelSettings.keyof().options) {
    if (!fitted || !typed.includes(name) || fitted[name] === filter[name]) continue;
    const flag = `--${dashed(name)}`;
    const then = fitted[name] === undefined ? `without ${flag}` : `with ${flag} ${fitted[name]}`;
    throw new InputError(`the model was fitted ${then}; leave out ${flag} ${filter[name]}, or fit again`);
  }
  if (typed.includes('distanceScale') && !zones.some(hasPosition))
    throw new InputError('--distance-scale needs --zones with positions: lat,lon or x,y');
}
