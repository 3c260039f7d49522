import { InputError } from '../../../records/errors.js';
import type { Method } from '../method.js';
import { gbpn, inductiveGbpn } from './gbpn.js';
import { gcn } from './gcn.js';
import { ppnp } from './ppnp.js';

export const METHODS: readonly Method[] = [
  // One a line.
  gcn,
  ppnp,
  gbpn,
  inductiveGbpn,
];

export function methodNamed(name: string): Method {
  const method = METHODS.find((known) => known.name === (name === 'lnp' ? 'lnp-v2' : name));
  if (method) return method;
  const names = METHODS.map((known) => known.name).join(', ');
  throw new InputError(`There is no method "${name}". Choose auto or one of ${names}.`);
}
