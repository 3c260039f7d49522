import { OFF_ON } from '../../records/cause-model.js';
import type { CauseKind } from '../../records/causes.js';
import { InputError, quote } from '../../records/errors.js';
import type { Factor, Variable } from '../../records/factors.js';
import type { Zone } from '../../records/zones.js';
import { districtsOf, groupsOf } from './districts.js';
import type { Cause, Network } from './network.js';

/** The most zones of one site that a model is built for. */
const MAX_DIAGNOSED_ZONES = 5000;

/** The chance that a cause of each kind begins at any one step. */
export type Priors = Readonly<Record<CauseKind, number>>;

/** The chance that a fault of a gateway or a circuit, or the emptying of a district, reaches one of its zones. */
const REACH = { fault: 0.95, emptied: 0.9 };
const STATES = ['working', 'down', 'emptied'];
const [DOWN, EMPTIED] = [1, 2];

/**
 * What a zone shows, given whether a neighbourhood has emptied it, its own state, and that of each of its groups.
 * Causes act as in a noisy-OR, and a counter that is down hides the rest.
 */
function showing(groups: number): number[] {
  const rows = (reaches: readonly (readonly [number, number])[], up: number, stay: number): number[] => {
    if (reaches.length === 0) return [up * stay, 1 - up, up * (1 - stay)];
    const [[fault, emptied], ...rest] = reaches;
    return [
      ...rows(rest, up, stay),
      ...rows(rest, up * (1 - fault), stay),
      ...rows(rest, up, stay * (1 - emptied)),
    ];
  };
  const reaches = [
    [1, 1] as const,
    ...Array.from({ length: groups }, () => [REACH.fault, REACH.emptied] as const),
  ];
  return [...rows(reaches, 1, 1), ...rows(reaches, 1, 0)];
}

const SHOWS = [0, 1, 2].map(showing);

/** Variable i is what zone i shows. Its states are `working`, `down` and `emptied`. */
export interface ZoneNetwork extends Network {
  readonly zones: readonly string[];
  /** The most zones that one gateway or circuit has. */
  readonly widest: number;
}

/**
 * A gateway's failure and the emptying of its district are states of one variable, and likewise for a circuit and a
 * zone. As two variables they would be joined through every zone, and propagation would be sure of one or the other.
 */
export function zoneNetwork(zones: readonly Zone[], priors: Priors): ZoneNetwork {
  if (zones.length > MAX_DIAGNOSED_ZONES)
    throw new InputError(
      `a site has ${zones.length} zones, and a diagnosis takes at most ${MAX_DIAGNOSED_ZONES}; split it into sites`,
    );
  const names = zones.map(({ zone }) => zone);
  const seen = new Set<string>();
  for (const { zone, place } of zones)
    if (seen.size === seen.add(zone).size) throw new InputError(`zone ${quote(zone)} is listed twice`, place);

  const variables: Variable[] = names.map((zone) => ({ name: `reading of ${zone}`, states: STATES }));
  const [factors, causes]: [Factor[], Cause[]] = [[], []];
  const addRoot = (name: string, states: readonly string[], chances: readonly number[]): number => {
    const variable = variables.push({ name, states }) - 1;
    factors.push({
      kind: 'table',
      variables: [variable],
      values: [chances.reduce((a, b) => a - b, 1), ...chances],
    });
    return variable;
  };
  const addCause = (
    kind: CauseKind,
    name: string,
    variable: number,
    state: number,
    watched: number[],
  ): number => causes.push({ name, variable, state, kind, zones: watched.map((i) => names[i]), watched });

  const parents = zones.map((): number[] => []);
  const addGroup = (kind: CauseKind, name: string, district: string | undefined, members: number[]): void => {
    const variable = addRoot(`${kind} ${name}`, STATES, [priors[kind], district ? priors.emptied : 0]);
    addCause(kind, `${kind} ${name}`, variable, DOWN, members);
    if (district) addCause('emptied', `${district} emptied`, variable, EMPTIED, members);
    for (const i of members) parents[i].push(variable);
  };
  names.forEach((zone, i) => addGroup('counter', zone, `zone ${zone}`, [i]));

  const districts = districtsOf(zones);
  let widest = 1;
  for (const kind of ['gateway', 'power'] as const)
    for (const [name, members] of groupsOf(zones, kind)) {
      const district = `district of ${kind} ${name}`;
      addGroup(kind, name, districts.delete(district) ? district : undefined, members);
      widest = Math.max(widest, members.length);
    }
  const around = zones.map((): number[] => []);
  for (const [name, members] of districts) {
    const variable = addRoot(name, OFF_ON, [priors.emptied]);
    addCause('emptied', `${name} emptied`, variable, 1, members);
    for (const i of members) around[i].push(variable);
  }

  names.forEach((zone, i) => {
    const left = variables.push({ name: `neighbourhood of ${zone}`, states: OFF_ON }) - 1;
    const strengths = around[i].map(() => REACH.emptied);
    factors.push(
      { kind: 'noisyOr', variables: [...around[i], left], strengths, leak: 0 },
      { kind: 'table', variables: [left, ...parents[i], i], values: SHOWS[parents[i].length - 1] },
    );
  });
  return { graph: { variables, factors, directed: true }, causes, zones: names, widest };
}
