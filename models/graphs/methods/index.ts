import { InputError, quote } from '../../../records/errors.js';
import type { Method, Options } from '../method.js';
import { checkOptions } from '../options.js';
import { gbpn, inductiveGbpn } from './gbpn.js';
import { brgcl } from './brgcl/index.js';
import { dog } from './dog/index.js';
import { diffusion } from './diffusion/index.js';
import { gcn } from './gcn.js';
import { lnpV1, lnpV2 } from './lnp/index.js';
import { lowRank } from './low-rank.js';
import { ppnp } from './ppnp.js';
import { spn } from './spn/index.js';

export const METHODS: readonly Method[] = [
  // One a line.
  gcn,
  diffusion,
  brgcl,
  lnpV1,
  lnpV2,
  dog,
  lowRank,
  ppnp,
  gbpn,
  inductiveGbpn,
  spn,
];

/** @throws InputError if the method lacks one of these options, or cannot take its value. */
export function checkMethod({ method, options }: { method: string; options?: Options }): void {
  if (options) checkOptions(methodNamed(method), options);
}

export function methodNamed(name: string): Method {
  const method = METHODS.find((known) => known.name === (name === 'lnp' ? 'lnp-v2' : name));
  if (method) return method;
  const names = METHODS.map((known) => known.name).join(', ');
  throw new InputError(`There is no method ${quote(name)}. Choose auto or one of ${names}.`);
}
