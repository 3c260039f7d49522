import { OFF_ON } from '../../records/cause-model.js';
import type { CauseKind } from '../../records/causes.js';
import { InputError, quote } from '../../records/errors.js';
import type { Factor, Variable } from '../../records/factors.js';
import type { Zone } from '../../records/zones.js';
import { districtsOf, groupsOf } from './districts.js';
import type { Cause, Network } from './network.js';

/** The most zones of one site that a model is built for. */
export const MAX_DIAGNOSED_ZONES = 5000;

/** The chance that a cause of each kind begins at any one step. */
export type Priors = Readonly<Record<CauseKind, number>>;

/** The chance that a cause which covers a zone affects it. */
const REACH = { gateway: 0.95, power: 0.95, counter: 1, emptied: 0.9 };

/** Given (down, left), which of working, down and emptied a zone shows. A counter that is down hides the rest. */
const SHOWS = [1, 0, 0, 0, 0, 1, 0, 1, 0, 0, 1, 0];

/** Variable i is what zone i shows. Its states are `working`, `down` and `emptied`. */
export interface ZoneNetwork extends Network {
  readonly zones: readonly string[];
  /** The most zones that one gateway or circuit has. */
  readonly widest: number;
}

/** Each zone's counter is down by a noisy-OR of its faults, and its people have left by one of its districts. */
export function zoneNetwork(zones: readonly Zone[], priors: Priors): ZoneNetwork {
  if (zones.length > MAX_DIAGNOSED_ZONES)
    throw new InputError(
      `a site has ${zones.length} zones, and a diagnosis takes at most ${MAX_DIAGNOSED_ZONES}; split it into sites`,
    );
  const names = zones.map(({ zone }) => zone);
  const seen = new Set<string>();
  for (const { zone, place } of zones)
    if (seen.size === seen.add(zone).size) throw new InputError(`zone ${quote(zone)} is listed twice`, place);

  const variables: Variable[] = names.map((zone) => ({
    name: `reading of ${zone}`,
    states: ['working', 'down', 'emptied'],
  }));
  const add = (name: string): number => variables.push({ name, states: OFF_ON }) - 1;
  const [factors, causes]: [Factor[], Cause[]] = [[], []];
  const parents = zones.map(() => ({ down: new Map<number, number>(), left: new Map<number, number>() }));
  const addCause = (kind: CauseKind, name: string, members: readonly number[]): void => {
    const variable = add(name);
    factors.push({ kind: 'table', variables: [variable], values: [1 - priors[kind], priors[kind]] });
    causes.push({ name, variable, state: 1, kind, zones: members.map((i) => names[i]), watched: members });
    for (const i of members) parents[i][kind === 'emptied' ? 'left' : 'down'].set(variable, REACH[kind]);
  };

  let widest = 1;
  for (const kind of ['gateway', 'power'] as const)
    for (const [name, members] of groupsOf(zones, kind)) {
      addCause(kind, `${kind} ${name}`, members);
      widest = Math.max(widest, members.length);
    }
  for (const [name, members] of districtsOf(zones)) addCause('emptied', `${name} emptied`, members);
  names.forEach((zone, i) => {
    addCause('counter', `counter ${zone}`, [i]);
    addCause('emptied', `zone ${zone} emptied`, [i]);
    const effects = Object.entries(parents[i]).map(([what, reach]) => {
      const effect = add(`${what}: ${zone}`);
      factors.push({ kind: 'noisyOr', variables: [...reach.keys(), effect], strengths: [...reach.values()], leak: 0 });
      return effect;
    });
    factors.push({ kind: 'table', variables: [...effects, i], values: SHOWS });
  });
  return { graph: { variables, factors, directed: true }, causes, zones: names, widest };
}
