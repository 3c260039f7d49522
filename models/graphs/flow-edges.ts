import type { Flow } from '../../records/estimates.js';
import type { EdgeEvent } from '../../records/graphs.js';

/** For each edge that a zone may have, it follows this many partners, so that a rising flow can overtake. */
const FOLLOWED = 8;

interface ZoneFlows {
  /** Faded moves in both directions: with all other zones, and with each that is followed. */
  total: number;
  partners: Map<string, number>;
}

/** The faded flows between one site's zones, and the edges that have been sent for them. */
export interface FlowEdges {
  readonly zones: Map<string, ZoneFlows>;
  readonly sent: Map<string, Required<Omit<EdgeEvent, 'remove'>>>;
}

export const noEdges = (): FlowEdges => ({ zones: new Map(), sent: new Map() });

const strongest = (partners: Iterable<[string, number]>, count: number): [string, number][] =>
  [...partners].sort((a, b) => b[1] - a[1]).slice(0, count);

/** @param kept the share of the earlier flows that is left */
export function addFlows({ zones }: FlowEdges, flows: readonly Flow[], kept: number, most: number): void {
  for (const zone of zones.values()) {
    zone.total *= kept;
    for (const [partner, moves] of zone.partners) zone.partners.set(partner, moves * kept);
  }
  const add = (name: string, partner: string, count: number): void => {
    const zone = zones.get(name) ?? { total: 0, partners: new Map<string, number>() };
    zones.set(name, zone);
    zone.total += count;
    zone.partners.set(partner, (zone.partners.get(partner) ?? 0) + count);
  };
  for (const { from, to, count } of flows) {
    if (!(count > 0)) continue;
    add(from, to, count);
    add(to, from, count);
  }
  for (const zone of zones.values())
    if (zone.partners.size > 2 * FOLLOWED * most)
      zone.partners = new Map(strongest(zone.partners, FOLLOWED * most));
}

/** Its edges need no events, as they go with its node. */
export function forgetZone({ zones, sent }: FlowEdges, name: string): void {
  zones.delete(name);
  for (const { partners } of zones.values()) partners.delete(name);
  for (const [key, { source, target }] of sent) if (source === name || target === name) sent.delete(key);
}

/**
 * The changes that leave each zone joined to its `most` strongest partners. A weight is the pair's moves over the
 * geometric mean of the two zones' moves, so it is at most 1, whatever the size of the site.
 */
export function edgeEvents(
  { zones, sent }: FlowEdges,
  options: { most: number; change: number; whole: boolean; isNode(zone: string): boolean },
): EdgeEvent[] {
  const { most, change, whole, isNode } = options;
  const wanted: FlowEdges['sent'] = new Map();
  for (const [name, { total, partners }] of zones) {
    if (!isNode(name)) continue;
    const ranked = strongest(
      [...partners].filter(([partner]) => isNode(partner)),
      2 * most,
    );
    ranked.forEach(([partner, moves], rank) => {
      const [source, target] = name < partner ? [name, partner] : [partner, name];
      const key = JSON.stringify([source, target]);
      // An edge stays until it is clearly overtaken, or two of like strength would keep changing places.
      if (rank >= most && !(sent.has(key) && moves > (1 - change) * ranked[most - 1][1])) return;
      const share = moves / Math.sqrt(total * (zones.get(partner)?.total ?? total));
      const weight = Math.max(Number(share.toPrecision(3)), wanted.get(key)?.weight ?? 0);
      // Flows that have faded to nothing give 0, or no number.
      if (weight > 0 && weight < Infinity) wanted.set(key, { source, target, weight });
    });
  }
  const events: EdgeEvent[] = [];
  for (const [key, { source, target }] of sent) {
    if (wanted.has(key)) continue;
    sent.delete(key);
    events.push({ source, target, remove: true });
  }
  for (const [key, edge] of wanted) {
    const before = sent.get(key)?.weight;
    if (!whole && before !== undefined && Math.abs(edge.weight - before) <= change * before) continue;
    sent.set(key, edge);
    events.push(edge);
  }
  return events;
}
