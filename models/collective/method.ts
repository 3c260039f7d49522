import type { Assumptions } from '../../records/estimates.js';
import { isSparse, type Setup } from './setup.js';
import type { Site } from './site.js';
import { InputError } from '../../records/errors.js';

/** The solver for a site, and if the user left the choice open, the reason for it. */
export function chooseMethod(
  { settings, sensors, moves }: Site,
  setup: Setup,
): Pick<Assumptions, 'method' | 'reason'> {
  if (moves.length > 0 && settings.method !== 'auto' && settings.method !== 'nlbp') {
    throw new InputError(`only nlbp can use counts of moves, not ${settings.method}`);
  }
  if (settings.method !== 'auto') return { method: settings.method };
  if (moves.length > 0) return { method: 'nlbp', reason: 'only it can use counts of moves' };
  if (sensors.length > 0)
    return { method: 'sinkhorn', reason: 'it is exact for sensors that see several zones' };
  if (settings.noise === 'exact') return { method: 'sinkhorn', reason: 'the counts are exact' };
  if (settings.noise === 'laplace')
    return { method: 'sinkhorn', reason: 'Laplace noise has outliers that a Gaussian model would follow' };
  if (isSparse(setup))
    return { method: 'sinkhorn', reason: 'most zones are empty, where a Gaussian model fits badly' };
  return { method: 'gcgm-ep', reason: 'the counts are noisy, and large enough for a Gaussian model' };
}
