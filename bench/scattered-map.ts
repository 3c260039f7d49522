import { createRandom } from '../models/random.js';
import type { Zone } from '../records/zones.js';

/** Zones strewn evenly over a square and listed in no order, which is the worst case for a cache. */
export function scatteredMap(size: number): { zones: Zone[]; levels: Float64Array; counts(): Float64Array } {
  const random = createRandom(size);
  const side = Math.sqrt(size);
  const zones = Array.from({ length: size }, (_, i) => ({
    zone: `z${i}`,
    x: side * random.uniform(),
    y: side * random.uniform(),
  }));
  const levels = Float64Array.from(zones, () => 20 + 40 * random.uniform());
  return { zones, levels, counts: () => levels.map((level) => random.poisson(level)) };
}
