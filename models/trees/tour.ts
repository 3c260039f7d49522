import { InputError, quote } from '../../records/errors.js';
import type { TreeEdge } from './problem.js';

/** One move of a depth-first walk, along `edges[edge]`: down from the parent to the child, or back up. */
export interface Hop {
  readonly edge: number;
  readonly parent: string;
  readonly child: string;
  readonly down: boolean;
}

/** The walk from `root` that goes down and up each edge once. Refuses a graph that is not one tree. */
export function tourOf(names: readonly string[], edges: readonly TreeEdge[], root: string): Hop[] {
  const touching = new Map(names.map((name) => [name, [] as number[]]));
  edges.forEach(({ from, to }, edge) => [from, to].forEach((name) => touching.get(name)?.push(edge)));
  const [tour, path, reached] = [[] as Hop[], [] as Hop[], new Set([root])];
  for (;;) {
    const last = path.at(-1);
    const parent = last?.child ?? root;
    const edge = touching.get(parent)?.pop();
    if (edge === undefined) {
      if (!last) break;
      tour.push({ ...last, down: false });
      path.pop();
    } else if (edge !== last?.edge) {
      const { from, to } = edges[edge];
      const hop = { edge, parent, child: from === parent ? to : from, down: true };
      if (reached.has(hop.child)) {
        throw new InputError(
          `the edge from ${quote(from)} to ${quote(to)} closes a cycle; remove an edge, or merge the cycle's variables`,
        );
      }
      reached.add(hop.child);
      tour.push(hop);
      path.push(hop);
    }
  }
  const apart = names.find((name) => !reached.has(name));
  if (apart !== undefined) {
    throw new InputError(
      `no edges lead from ${quote(root)} to ${quote(apart)}; join them, or solve each part alone`,
    );
  }
  return tour;
}
