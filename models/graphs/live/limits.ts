import { InputError } from '../../../records/errors.js';

/** The most that one site's graph holds. Feature and class names count for good, even once no node has them. */
export const GRAPH_LIMITS = {
  nodes: 2_000_000,
  edges: 10_000_000,
  /** Over all nodes, zeros apart. */
  values: 50_000_000,
  features: 200_000,
  classes: 256,
  /** Characters in an id, a label or a feature's name. */
  text: 1024,
};

export type GraphLimits = Readonly<typeof GRAPH_LIMITS>;

/** An event that is sound, and does not fit. */
export class GraphFull extends InputError {
  constructor(limit: number, what: string) {
    super(`a graph may have at most ${limit} ${what}`);
  }
}

/** The same numbers, with room for `length` of them. */
export function withRoom<Numbers extends Int32Array | Float32Array>(array: Numbers, length: number): Numbers {
  if (length <= array.length) return array;
  const larger = new (array.constructor as new (length: number) => Numbers)(Math.ceil(1.5 * length) + 16);
  larger.set(array);
  return larger;
}
