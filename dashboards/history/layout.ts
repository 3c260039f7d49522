import type { ZoneShape } from '../../records/frames.js';
import type { SiteLayout } from '../api.js';

export interface Layout extends SiteLayout {
  readonly index: ReadonlyMap<string, number>;
}

/** By name, so that the order in which zones were met has no say. */
export function layoutOf(shapes: readonly ZoneShape[], seen: ReadonlySet<string>): Layout {
  const known = new Map(shapes.map((shape) => [shape.zone, shown(shape)]));
  const zones = [...new Set([...known.keys(), ...seen])].sort().map((zone) => known.get(zone) ?? { zone });
  return {
    version: hash(JSON.stringify(zones)),
    zones,
    index: new Map(zones.map(({ zone }, i) => [zone, i])),
  };
}

/** Named one by one, since a row of a table may also hold the path of its file. */
function shown({ zone, name, lat, lon, x, y, capacity, outline }: ZoneShape): ZoneShape {
  return { zone, name, lat, lon, x, y, capacity, outline };
}

/** Two 32-bit multiplicative hashes. A browser's own digests are asynchronous, and absent over plain HTTP. */
function hash(text: string): string {
  let [a, b] = [0x811c9dc5, 0x9e3779b9];
  for (let i = 0; i < text.length; i++) {
    a = Math.imul(a ^ text.charCodeAt(i), 0x01000193);
    b = Math.imul(b ^ (b >>> 15) ^ text.charCodeAt(i), 0x85ebca6b);
  }
  return [a, b].map((half) => (half >>> 0).toString(36).padStart(7, '0')).join('');
}
