import { groupsOf } from '../../models/diagnosis/districts.js';
import type { Zone } from '../../records/zones.js';

/** What is blamed. */
export interface Blame {
  readonly cause: string;
  readonly kind?: string;
  readonly zones?: readonly string[];
}

/** Of the groups in which most zones pass a test, the one where the largest share does. */
function mostly(
  zones: readonly Zone[],
  column: 'gateway' | 'power',
  test: (i: number) => boolean,
): { name: string; share: number; zones: string[] } | undefined {
  return [...groupsOf(zones, column)]
    .map(([name, members]) => ({
      name,
      share: members.filter(test).length / members.length,
      zones: members.map((i) => zones[i].zone),
    }))
    .filter(({ share }) => share > 0.5)
    .sort((a, b) => b.share - a.share)[0];
}

/** Blames a gateway when most of its counters read zero or nothing. */
export function gatewayRule(zones: readonly Zone[], counts: Float64Array): Blame | undefined {
  const found = mostly(zones, 'gateway', (i) => !counts[i]);
  return found && { cause: `gateway ${found.name}` };
}

/**
 * The same for circuits, then a gateway's district in which most zones have halved, and then the busiest silent counter.
 *
 * @param before the counts just before the incident, which a real rule would have to find for itself
 */
export function widerRule(
  zones: readonly Zone[],
  counts: Float64Array,
  before: Float64Array,
): Blame | undefined {
  const gateway = gatewayRule(zones, counts);
  const power = mostly(zones, 'power', (i) => !counts[i]);
  if (gateway || power) return gateway ?? { cause: `power ${power?.name}` };
  const halved = mostly(zones, 'gateway', (i) => counts[i] < before[i] / 2);
  if (halved)
    return { cause: `district of gateway ${halved.name} emptied`, kind: 'emptied', zones: halved.zones };
  const silent = [...zones.keys()].filter((i) => !counts[i]).sort((a, b) => before[b] - before[a]);
  return silent.length > 0 ? { cause: `counter ${zones[silent[0]].zone}` } : undefined;
}
